"""QRM's detectors, against NumPy brute force on each instruction set."""

import numpy as np
import pytest
from gnuradio import ris

from support import assert_decides_as, complex_normal, max_log_llrs, psk, random_bits

SURFACE = ris.surface(8, 16)
SYMBOLS = 2003


def received_frame(snr_db, gain_db=0, direct_ratio=0.1, **options):
    """A scheme, a noisy frame with its channel knowledge, and the points by label."""
    scheme = ris.qrm(SURFACE, **options)
    channel = ris.fading_channel(
        SURFACE,
        frame_length=SYMBOLS,
        incident_gain_db=gain_db,
        reflected_gain_db=gain_db,
        direct_ratio=direct_ratio,
    )
    codebook = scheme.design(channel.state())
    slots = scheme.modulate(codebook, random_bits(SYMBOLS * scheme.bits_per_symbol))
    [received], csi = channel.propagate(codebook, *slots, snr_db - 2 * gain_db)
    carrier_bits = options.get("psk_bits", 0) if len(codebook) == 2**scheme.index_bits else 0
    points = np.outer(csi.probes, psk(carrier_bits)).ravel()
    return scheme, csi, received, points


@pytest.mark.parametrize("gain_db", [0, -120, -190])
@pytest.mark.parametrize(
    ("snr_db", "options"),
    [
        (-25, {"ris_bits": 1}),
        (-15, {"ris_bits": 3}),
        (-12, {"ris_bits": 3, "psk_bits": 3}),
        (-12, {"ris_bits": 2, "psk_bits": 3, "psk_from": "surface"}),
        (0, {"ris_bits": 4, "psk_bits": 6}),
        (80, {"ris_bits": 5, "indexing": "balanced"}),
    ],
)
@pytest.mark.one_stack
def test_ml_decides_as_brute_force(target, snr_db, options, gain_db):
    scheme, csi, received, points = received_frame(snr_db, gain_db, **options)
    distances = abs(received[:, None] - points) ** 2
    assert_decides_as(scheme.detect(csi, received), distances)
    llrs = scheme.detect(csi, received, soft=True)
    assert np.allclose(llrs, max_log_llrs(distances, csi.noise_power), rtol=1e-3, atol=2e-3)


@pytest.mark.parametrize("gain", [1, 1e-12])
def test_points_a_noise_width_apart_are_told_apart_at_80_db(target, gain):
    rng = np.random.default_rng(0)

    def jitter(count):
        return gain * 1e-4 * rng.standard_normal((count, 2)) @ [1, 1j]

    points = (gain * (80 + 60j) + 3 * jitter(8)).astype(np.complex64)
    received = (rng.choice(points, SYMBOLS) + jitter(SYMBOLS)).astype(np.complex64)
    distances = abs(received[:, None].astype(complex) - points) ** 2
    csi = ris.csi(points, 1e-8 * gain**2)
    assert_decides_as(ris.qrm(SURFACE).detect(csi, received), distances)
    llrs = ris.qrm(SURFACE).detect(csi, received, soft=True)
    assert np.allclose(llrs, max_log_llrs(distances, csi.noise_power), rtol=1e-4, atol=1e-4)


def points_on_a_line(rng, ris_bits, gain):
    """Returns points with uneven gaps and in no order, and the line's direction."""
    direction = gain * np.exp(2j * np.pi * rng.random())
    positions = rng.permutation(np.cumsum(rng.uniform(0.1, 1, 2**ris_bits)))
    return (direction * (positions + complex(*rng.normal(0, 3, 2)))).astype(np.complex64), direction


@pytest.mark.parametrize("gain", [1, 1e-12, 1e9])
@pytest.mark.parametrize("ris_bits", [2, 3, 4, 5])
@pytest.mark.parametrize("noise", [0.3, 100])
def test_points_on_a_line_are_decided_as_by_brute_force(target, ris_bits, gain, noise):
    rng = np.random.default_rng(ris_bits)
    points, _ = points_on_a_line(rng, ris_bits, gain)
    received = rng.choice(points, SYMBOLS) + np.float32(gain * noise) * complex_normal(rng, SYMBOLS)
    bits = ris.qrm(SURFACE, ris_bits=ris_bits).detect(ris.csi(points, 1), received)
    assert_decides_as(bits, abs(received[:, None].astype(complex) - points) ** 2)


@pytest.mark.parametrize("ris_bits", [2, 3, 4])
def test_a_sample_on_a_boundary_gets_the_same_label_alone_as_in_a_long_buffer(target, ris_bits):
    rng = np.random.default_rng(ris_bits)
    points, direction = points_on_a_line(rng, ris_bits, 1)
    ordered = points[np.argsort((points / direction).real)]
    offsets = rng.normal(0, 1, 300) * 10 ** rng.uniform(-7, -3, 300) + 1j * rng.normal(0, 3, 300)
    hard = rng.choice((ordered[1:] + ordered[:-1]) / 2, 300) + direction * offsets
    hard[:3] = np.nan, np.inf, 1e30j
    # Each hard sample has easy neighbours, so that nothing else sends its vector to a full search.
    received = np.full((300, 16), points[0])
    received[:, 5] = hard
    scheme, csi = ris.qrm(SURFACE, ris_bits=ris_bits), ris.csi(points, 1)
    together = scheme.detect(csi, received.ravel()).reshape(300, 16, ris_bits)[:, 5]
    assert np.array_equal(together, [scheme.detect(csi, row[5:6]) for row in received])


