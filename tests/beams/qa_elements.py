"""Schemes and beams on surfaces whose elements have few states."""

import itertools

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import best_coefficients, element_loss_db, measure_ber

from support import ELEMENT_TABLE, complex_normal, gr_ris_json, random_bits

LOPSIDED = [0.8, -0.5 + 0.1j]
ELEMENTS = {
    "1 bit": {"phase_levels": 2},
    "3 phases": {"phase_levels": 3},
    "2 bits": {"phase_levels": 4},
    "lopsided": {"states": LOPSIDED},
    "on and off": {"states": [0, 1]},
    "4 measured": {"states": [0.9, 0.5j, -0.7, 0.2 - 0.8j]},
}
SCHEMES = {
    "qrm": lambda s: ris.qrm(s, ris_bits=2, psk_bits=2),
    "qrm by groups": lambda s: ris.qrm(s, ris_bits=1, groups=12, csi="group"),
    "qrm with surface psk": lambda s: ris.qrm(
        s, ris_bits=2, psk_bits=1, psk_from="surface", indexing="max-min"
    ),
    "dpolsk": ris.dpolsk,
    "kmeans": lambda s: ris.kmeans(s, groups=5),
    "ssk": lambda s: ris.ssk(s, constellation="bpsk"),
    "ssk with 3 bits": lambda s: ris.ssk(s, constellation="bpsk", feedback=3),
    "custom": lambda s: ris.custom_scheme(
        s,
        lambda state: ris.codebook(
            np.outer([1, -1], np.exp(-1j * np.angle(state.cascade.ravel())))
        ),
        bits=1,
    ),
}
each_element = pytest.mark.parametrize("element", ELEMENTS.values(), ids=ELEMENTS)


@each_element
@pytest.mark.parametrize("name", SCHEMES)
def test_every_scheme_keeps_to_the_states_and_still_carries_its_bits(name, element):
    surface = ris.surface(8, 12, polarizations=2 if name == "dpolsk" else 1, **element)
    scheme = SCHEMES[name](surface)
    if name == "dpolsk":
        channel = ris.polarized_channel(surface, target_angle_deg=10, rotation_deg=20)
    else:
        channel = ris.fading_channel(surface, transmitters=scheme.transmitters, direct_ratio=0.01)
    codebook, bits = scheme.design(channel.state()), random_bits(200 * scheme.bits_per_symbol)
    assert abs(codebook.coefficients[..., None] - surface.states).min(2).max() < 1e-6
    received, csi = channel.propagate(codebook, *scheme.modulate(codebook, bits), 60)
    assert np.array_equal(scheme.detect(csi, received), bits)


@each_element
def test_a_qrm_element_takes_the_state_that_adds_most_along_its_axis(target, element):
    surface, cascade = ris.surface(1, 101, **element), complex_normal(np.random.default_rng(0), 101)
    state = ris.channel_state(1e-12 * cascade, 1e-12 * (3 + 4j))
    codebook = ris.qrm(surface, ris_bits=2, labels="natural").design(state)
    axes = (3 + 4j) * np.where(codebook.element_groups <= np.arange(4)[:, None], 1, 1j)
    along = ((cascade / axes)[..., None] * surface.states).real
    assert np.allclose(codebook.coefficients, surface.states[along.argmax(2)], atol=1e-6)


@pytest.mark.parametrize(
    ("flags", "snr_db"),
    [
        ([], -23.4),
        (["--phase-levels", 4], -22.5),
        (["--phase-levels", 2], -18.2),
        (["--element-response", ELEMENT_TABLE, "--frequency", 5.53e9], -14.9),
    ],
)
@pytest.mark.one_stack
def test_real_elements_cost_what_an_independent_model_says(flags, snr_db):
    link = ["qrm", "--elements", 256, "--ris-bits", 2, "--labels", "natural", *flags]
    runs = ["--snr", f"{snr_db - 0.3},{snr_db + 0.3}", "--frames", 200_000, "--frame-length", 256]
    below, above = gr_ris_json("ber", *link, *runs)["points"]
    assert below["ber"] > 1e-4 > above["ber"]


def test_a_lossy_element_costs_ssk_just_its_loss():
    def rate(gain, snr_db):
        surface = ris.surface(6, 6, states=gain * 1j ** np.arange(4))
        return measure_ber(
            ris.ssk(surface), ris.fading_channel(surface, transmitters=4), snr_db, frames=200
        ).ber

    assert rate(0.1j, 5) == pytest.approx(rate(1, -15), rel=0.1)


@each_element
@pytest.mark.parametrize("direct", [0, 2 - 1j])
@pytest.mark.parametrize("seed", range(5))
def test_the_best_setting_is_brute_forces(element, direct, seed):
    surface, paths = ris.surface(1, 7, **element), complex_normal(np.random.default_rng(seed), 7)
    paths = np.round(paths) if seed == 0 else paths  # Rounding creates ties and zeros.
    chosen = best_coefficients(surface, paths, direct)
    every = np.array(list(itertools.product(surface.states, repeat=7)))
    assert np.all(np.isin(chosen, surface.states))
    assert abs(direct + chosen @ paths) == pytest.approx(abs(direct + every @ paths).max())


@pytest.mark.parametrize("levels", [2, 3, 4, 256])
def test_the_loss_of_lossless_phases_is_the_textbooks(levels):
    states = ris.surface(1, 1, phase_levels=levels).states
    assert element_loss_db(states) == pytest.approx(-20 * np.log10(np.sinc(1 / levels)), abs=1e-5)


@pytest.mark.parametrize("states", [LOPSIDED, [0.9, 0.5j, -0.7, 0.1, 0.2 - 0.8j], [-1, 0, 1]])
def test_the_loss_is_what_a_large_surface_loses(states):
    paths = np.exp(2j * np.pi * np.random.default_rng(0).random(100_000))
    gain = abs(best_coefficients(ris.surface(1, len(paths), states=states), paths) @ paths) / len(
        paths
    )
    assert element_loss_db(states) == pytest.approx(-20 * np.log10(gain), abs=0.1)


def test_the_boards_have_their_geometry_and_states():
    one, other = ris.board("opensourceris"), ris.board("openris", polarizations=2, columns=32)
    assert (one.elements, one.pitch, one.frequency) == (256, [0.02, 0.013], 5.53e9)
    assert 20 * np.log10(abs(one.states)) == pytest.approx([-5.11, -1.82], abs=1e-4)
    assert (other.elements, other.pitch, other.states.tolist()) == (512, [0.03, 0.03], [1, -1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phase_levels": 2, "states": [1, -1]}, "not both"),
        ({"states": [1]}, "2 to 256 `states`, but has 1"),
        ({"states": []}, "`states` must be a list"),
        ({"states": [1, np.nan]}, "must be reflection coefficients"),
        ({"states": [1j, 1j, 1j]}, "must differ"),
        ({"pitch": -1}, "`pitch`"),
        ({"frequency": np.nan}, "`frequency`"),
    ],
)
def test_a_bad_surface_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        ris.surface(2, 2, **options)
