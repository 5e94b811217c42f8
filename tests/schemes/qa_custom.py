"""Schemes that users write in Python."""

import gc
import runpy
import subprocess
import sys
import traceback
import weakref

import numpy as np
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris.blocks._flowgraph import connect_link
from gnuradio.ris.study import measure_ber
from scipy import stats

from links import SURFACE, custom_link
from support import ROOT, assert_decides_as, gray, max_log_llrs, psk, random_bits, run_block

CHANNEL = ris.fading_channel(SURFACE, frame_length=8)
SIGNS = ris.codebook(np.outer([1, -1], np.ones(32)))


@pytest.mark.parametrize("engine", ["kernel", "flowgraph"])
def test_qrm_in_numpy_gives_the_built_in_rate(engine):
    def design(state):
        in_phase = np.arange(128) // 16 <= np.argsort(gray(np.arange(8)))[:, None]
        return ris.codebook(
            np.where(in_phase, 1, 1j) * np.exp(-1j * np.angle(state.cascade.ravel())),
            probe_patterns=np.repeat(np.arange(8), 4),
            probe_carriers=np.tile(psk(2), 8),
        )

    surface = ris.surface(1, 128)
    channel = ris.qrm_channel(surface, frame_length=64)
    own = ris.custom_scheme(surface, design, bits=5, index_bits=3)
    point = measure_ber(own, channel, -15, frames=2000, engine=engine)
    built_in = measure_ber(ris.qrm(surface, psk_bits=2), channel, -15, frames=2000)
    assert built_in.errors > 1000
    assert (point.ber, point.index_ber) == pytest.approx(
        (built_in.ber, built_in.index_ber), rel=1e-3
    )


@pytest.mark.parametrize("snr_db", [-8, 80])
def test_symbols_of_several_slots_and_receivers_are_decided_as_by_brute_force(target, snr_db):
    scheme, channel = custom_link(333)
    state = channel.state(4)
    codebook = scheme.design(state)
    received, csi = channel.propagate(
        codebook, *scheme.modulate(codebook, random_bits(999)), snr_db, 4
    )
    coefficients = codebook.coefficients[codebook.probe_patterns].astype(complex)
    symbols = np.einsum("pn,rnt,pt->pr", coefficients, state.cascade, codebook.probe_carriers)
    distances = (abs(received.T.reshape(-1, 1, 4) - symbols.reshape(8, 4)) ** 2).sum(2)
    assert_decides_as(scheme.detect(csi, received), distances)
    expected = max_log_llrs(distances, csi.noise_power)
    assert np.allclose(scheme.detect(csi, received, soft=True), expected, rtol=1e-3, atol=1e-3)


def test_the_worked_example_meets_its_union_bound():
    example = runpy.run_path(ROOT / "examples/receive_ssk.py")
    scheme, channel = example["scheme"], example["channel"]
    wrong = np.array([[(a ^ b).bit_count() for a in range(16)] for b in range(16)])
    bounds = []
    for frame in range(1000):
        points = channel.propagate(scheme.design(channel.state(frame)), [], [], 0, frame)[1].probes
        gaps = np.linalg.norm(points[:, None] - points, axis=2)
        bounds.append((wrong * stats.norm.sf(gaps * np.sqrt(10**-2.3 / 2))).sum() / 64)
    assert 0.75 < measure_ber(scheme, channel, -23, frames=1000).ber / np.mean(bounds) < 1


class OwnError(Exception):
    pass


def fails_in_frame_50(state):
    if state.frame >= 50:
        raise OwnError(state.frame)
    return SIGNS


def run_endless_link(scheme):
    flowgraph = gr.top_block()
    modulator, detector = connect_link(flowgraph, scheme, CHANNEL, 0)
    flowgraph.connect(blocks.null_source(1), modulator)
    flowgraph.connect(detector, blocks.null_sink(1))
    ris.run(flowgraph)


