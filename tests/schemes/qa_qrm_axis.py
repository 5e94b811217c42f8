"""QRM's best axis, against reference distances and a search in NumPy."""

import itertools
import json
import shutil

import numpy as np
import pytest
from distances import ROWS, distance_db, least_distance, points_of
from gnuradio import ris
from gnuradio.ris.schemes import describe
from gnuradio.ris.study import measure_ber, read_results, sweep

from support import ROOT, complex_normal, gr_ris, gr_ris_json

DATA = ROOT / "tests/data"
BOARD = ris.board("opensourceris")
SURFACES = {
    "measured": BOARD,
    "one bit": ris.surface(16, 16, phase_levels=2, frequency=3.5e9),
    "skewed": ris.surface(12, 20, states=[0.9, 0.5 * np.exp(2.2j)], frequency=5e9),
    "two bits": ris.surface(16, 16, phase_levels=4, frequency=5e9),
    "ideal": ris.surface(16, 16, frequency=5e9),
}
INDEXINGS = ["incremental", "decremental", "quantile", "proximity"]
INDEXINGS += ["exhaustive", "max-min", "balanced"]
PSK = [{}, {"psk_bits": 1}, {"psk_bits": 3}, {"psk_bits": 1, "psk_from": "surface"}]
# The fixed axis gives coinciding points here.
PLACEMENT = "--board opensourceris --distance 1.5 --source-angle 10 --target-angle -15"

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def placed(surface, metres, *angles_deg, **options):
    ends = (metres * np.array([np.cos(a), np.sin(a), 0]) for a in np.radians(angles_deg))
    return ris.geometric_channel(surface, *ends, **options)


def distance_of(surface, state, **options):
    return least_distance(points_of(ris.qrm(surface, **options), state))


def reflections(surface, cascade, axis):
    """Returns what each element reflects in the state that adds most along `axis`."""
    choices = np.outer(cascade, surface.states).astype(complex)
    return choices[np.arange(len(cascade)), (choices / axis).real.argmax(1)]


def searched_distance(surface, cascade, bits):
    """Tries 32 axes with runs of equal length, which is how the reference table was made."""
    in_phase = np.arange(len(cascade)) * 2**bits // len(cascade) <= np.arange(2**bits)[:, None]
    modes = (
        np.where(in_phase, *(reflections(surface, cascade, axis * turn) for turn in (1, 1j)))
        for axis in np.exp(2j * np.pi * np.arange(32) / 32)
    )
    return max(least_distance(each.sum(1)) for each in modes)


def test_each_reference_distance_is_reached_within_a_decibel():
    assert len(ROWS) == 56
    for row in ROWS:
        scheme = ris.qrm(BOARD, ris_bits=int(row["bits"]), axis="best")
        assert distance_db(scheme, row) > row["qrm_best_axis_db"] - 1, row


@pytest.mark.parametrize("name", ["measured", "one bit", "skewed", "two bits"])
def test_other_placements_are_within_a_decibel_of_a_search_in_numpy(name):
    surface, rng = SURFACES[name], np.random.default_rng(1)
    for bits in (1, 2, 3, 4) * 4:
        state = placed(surface, rng.uniform(0.7, 12), *rng.uniform(-65, 65, 2)).state()
        wanted = searched_distance(surface, state.cascade.ravel(), bits)
        assert distance_of(surface, state, ris_bits=bits) > 0.9 * wanted


