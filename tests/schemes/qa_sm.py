"""Spatial modulation, against NumPy's own statement of the scheme."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.schemes import describe
from gnuradio.ris.study import exact_ber, measure_ber

from support import assert_decides_as, bits_of, max_log_llrs, psk, random_bits

SURFACE = ris.surface(3, 4)


def sent_frame(snr_db=-4, surface=SURFACE, **options):
    """Returns a scheme with its frame's samples and CSI, and each label's point at each antenna."""
    scheme = ris.sm(surface, **options)
    channel = ris.qrm_channel(surface, "iot", direct_ratio=0.1, receivers=scheme.receivers)
    state, width = channel.state(5), scheme.bits_per_symbol
    book = scheme.design(state)
    [carriers], patterns = scheme.modulate(book, bits_of(range(2**width), width).ravel())
    points = state.response(book.coefficients)[patterns, :, 0] * carriers[:, None]
    slots = scheme.modulate(book, random_bits(301 * width))
    return scheme, *channel.propagate(book, *slots, snr_db, frame=5), points


def test_each_pattern_focuses_on_its_antenna_and_the_carrier_brings_the_rest():
    scheme, _, _, points = sent_frame(bits=3, shape="psk")
    state = ris.qrm_channel(SURFACE, "iot", direct_ratio=0.1, receivers=4).state(5)
    direct = state.direct[:, 0]
    strongest = (abs(direct) + abs(state.cascade[..., 0]).sum(1)) * direct / abs(direct)
    for antenna, own in enumerate(points.reshape(4, 8, 4)):
        assert own[:, antenna] == pytest.approx(strongest[antenna] * psk(3), rel=1e-5)
    assert (scheme.bits_per_symbol, scheme.index_bits) == (5, 2)


@pytest.mark.parametrize("bits", range(1, 9))
def test_the_carrier_has_unit_mean_energy(bits):
    scheme = ris.sm(SURFACE, receivers=2, bits=bits)
    book = scheme.design(ris.fading_channel(SURFACE, receivers=2).state())
    [carriers], _ = scheme.modulate(book, bits_of(range(2**bits), bits + 1).ravel())
    assert (np.mean(abs(carriers) ** 2), len(set(carriers))) == (pytest.approx(1), 2**bits)


@pytest.mark.parametrize(("receivers", "bits"), [(2, 0), (4, 2), (16, 3), (2, 6)])
@pytest.mark.parametrize("surface", [SURFACE, ris.surface(3, 4, phase_levels=2)])
def test_ml_decides_as_brute_force(receivers, bits, surface, target):
    scheme, received, csi, points = sent_frame(surface=surface, receivers=receivers, bits=bits)
    distances = (abs(received.T[:, None] - points) ** 2).sum(2)
    assert_decides_as(scheme.detect(csi, received), distances)
    llrs = scheme.detect(csi, received, soft=True)
    assert llrs == pytest.approx(max_log_llrs(distances, csi.noise_power), rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(("receivers", "bits"), [(2, 0), (4, 2), (8, 4)])
def test_greedy_takes_the_strongest_antenna_and_then_its_nearest_symbol(receivers, bits):
    scheme, received, csi, points = sent_frame(receivers=receivers, bits=bits, detector="greedy")
    antennas = abs(received).argmax(0)
    own = points.reshape(receivers, -1, receivers)[antennas, :, antennas]
    symbols = abs(own - received[antennas, np.arange(len(antennas))][:, None]).argmin(1)
    expected = bits_of(antennas << bits | symbols, scheme.bits_per_symbol).ravel()
    assert np.array_equal(scheme.detect(csi, received), expected)
    assert np.array_equal(scheme.detect(csi, received, soft=True) > 0, expected)


def test_the_exact_rate_agrees_with_the_count():
    link = describe("sm").link(elements=16, bits=0, frame_length=16)
    counted = measure_ber(link.scheme, link.channel, -16, frames=20_000)
    theory = exact_ber(link.scheme, link.channel, -16, frames=20_000)
    assert counted.ber == pytest.approx(theory, rel=0.05)


@pytest.mark.parametrize(
    "options", [{"receivers": 1}, {"receivers": 3}, {"bits": 9}, {"detector": "x"}, {"shape": "x"}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=f"`{next(iter(options))}` must be"):
        ris.sm(SURFACE, **options)
