"""Surfaces, schemes, scenes, channels, codebooks and results print, copy and pickle."""

import copy
import functools
import gc
import multiprocessing
import pickle

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris._objects import _ARGUMENTS
from gnuradio.ris.study import measure_ber

from links import each_link
from scenes import grid, two_surfaces

COPIERS = [
    copy.copy,
    copy.deepcopy,
    *(lambda x, p=p: pickle.loads(pickle.dumps(x, p)) for p in (0, 5)),
]


def copies(original):
    assert " object at 0x" not in repr(original)
    made = [copier(original) for copier in COPIERS]
    assert all(type(each) is type(original) and repr(each) == repr(original) for each in made)
    return made


def draw(seed, frame):
    return ris.channel_state(np.arange(24) + 1j * frame + seed)


def design(state):
    return ris.codebook([np.ones(24), -np.ones(24)])


def from_file(folder):
    np.savez(folder / "a.npz", H=np.full((8, 1, 3), 1j) * [1, 2, 3], G=np.full((1, 8, 3), 2j))
    return ris.files.read_channel(folder / "a.npz", seed=5)


CHANNELS = {
    "fading": lambda _: ris.fading_channel(grid(), receivers=2, delay_spread=1e-7, seed=3),
    "geometric": lambda _: ris.geometric_channel(ris.board("opensourceris"), (3, 0, 0), (2, 2, 0)),
    "scene": lambda _: two_surfaces().channel(seed=2),
    "mirrors": lambda _: ris.mirror_channel(mirrors=1),
    "polarized": lambda _: ris.polarized_channel(grid(polarizations=2), rotation_deg=20),
    "feedback": lambda _: ris.imperfect_feedback(ris.qrm_channel(grid()), error_db=-3),
    "custom": lambda _: ris.custom_channel(grid(), draw, seed=9),
    "file": from_file,
}


def contents(state):
    hops = [each.tolist() for each in (state.incident, state.reflected) if each is not None]
    return (
        state.cascade.tolist(),
        state.direct.tolist(),
        hops,
        state.seed,
        state.frame,
        state._physical,
    )


@pytest.mark.parametrize("make", CHANNELS.values(), ids=CHANNELS)
def test_a_channel_and_its_state_are_copied_whole(make, tmp_path):
    channel = make(tmp_path)
    for each in copies(channel):
        assert contents(each.feedback(4)) == contents(channel.feedback(4))
        assert contents(each.state(2, offset_hz=1e7)) == contents(channel.state(2, offset_hz=1e7))
        assert (each.surfaces, getattr(each, "reading", 0)) == (
            channel.surfaces,
            getattr(channel, "reading", 0),
        )
    assert all(contents(each) == contents(channel.state(1)) for each in copies(channel.state(1)))


@each_link
def test_a_scheme_its_codebook_and_its_csi_are_copied_whole(make_link):
    scheme, channel = make_link(8)
    codebook = scheme.design(channel.state())
    slots = scheme.modulate(codebook, np.arange(8 * scheme.bits_per_symbol) // 3 % 2)
    received, csi = channel.propagate(codebook, *slots, -5, 0)
    for own, book, known in zip(
        copies(scheme) if scheme.name != "custom" else [scheme] * 4,
        copies(codebook),
        copies(csi),
        strict=True,
    ):
        assert np.array_equal(channel.propagate(book, *slots, -5, 0)[0], received)
        assert np.array_equal(own.design(channel.state()).probe_carriers, codebook.probe_carriers)
        assert np.array_equal(own.detect(known, received, True), scheme.detect(csi, received, True))


class Named(ris.qrm):
    def __init__(self, name):
        super().__init__(grid(), ris_bits=len(name))
        self.notes = []


def test_subclasses_custom_schemes_and_packet_formats_are_copied():
    (named := Named("ab")).notes.append(1)
    assert all((each.bits_per_symbol, each.notes) == (2, [1]) for each in copies(named))
    custom = ris.packet_format(ris.custom_scheme(grid(), design, bits=1), guard=0.25)
    assert all(
        (each.parameters, each.scheme.name) == (custom.parameters, "custom")
        for each in copies(custom)
    )


def test_surfaces_scenes_and_results_equal_their_copies():
    results = ris.study.sweep(ris.schemes.describe("ssk").link, [-15], frames=2)
    for original in (ris.board("opensourceris"), ris.surface(2, 3), two_surfaces(), results):
        assert all(each == original for each in copies(original))
    assert ris.board("opensourceris") != ris.board("opensourceris", frequency=5.6e9) != "a board"


def test_a_search_result_keeps_its_fitted_channel():
    result = ris.search.find_pattern(
        "virtual", "virtual", 3.5e9, surface=grid(phase_levels=2), readings=32
    )
    assert np.array_equal(
        pickle.loads(pickle.dumps(result)).channel().cascade, result.channel().cascade
    )


def test_an_object_prints_the_call_that_made_it_and_then_forgets_it():
    place, before = [3, 0, 0], len(_ARGUMENTS)
    channel = ris.geometric_channel(grid(), place, (2, 2, 0), seed=4)
    place[0] = 9
    assert repr(channel) == f"ris.geometric_channel({grid()!r}, [3, 0, 0], (2, 2, 0), seed=4)"
    del channel
    gc.collect()
    assert len(_ARGUMENTS) <= before


def test_a_pool_of_processes_measures_what_this_one_does():
    job = functools.partial(measure_ber, ris.qrm(grid()), ris.qrm_channel(grid()), frames=3)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(job, [-6, -5]) == [job(-6), job(-5)]