@pytest.mark.parametrize(
    "run",
    [
        run_endless_link,
        lambda scheme: measure_ber(scheme, CHANNEL, 0, frames=10**9, jobs=4),
        lambda scheme: measure_ber(scheme, CHANNEL, 0, frames=10**9, jobs=4, engine="flowgraph"),
    ],
    ids=["flowgraph", "sweep", "flowgraph sweep"],
)
def test_an_exception_ends_the_work_and_comes_back_with_its_traceback(run):
    for _ in range(5):
        with pytest.raises(OwnError, match="50") as caught:
            run(ris.custom_scheme(SURFACE, fails_in_frame_50, bits=1))
        assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "fails_in_frame_50"


LEAVES_AN_ERROR_BEHIND = """
from gnuradio import blocks, gr, ris

surface = ris.surface(1, 1)
scheme = ris.custom_scheme(surface, lambda s: ris.codebook([[1], [1 / (3 - s.frame)]]), bits=1)
modulator = ris.custom_modulator(scheme, ris.fading_channel(surface))
flowgraph = gr.top_block()
flowgraph.connect(blocks.null_source(1), modulator, blocks.null_sink(8))
flowgraph.connect((modulator, 1), blocks.null_sink(4))
flowgraph.run()
"""


def test_a_plain_run_logs_the_exception_and_python_ends_cleanly():
    done = subprocess.run(
        [sys.executable, "-c", LEAVES_AN_ERROR_BEHIND], capture_output=True, text=True, timeout=30
    )
    assert done.returncode == 0
    assert "ZeroDivisionError" in done.stdout + done.stderr


def test_the_blocks_keep_the_function_alive_and_then_let_it_go():
    def design(state):
        return SIGNS

    alive = weakref.ref(design)
    modulator = ris.custom_modulator(ris.custom_scheme(SURFACE, design, bits=1), CHANNEL)
    del design
    gc.collect()
    assert run_block(modulator, [random_bits(100)])[1].data() == random_bits(100).tolist()
    del modulator
    gc.collect()
    assert alive() is None


def test_a_state_may_be_kept():
    states = []
    scheme = ris.custom_scheme(SURFACE, lambda state: states.append(state) or SIGNS, bits=1)
    measure_ber(scheme, CHANNEL, 0, frames=20)
    assert sorted(state.frame for state in states) == list(range(20))
    assert all(np.array_equal(s.cascade, CHANNEL.state(s.frame).cascade) for s in states)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (lambda: np.ones((2, 32)), "must return a ris.codebook, but returned .*ndarray"),
        (lambda: None, "NoneType"),
        (lambda: ris.codebook(np.ones((3, 32))), "so 1 x 2, but has 3"),
        (lambda: ris.codebook(np.ones((2, 31))), "elements is 31"),
        (lambda: ris.codebook(np.ones((1, 32)), 2), "transmitters is 2"),
        (lambda: ris.codebook(np.full((2, 32), np.nan)), "`coefficients` holds NaN"),
        (lambda: ris.codebook(np.ones((1, 32)), probe_patterns=[0, 1]), "`probe_patterns`"),
        (lambda: ris.codebook(np.ones((2, 32)), probe_carriers=[1, 1, 1]), r"shape \(2, 1\)"),
        (lambda: ris.codebook(np.ones((2, 32)), probe_carriers=[1, np.inf]), "`probe_carriers`"),
        (lambda: ris.codebook(np.ones((2, 32)), 2, probe_patterns=[0]), "needs `probe_carriers`"),
    ],
)
def test_a_wrong_codebook_is_named(design, message):
    with pytest.raises(ValueError, match=message):
        measure_ber(ris.custom_scheme(SURFACE, lambda _: design(), bits=1), CHANNEL, 0)


def test_a_codebook_of_another_scheme_is_refused():
    with pytest.raises(ValueError, match="so 1 x 8, but has 2"):
        ris.custom_scheme(SURFACE, print, bits=3).modulate(SIGNS, [1, 1, 1])


@pytest.mark.parametrize(
    "bad",
    [{"bits": 17}, {"index_bits": 5}, {"slots": 0}, {"bits": 16, "slots": 2}, {"receivers": 17}],
)
def test_bad_sizes_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ris.custom_scheme(SURFACE, print, **{"bits": 4} | bad)
