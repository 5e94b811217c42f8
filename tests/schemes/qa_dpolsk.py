"""DPolSK: the surface's phases, the three detectors, and their theory."""

import numpy as np
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris.study import cpolsk_ber, dpolsk_ber, dpolsk_snr_db, measure_ber

from links import dpolsk_link
from support import complex_normal, random_bits

DETECTORS = ["tracked", "differential", "coherent"]


def stokes(v, h):
    v, h = v.astype(complex), h.astype(complex)
    return np.array([abs(h) ** 2 - abs(v) ** 2, 2 * (h * v.conj()).real, -2 * (h * v.conj()).imag])


def rotated(degrees, waves):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([cosine * waves[0] + sine * waves[1], cosine * waves[1] - sine * waves[0]])


def frame(detector, snr_db, symbols=2003, number=0, **options):
    scheme, channel = dpolsk_link(symbols, detector, **options)
    codebook, bits = scheme.design(channel.state(number)), random_bits(symbols)
    received, csi = channel.propagate(codebook, *scheme.modulate(codebook, bits), snr_db, number)
    return scheme, bits, received, csi


def ber(detector, snr_db, symbols=4096, bits=4e6, **options):
    link = dpolsk_link(symbols, detector, **options)
    return measure_ber(*link, snr_db, frames=int(bits // symbols)).ber


def test_each_element_gets_its_paths_phase_and_v_the_slant():
    scheme, channel = dpolsk_link(8, "tracked", source_angle_deg=20, target_angle_deg=35)
    [v0, h0], [v1, h1] = scheme.design(channel.state(3)).coefficients.reshape(2, 2, 15)
    path = np.pi * (np.sin(np.radians(20)) + np.sin(np.radians(35))) * (np.arange(15) % 5)
    assert np.allclose(h1 / h1[0], np.exp(-1j * path), atol=1e-6)
    assert np.allclose([-v0, h0, v1], h1, atol=1e-6)


def test_the_wave_comes_from_the_phases_and_an_unfocused_surface_loses_it():
    _, channel = dpolsk_link(
        8, "tracked", source_angle_deg=0, target_angle_deg=np.degrees(np.arcsin(0.4))
    )
    received, _ = channel.propagate(ris.codebook(np.ones((1, 30)), 2), [[1], [1]], [0], np.inf)
    assert abs(received).max() < 1e-6  # The five columns are 72 degrees apart in phase, and cancel.


@pytest.mark.parametrize("rate", [0, 0.37])
@pytest.mark.parametrize("number", [0, 5])
def test_the_receiver_sees_the_differential_code_as_rotated_slants(rate, number):
    _, bits, received, _ = frame("tracked", np.inf, number=number, rotation_deg_per_slot=rate)
    slants = 2.0 * np.bitwise_xor.accumulate(np.insert(bits, 0, 0)) - 1
    angles = 25 + rate * (2004 * number + np.arange(2004))
    expected = rotated(angles, [slants, np.ones(2004)])
    carrier = np.vdot(expected[:, 0], received[:, 0]) / 2
    assert abs(carrier) == pytest.approx(1, abs=1e-5)
    assert np.allclose(received, carrier * expected, atol=1e-5)


def best_fit(*waves):
    """Returns the largest total power that these slots have along any single polarization."""
    return np.linalg.eigvalsh(sum(np.einsum("is,js->sij", w, w.conj()) for w in waves))[:, -1]


@pytest.mark.parametrize(("snr_db", "gain_db"), [(3, 0), (80, 0), (3, -240), (3, 100)])
def test_differential_decides_as_the_source(target, snr_db, gain_db):
    scheme, _, received, csi = frame("differential", snr_db - gain_db, gain_db=gain_db)
    s = stokes(*received)
    assert np.array_equal(scheme.detect(csi, received), (s[:, 1:] * s[:, :-1]).sum(0) < 0)

    before, now = received[:, :-1].astype(complex), received[:, 1:].astype(complex)
    opposite = np.array([-now[1].conj(), now[0].conj()])
    expected = (best_fit(before, opposite) - best_fit(before, now)) / csi.noise_power
    assert np.allclose(scheme.detect(csi, received, soft=True), expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("gain_db", [0, -240])
def test_coherent_undoes_the_rotation_and_takes_the_sign_of_s2(target, gain_db):
    scheme, _, received, csi = frame("coherent", 2 - gain_db, gain_db=gain_db)
    s2 = stokes(*rotated(-25, received))[1]
    assert np.array_equal(scheme.detect(csi, received), s2 > 0)
    assert np.allclose(scheme.detect(csi, received, soft=True), s2 / csi.noise_power, atol=1e-4)


@pytest.mark.parametrize("detector", ["tracked", "differential"])
@pytest.mark.parametrize("gain", [1, 2.0**-60, 2.0**50])
def test_the_blind_detectors_need_no_knowledge_at_any_gain(target, detector, gain):
    scheme, _, received, csi = frame(detector, 4)
    expected = scheme.detect(csi, received)
    assert np.array_equal(scheme.detect(None, received * np.float32(gain)), expected)
    assert np.array_equal(scheme.detect(ris.csi([np.nan], 5), received), expected)
    assert np.array_equal(scheme.detect(csi, received, soft=True) > 0, expected)


@pytest.mark.parametrize("detector", DETECTORS)
def test_the_carriers_phase_may_change_in_every_slot(detector):
    scheme, _, received, csi = frame(detector, 4)
    spun = received * np.exp(2j * np.pi * np.random.default_rng(0).random(received.shape[1]))
    assert np.array_equal(scheme.detect(csi, spun), scheme.detect(csi, received))


@pytest.mark.parametrize("snr_db", range(0, 13, 2))
@pytest.mark.parametrize(("rotation", "gain_db"), [(0, 0), (45, -200), (-117, 30)])
def test_differential_follows_the_integral(snr_db, rotation, gain_db):
    link = dpolsk_link(4096, "differential", rotation_deg=rotation, gain_db=gain_db, seed=snr_db)
    point = measure_ber(*link, snr_db - gain_db, min_errors=4000)
    assert point.ber == pytest.approx(dpolsk_ber(snr_db), rel=0.06)


def test_coherent_follows_its_closed_form():
    assert ber("coherent", 5) == pytest.approx(cpolsk_ber(5), rel=0.015)


def test_the_theory_gives_the_known_snrs_for_one_error_in_ten_thousand():
    assert [dpolsk_ber(11.81), cpolsk_ber(9.30)] == pytest.approx([1e-4, 1e-4], rel=0.015)
    assert dpolsk_ber([[-100, np.inf]]) == pytest.approx(np.array([[0.5, 0]]), abs=1e-6)


@pytest.mark.one_stack
def test_tracked_is_near_the_known_axis_on_each_instruction_set(target):
    assert 2 * cpolsk_ber(9) * 0.95 < ber("tracked", 9, bits=2e7) <= 5e-4


@pytest.mark.parametrize("snr_db", [3, 4.5, 6])
def test_tracked_is_within_a_quarter_db_of_the_known_axis_at_a_low_snr(snr_db):
    known, weaker = (2 * p * (1 - p) for p in cpolsk_ber([snr_db, snr_db - 0.25]))
    assert known < ber("tracked", snr_db) < weaker


@pytest.mark.parametrize(
    ("symbols", "rate", "share"),
    [
        (4096, 0.1, 0.1),
        (4096, 1, 0.5),
        (4096, 5, 1.1),
        (4096, 20, 1.1),
        (16, 0, 0.5),
        (16, 5, 1.25),
        (16, 30, 1.05),
        (2, 0, 1),
        (1, 0, 1),
    ],
)
@pytest.mark.one_stack
def test_tracked_leads_in_slow_turns_and_is_never_much_worse(symbols, rate, share):
    options = {"symbols": symbols, "bits": 5e5, "rotation_deg_per_slot": rate}
    assert ber("tracked", 9, **options) <= share * ber("differential", 9, **options)


@pytest.mark.parametrize("snr_db", [4, 9, 13])
@pytest.mark.parametrize("rate", [10, 17, 24, 30])
def test_tracked_is_as_good_as_differential_in_fast_turns(snr_db, rate):
    options = {"bits": 1e6, "rotation_deg_per_slot": rate, "seed": 7}
    assert ber("tracked", snr_db, **options) <= 1.01 * ber("differential", snr_db, **options)


class PlainTracker:
    """The tracked detector, one slot at a time, for Stokes vectors `s` shaped (slots, 3)."""

    LENGTHS = np.array([1, 4, 16, 64])

    def __init__(self, s):
        self.s, self.axes, self.chosen = s, np.tile(s[0], (4, 1)), 0
        self.scores = np.array([0.1, 0, 0, 0]) * 127 / 128
        self.steady, self.unsteady_since, self.changes = False, 0, 0

    def evidence(self):
        """Yields each bit's LLR times N0."""
        for slot in range(1, len(self.s)):
            pair, axis = self.s[slot - 1 : slot + 1], self.axes[self.chosen]
            unit = axis / np.linalg.norm(axis)
            along = pair @ unit
            across = pair - np.outer(along, unit)
            agreement = along[0] * along[1] + across[0] @ across[1] / 8
            yield -agreement / max(*abs(along), np.sqrt(abs(agreement)))
            if not self.steady:
                self.update_memories(slot)
            if (slot + 1) % 16 == 0:
                self.finish_block(slot + 1)

    def update_memories(self, slot):
        before, now = self.s[slot - 1 : slot + 1]
        along = self.axes @ now / np.linalg.norm(self.axes, axis=1)
        low, high = sorted([before @ before, now @ now])
        self.scores = self.scores * 127 / 128 + along**2 / (now @ now) - (0.21 + 0.55 * low / high)
        self.axes = self.axes * (1 - 1 / self.LENGTHS[:, None]) + np.outer(np.sign(along), now)
        if (slot + 1) % 8 == 0 or slot + 1 < 64:
            scores = self.scores[slot + 1 >= self.LENGTHS]
            self.chosen = np.argmax(scores) if max(scores) > 0 else 0

    def finish_block(self, end):
        if not self.steady:
            wins_clearly = self.chosen == 3 and self.scores[3] > 14
            self.steady = wins_clearly and end >= self.unsteady_since + 64
            return
        block, unit = self.s[end - 16 : end], self.axes[3] / np.linalg.norm(self.axes[3])
        aligned = block * np.sign(block @ unit)[:, None]
        deviations = aligned - np.outer(aligned @ unit, unit)
        power, off_axis = np.sum(block**2), np.sum(deviations**2)
        one_sided = np.sum(deviations.sum(0) ** 2)
        if off_axis < 0.4 * power and one_sided < 4.5 * off_axis + 1e-3 * power:
            self.axes[3] = self.axes[3] * 0.75 + aligned.sum(0)
            return
        self.steady, self.unsteady_since, self.changes = False, end, self.changes + 1
        self.axes, self.scores = np.outer(self.LENGTHS / 64, self.axes[3]), np.zeros(4)
        for slot in range(end - 16, end):
            self.update_memories(slot)


def check_against_plain_tracker(scheme, received, csi):
    tracker = PlainTracker(stokes(*received).T)
    expected = np.array(list(tracker.evidence())) / csi.noise_power
    assert np.allclose(scheme.detect(csi, received, soft=True), expected, rtol=1e-5, atol=1e-6)
    assert np.array_equal(scheme.detect(csi, received), expected > 0)
    return tracker


@pytest.mark.parametrize("rate", [0, 0.1, 2, 25])
def test_tracked_decides_as_its_plain_reference(target, rate):
    scheme, _, received, csi = frame("tracked", 6, rotation_deg_per_slot=rate)
    check_against_plain_tracker(scheme, received, csi)


def stop_and_go_frame(rate):
    """Returns a frame in which the receiver turns for 100 slots in every 1000."""
    scheme, bits, received, csi = frame("tracked", 9, symbols=200_000)
    turning = np.arange(received.shape[1]) % 1000 >= 900
    return scheme, bits, rotated(rate * np.cumsum(turning), received).astype(np.complex64), csi


@pytest.mark.parametrize("rate", [1, 20])
def test_tracked_decides_as_its_plain_reference_when_a_steady_receiver_turns(target, rate):
    scheme, _, received, csi = stop_and_go_frame(rate)
    assert check_against_plain_tracker(scheme, received[:, :5003], csi).changes >= 4


@pytest.mark.parametrize("rate", [1, 5, 10, 30])
def test_tracked_beats_differential_at_9_db_when_a_steady_receiver_turns(rate):
    scheme, bits, received, _ = stop_and_go_frame(rate)
    differential, _ = dpolsk_link(200_000, "differential")
    errors = [np.sum(each.detect(None, received) != bits) for each in (scheme, differential)]
    assert errors[0] < errors[1]


@pytest.mark.parametrize("most_items", [1, 7, 37])
def test_tracked_decides_alike_however_the_stream_is_cut(most_items):
    scheme, _, received, _ = stop_and_go_frame(10)
    received = received[:, :5003]
    flowgraph, block, sink = gr.top_block(), ris.dpolsk_detector(scheme), blocks.vector_sink_b()
    for port, wave in enumerate(received):
        flowgraph.connect(blocks.vector_source_c(wave), (block, port))
    flowgraph.connect(block, sink)
    block.set_max_noutput_items(most_items)
    ris.run(flowgraph)
    assert np.array_equal(sink.data(), scheme.detect(None, received))


@pytest.mark.parametrize("gain", [2.0**-90, 2.0**90])
def test_tracked_decides_alike_at_any_gain(target, gain):
    scheme, _, received, _ = stop_and_go_frame(10)
    scaled = received * np.float32(gain)
    assert np.array_equal(scheme.detect(None, scaled), scheme.detect(None, received))


def test_tracked_recovers_from_a_jump_a_gap_and_a_burst(target):
    scheme, bits, received, _ = frame("tracked", 16, symbols=4000)
    received[:, 1000:] = rotated(45, received[:, 1000:])
    received[:, 2000:2100] = np.nan
    received[:, 3000] = 1e15, 1e15j
    wrong = np.flatnonzero(scheme.detect(None, received) != bits) + 1
    assert np.all((wrong % 1000 < 32) | ((wrong >= 2000) & (wrong < 2132)))


def test_tracked_llrs_are_those_of_the_true_axis_once_it_is_found():
    scheme, _, received, csi = frame("tracked", 12)
    s2 = stokes(*rotated(-25, received))[1]
    expected = -np.sign(s2[1:] * s2[:-1]) * np.minimum(abs(s2[1:]), abs(s2[:-1])) / csi.noise_power
    llrs = scheme.detect(csi, received, soft=True)
    assert np.median(abs(llrs / expected - 1)[200:]) < 0.02


def test_the_link_budget_gives_the_sources_four_surfaces():
    assert dpolsk_snr_db([0.25, 0.5, 0.75, 1]) == pytest.approx(
        [-2.73, 3.29, 6.81, 9.31], abs=0.005
    )


def test_the_link_budget_on_the_normal_is_the_radar_equation_of_a_plate():
    wavelength, area = 0.1, 2
    cross_section = 4 * np.pi * area**2 / wavelength**2
    received_mw = 100 * 10 * wavelength**2 * cross_section / (4 * np.pi) ** 3 / (30 * 70) ** 2
    snr_db = dpolsk_snr_db(
        area,
        source=(30, 0, 0),
        receiver=(70, 0, 0),
        source_gain_dbi=10,
        receiver_gain_dbi=0,
        power_dbm=20,
        noise_dbm=-90,
    )
    assert snr_db == pytest.approx(10 * np.log10(received_mw / 2 / 1e-9))


@pytest.mark.parametrize("wanted", [[0, 1, 2, 3], [2]])
def test_the_stokes_block_gives_the_definition(wanted):
    v, h = complex_normal(np.random.default_rng(0), 2, 100)
    flowgraph, block = gr.top_block(), ris.stokes_parameters()
    for port, wave in enumerate((v, h)):
        flowgraph.connect(blocks.vector_source_c(wave), (block, port))
    sinks = [blocks.vector_sink_f() for _ in wanted]
    for port, sink in zip(wanted, sinks, strict=True):
        flowgraph.connect((block, port), sink)
    ris.run(flowgraph)
    expected = np.vstack([abs(v) ** 2 + abs(h) ** 2, stokes(v, h)])
    assert np.allclose([sink.data() for sink in sinks], expected[wanted], atol=1e-5)


DUAL = ris.surface(2, 2, polarizations=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ris.dpolsk(ris.surface(2, 2)), "`polarizations` is 2"),
        (lambda: ris.polarized_channel(ris.surface(2, 2)), "`polarizations` is 2"),
        (lambda: ris.qrm(DUAL, ris_bits=1), "`polarizations` is 1"),
        (lambda: ris.fading_channel(DUAL), "`polarizations` is 1"),
        (lambda: ris.dpolsk(DUAL, detector="ml"), "tracked, differential, coherent"),
        (lambda: ris.polarized_channel(DUAL, rotation_deg=np.nan), "`rotation_deg`"),
        (lambda: ris.polarized_channel(DUAL, target_angle_deg=91), "`target_angle_deg`"),
        (
            lambda: ris.dpolsk_modulator(
                ris.dpolsk(DUAL), ris.polarized_channel(DUAL, frame_length=1)
            ),
            "at least 2",
        ),
        (
            lambda: ris.dpolsk(DUAL, detector="coherent").detect(None, np.ones((2, 3))),
            "`csi` is missing",
        ),
        (lambda: dpolsk_snr_db([1, 0]), "`area`"),
        (lambda: dpolsk_snr_db(1, source=(-5, 0, 0)), "`source`"),
    ],
)
def test_bad_values_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
