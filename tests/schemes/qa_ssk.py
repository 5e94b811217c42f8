"""SSK with Alamouti sub-surfaces, against the paper's equations and its full search."""

import itertools

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import measure_ber

from support import assert_decides_as, bits_of, max_log_llrs, psk, random_bits

SURFACE = ris.surface(1, 36)
BITS = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16psk": 4}


def link(surface=SURFACE, symbols=4096, channel=(), **options):
    scheme = ris.ssk(surface, **options)
    return scheme, ris.fading_channel(
        surface, transmitters=scheme.transmitters, frame_length=2 * symbols, **dict(channel)
    )


def every_codeword(scheme, channel, frame=0):
    """Returns the codebook, and the noise-free received values of each label's two slots."""
    state, width = channel.state(frame), scheme.bits_per_symbol
    codebook = scheme.design(state)
    carriers, patterns = scheme.modulate(codebook, bits_of(np.arange(1 << width), width).ravel())
    responses = state.direct + codebook.coefficients.astype(complex) @ state.cascade[0]
    return codebook, (responses[patterns] * carriers.T).sum(1).reshape(-1, 2)


def branches(cascade, feedback):
    """Returns the gains of the branches that send s1 and s2, as the paper defines them."""
    if feedback == "0":
        return cascade.reshape(2, -1).sum(1)
    gains = list((abs(cascade) if feedback == "full" else cascade).reshape(3, -1).sum(1))
    alone = gains.pop(0 if feedback == "1" else np.argmin(np.abs(gains)))
    return alone, max(gains[0] + gains[1], gains[0] - gains[1], key=abs)


@pytest.mark.parametrize("feedback", ["0", "1", "3", "full"])
@pytest.mark.parametrize("constellation", ["bpsk", "8psk"])
@pytest.mark.parametrize("antenna_phase", [False, True])
def test_the_codewords_are_alamoutis_on_the_sources_branches(
    feedback, constellation, antenna_phase
):
    scheme, channel = link(
        feedback=feedback, constellation=constellation, antenna_phase=antenna_phase
    )
    for frame in range(6):
        expected = []
        for antenna, cascade in enumerate(channel.state(frame).cascade[0].T):
            h1, h2 = np.exp(1j * np.pi * antenna / 4 * antenna_phase) * np.array(
                branches(cascade, feedback)
            )
            for s1, s2 in itertools.product(psk(BITS[constellation]), repeat=2):
                expected.append([h1 * s1 + h2 * s2, h2 * s1.conj() - h1 * s2.conj()])
        assert np.allclose(every_codeword(scheme, channel, frame)[1], expected, atol=1e-4)


def test_one_antenna_sends_a_plain_carrier_for_both_slots():
    scheme, channel = link(antennas=8)
    bits = random_bits(700)
    carriers, _ = scheme.modulate(scheme.design(channel.state()), bits)
    antennas = bits.reshape(-1, 7)[:, :3] @ [4, 2, 1]
    assert np.array_equal(carriers.T, np.eye(8)[antennas.repeat(2)])


@pytest.mark.parametrize(("feedback", "designs"), [(0, 1), (1, 2), (3, 6), ("full", 300)])
def test_limited_feedback_has_only_so_many_designs_an_antenna(feedback, designs):
    scheme, channel = link(feedback=feedback)
    tables = np.array([scheme.design(channel.state(frame)).coefficients for frame in range(300)])
    for own in np.split(tables, 4, axis=1):
        assert len(np.unique(own, axis=0)) == designs


SURFACES = {
    "ideal": SURFACE,
    "16 phases": ris.surface(6, 6, phase_levels=16),
    "17 phases": ris.surface(5, 7, phase_levels=17),
    "measured": ris.surface(6, 6, states=np.linspace(0.5, 0.9, 16) * np.exp(0.39j * np.arange(16))),
}


@pytest.mark.parametrize("surface", SURFACES.values(), ids=SURFACES)
@pytest.mark.parametrize(
    ("antennas", "constellation", "feedback"),
    [(1, "qpsk", 0), (16, "bpsk", 1), (4, "qpsk", 3), (4, "8psk", "full"), (2, "16psk", 3)],
)
@pytest.mark.parametrize(("snr_db", "hop_db"), [(-8, 0), (80, 0), (235, -120)])
@pytest.mark.one_stack
def test_the_detector_decides_as_the_sources_full_search(
    target, surface, antennas, constellation, feedback, snr_db, hop_db
):
    paths = {"incident_gain_db": hop_db, "reflected_gain_db": hop_db, "direct_ratio": 0.05}
    scheme, channel = link(
        surface, 501, paths, antennas=antennas, constellation=constellation, feedback=feedback
    )
    codebook, codewords = every_codeword(scheme, channel)
    slots = scheme.modulate(codebook, random_bits(501 * scheme.bits_per_symbol))
    received, csi = channel.propagate(codebook, *slots, snr_db)
    distances = (abs(received.reshape(-1, 1, 2) - codewords) ** 2).sum(2)
    assert_decides_as(scheme.detect(csi, received), distances)
    expected = max_log_llrs(distances, csi.noise_power)
    assert np.allclose(scheme.detect(csi, received, soft=True), expected, rtol=1e-3, atol=2e-3)


def test_a_dead_channel_gives_ratios_of_zero():
    scheme, _ = link()
    assert not scheme.detect(ris.csi(np.zeros(16), 1), np.ones(10), soft=True).any()


def test_the_antenna_phase_gains_25_db_at_a_rate_of_one_in_a_thousand():
    turned, plain = (
        measure_ber(*link(symbols=16, antenna_phase=phase), snr_db, frames=100_000)
        for phase, snr_db in [(True, -11), (False, 14)]
    )
    assert turned.ber_high < 1e-3 < plain.ber_low


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"antennas": 32}, "`antennas` must be a power of two from 1 to 16"),
        ({"constellation": "16qam"}, "one of qpsk, bpsk, 8psk, 16psk, but"),
        ({"feedback": 2}, "`feedback` must be one of full, 0, 1, 3"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ris.ssk(SURFACE, **options)