def hard_channels(surface):
    """Yields the flat channel of a link without feedback, coarse CSI, and two with direct paths."""
    rng, count = np.random.default_rng(2), surface.elements
    yield ris.channel_state(np.ones(count))
    yield ris.channel_state(np.repeat([1, 1j], count // 2))
    yield ris.channel_state(np.repeat(complex_normal(rng, 4), count // 4), 30)
    yield ris.channel_state(complex_normal(rng, count), 200j)
    yield placed(surface, 3, 20, -20, direct_gain_db=-10).state()


@pytest.mark.parametrize("indexing", INDEXINGS)
@pytest.mark.parametrize("surface", SURFACES.values(), ids=SURFACES)
def test_points_stay_well_apart_and_never_closer_than_with_the_fixed_axis(surface, indexing):
    for state, psk in itertools.product(hard_channels(surface), PSK):
        best, fixed = (
            distance_of(surface, state, indexing=indexing, axis=axis, **psk)
            for axis in ("best", "fixed")
        )
        reach = abs(state.cascade).sum()
        assert best > fixed - 1e-5 * reach
        assert best > reach / 300, psk


@pytest.mark.parametrize("psk", PSK)
@pytest.mark.parametrize("csi", ["element", "group"])
def test_every_instruction_set_gives_a_flat_channel_distinct_points_of_real_states(
    target, csi, psk
):
    for surface in (BOARD, SURFACES["one bit"]):
        scheme, flat = ris.qrm(surface, axis="best", csi=csi, **psk), ris.channel_state([1] * 256)
        assert least_distance(points_of(scheme, flat)) > 4
        coefficients = scheme.design(flat).coefficients
        assert abs(coefficients[..., None] - surface.states).min(-1).max() < 1e-6


def test_csi_per_group_gives_a_groups_elements_one_state():
    codebook = ris.qrm(BOARD, csi="group").design(placed(BOARD, 1.5, 10, -15).state())
    for group in range(8):
        own = codebook.coefficients[:, codebook.element_groups == group]
        assert np.all(own == own[:, :1])


def test_the_published_design_is_kept_where_it_is_good():
    surface = SURFACES["ideal"]
    for state in (placed(surface, 5, 0, 30).state(), ris.qrm_channel(surface).state()):
        best, fixed = (
            ris.qrm(surface, axis=a, ris_bits=1).design(state) for a in ("best", "fixed")
        )
        assert np.array_equal(best.coefficients, fixed.coefficients)


def test_an_unset_axis_is_best_on_a_geometry_and_otherwise_fixed():
    def axis_on(state):
        own, *chosen = (points_of(ris.qrm(BOARD, axis=a), state) for a in (None, "fixed", "best"))
        [axis] = (a for a, each in zip(["fixed", "best"], chosen, strict=True) if all(own == each))
        return axis

    room = placed(BOARD, 1.5, 10, -15, reflected_k=10)
    assert axis_on(room.state()) == axis_on(room.state(offset_hz=1e6)) == "best"
    assert axis_on(ris.imperfect_feedback(room, delay_frames=1, error_db=-20).feedback()) == "best"
    assert axis_on(ris.channel_state(room.state().cascade)) == "fixed"
    assert axis_on(ris.qrm_channel(BOARD).state()) == "fixed"


@pytest.mark.parametrize("detector", ["ml", "two-stage"])
@pytest.mark.parametrize("psk", PSK)
def test_blocks_and_kernels_agree_and_make_no_errors_without_noise(psk, detector):
    scheme = ris.qrm(BOARD, detector=detector, **psk)
    room = placed(BOARD, 10, 30, -30, reflected_k=30, frame_length=64)
    kernel, blocks = (
        measure_ber(scheme, room, 85, frames=20, engine=each) for each in ("kernel", "flowgraph")
    )
    assert kernel.errors == blocks.errors > 0
    assert measure_ber(scheme, room, 200, frames=20).errors == 0


def test_the_best_axis_is_not_bypassed_by_the_kernel_for_short_frames():
    surface = ris.surface(1, 16)
    link = ris.qrm(surface, axis="best"), ris.qrm_channel(surface, frame_length=16)
    kernel, blocks = (measure_ber(*link, 5, frames=200, engine=e) for e in ("kernel", "flowgraph"))
    fixed = measure_ber(ris.qrm(surface), link[1], 5, frames=200)
    assert fixed.errors > kernel.errors == blocks.errors


def test_the_command_uses_the_best_axis_in_a_geometry_and_advises_it_otherwise():
    flags = f"ber qrm {PLACEMENT} --snr 150 --frames 100 --json".split()
    best, fixed = gr_ris(*flags), gr_ris(*flags, "--axis", "fixed")
    assert (json.loads(best.stdout)["points"][0]["errors"], best.stderr) == (0, "")
    assert json.loads(best.stdout)["parameters"]["axis"] == "best"
    assert json.loads(fixed.stdout)["points"][0]["ber"] > 0.1
    [warning] = fixed.stderr.splitlines()
    assert "cannot be told apart" in warning
    assert "--axis best" in warning


def test_a_released_sweep_in_a_geometry_resumes_with_the_fixed_axis(tmp_path):
    shutil.copy(DATA / "results-1-geometry.json", out := tmp_path / "a.json")
    flags = "ber qrm --board opensourceris --distance 1.5 --snr 60 --theory-frames 0 --frames 40"
    flags = [*flags.split(), "--vary", "ris-bits=1,2"]  # The file has only the first curve.
    refused = gr_ris(*flags, "--axis", "best", "--out", out)
    assert "axis is fixed there, and best here" in refused.stderr
    resumed = gr_ris_json(*flags, "--out", out)
    assert resumed == gr_ris_json(*flags, "--axis", "fixed")
    assert resumed["points"] != gr_ris_json(*flags)["points"]


@pytest.mark.parametrize(
    ("axis", "channel"),
    [("best", ris.qrm_channel(BOARD)), ("fixed", placed(BOARD, 1.5, 0, 30, reflected_k=1))],
)
def test_a_sweep_from_python_resumes_with_the_axis_that_it_had(axis, channel, tmp_path):
    def measured(axis, frames, out=None):
        def link():
            return ris.qrm(BOARD, ris_bits=2, axis=axis), channel

        return sweep(link, [-25, 70], frames=frames, theory_frames=0, out=out).curves[0]

    measured(axis, 3, out := tmp_path / "a.json")
    assert measured(None, 6, out).points == measured(axis, 6).points != measured(None, 6).points
    assert read_results(out).parameters["axis"] == axis


def test_a_sweep_in_plain_fading_records_the_fixed_axis():
    assert sweep(describe("qrm").link, [-20], frames=1).parameters["axis"] == "fixed"


def test_a_released_recording_opens_without_a_word_about_the_axis():
    assert ris.link.receive(DATA / "recording-1-qrm").data == b"Hi\n"