@pytest.mark.parametrize(("snr_db", "gain_db"), [(-10, 0), (-10, -120), (80, 0)])
@pytest.mark.parametrize("candidates", [1, 2, 5])
@pytest.mark.parametrize(("psk_bits", "psk_from"), [(0, "carrier"), (3, "carrier"), (2, "surface")])
def test_two_stage_decides_as_brute_force(target, psk_bits, psk_from, candidates, snr_db, gain_db):
    scheme, csi, received, points = received_frame(
        snr_db,
        gain_db,
        psk_bits=psk_bits,
        psk_from=psk_from,
        detector="two-stage",
        candidates=candidates,
    )
    centre = points.mean() if psk_from == "surface" else 0
    gaps = abs(abs(received[:, None] - centre) - abs(points[:: 2**psk_bits] - centre))
    dropped = np.repeat(gaps.argsort(1).argsort(1) >= candidates, 2**psk_bits, axis=1)
    distances = np.where(dropped, np.inf, abs(received[:, None] - points) ** 2)
    bits = scheme.detect(csi, received)
    assert_decides_as(bits, distances)

    llrs = scheme.detect(csi, received, soft=True)
    assert np.array_equal(llrs > 0, bits)
    stand_ins = distances.min(1, keepdims=True) + np.repeat(gaps, 2**psk_bits, axis=1) ** 2
    expected = max_log_llrs(np.where(dropped, stand_ins, distances), csi.noise_power)
    assert np.mean(np.isclose(llrs, expected, rtol=1e-3, atol=2e-3)) > 0.999


@pytest.mark.parametrize("soft", [False, True])
def test_two_stage_with_every_candidate_is_ml(soft):
    scheme, csi, received, _ = received_frame(-12, psk_bits=2)
    two_stage = ris.qrm(SURFACE, psk_bits=2, detector="two-stage", candidates=8)
    assert np.array_equal(two_stage.detect(csi, received, soft), scheme.detect(csi, received, soft))


def test_llrs_predict_how_often_a_bit_is_wrong():
    scheme, csi, received, _ = received_frame(-26, ris_bits=2, psk_bits=2)
    llrs = scheme.detect(csi, received, soft=True)
    wrong = (llrs > 0) != random_bits(len(llrs))
    assert wrong.sum() > 200
    assert wrong.sum() == pytest.approx(np.sum(1 / (1 + np.exp(abs(llrs.astype(float))))), rel=0.15)


@pytest.mark.parametrize("detector", ["ml", "two-stage"])
def test_samples_that_are_not_finite_tell_nothing_and_harm_no_other(target, detector):
    scheme, csi, received, _ = received_frame(0, psk_bits=1, detector=detector)
    clean = scheme.detect(csi, received, soft=True).reshape(-1, 4)
    bits = scheme.detect(csi, received).reshape(-1, 4)
    bad = [3, 20, 21]
    received[bad] = np.nan, np.inf, complex(1, -np.inf)
    clean[bad] = bits[bad] = 0
    assert np.array_equal(scheme.detect(csi, received, soft=True), clean.ravel())
    assert np.array_equal(scheme.detect(csi, received), bits.ravel())


def test_llrs_stay_finite_without_noise(target):
    scheme, csi, received, _ = received_frame(np.inf, psk_bits=2)
    llrs = scheme.detect(csi, received, soft=True)
    assert np.all(np.isfinite(llrs))
    assert np.array_equal(llrs > 0, random_bits(len(llrs)))


@pytest.mark.parametrize(
    ("ris_bits", "psk_bits"), [(1, 0), (3, 4), (4, 4), (5, 4), (6, 10), (12, 0)]
)
@pytest.mark.parametrize("symbols", [0, 1, 7, 600])
def test_bits_of_any_width_come_back(ris_bits, psk_bits, symbols):
    surface = ris.surface(64, 64)
    scheme, channel = (
        ris.qrm(surface, ris_bits=ris_bits, psk_bits=psk_bits),
        ris.qrm_channel(surface),
    )
    codebook, bits = scheme.design(channel.state()), random_bits(symbols * (ris_bits + psk_bits))
    received, csi = channel.propagate(codebook, *scheme.modulate(codebook, bits), np.inf)
    assert np.array_equal(scheme.detect(csi, received), bits)


def test_bad_arrays_are_named():
    scheme, csi, received, _ = received_frame(0)
    codebook = scheme.design(ris.channel_state(np.ones(128)))
    with pytest.raises(ValueError, match="item 1 is 256"):
        scheme.modulate(codebook, [0, 256, 1])
    with pytest.raises(ValueError, match="symbols of 3 bits, but has 4"):
        scheme.modulate(codebook, [0, 1, 1, 0])
    with pytest.raises(ValueError, match="too few patterns"):
        scheme.modulate(ris.codebook(np.ones((2, 128))), [1, 1, 1])
    with pytest.raises(ValueError, match="128 in the scheme, but 5"):
        scheme.design(ris.channel_state(np.ones(5)))
    with pytest.raises(ValueError, match=r"shape \(1, slots\)"):
        scheme.detect(csi, [received, received])
    with pytest.raises(ValueError, match="8 probes"):
        scheme.detect(ris.csi([1, 2], 1), received)
