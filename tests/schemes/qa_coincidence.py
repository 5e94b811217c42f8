"""The warning that symbols arrive as the same point: given once, and only if it is true."""

import re
import warnings

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import measure_ber, sweep

from links import each_link
from support import bits_of, complex_normal, random_bits, run_block

SURFACE = ris.surface(1, 128)
BOARD = ris.board("opensourceris")
STEERED = ris.geometric_channel(BOARD, (1.477, 0.26, 0), (1.449, -0.388, 0), frame_length=16)
ALARM = "cannot be told apart"


def alarms_of(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return [str(each.message) for each in caught if ALARM in str(each.message)]


def modulate(scheme, channel, frames):
    run_block(
        ris.modulator(scheme, channel),
        [random_bits(frames * channel.frame_length * scheme.bits_per_symbol)],
    )


@pytest.fixture(params=["kernel", "flowgraph", "numpy", "block"])
def alarms(request, capfd):
    """Returns what one way of using a link says about its points, in warnings and in the log."""

    def said(scheme, channel, frames=256):
        def work():
            if request.param == "numpy":
                for frame in range(frames):
                    scheme.design(channel.state(frame))
            elif request.param == "block":
                modulate(scheme, channel, frames)
            else:
                measure_ber(scheme, channel, -30, frames=frames, engine=request.param)

        warned = alarms_of(work)
        return warned + [line for line in "".join(capfd.readouterr()).split("\n") if ALARM in line]

    return said


def own_scheme(patterns, **options):
    surface = ris.surface(1, len(patterns[0]))
    scheme = ris.custom_scheme(surface, lambda _: ris.codebook(patterns), name="mine", **options)
    return scheme, ris.fading_channel(surface, frame_length=16)


def test_the_fixed_axis_is_named_once_with_a_pair_that_does_coincide(alarms):
    scheme = ris.qrm(BOARD, axis="fixed")
    [alarm] = alarms(scheme, STEERED)
    assert "Try `axis` best" in alarm
    pair = np.array(re.search(r"symbols (\d+) and (\d+)", alarm).groups(), int)
    _, patterns = scheme.modulate(book := scheme._design(STEERED.state()), bits_of(pair, 3).ravel())
    assert pair[0] != pair[1]
    assert np.array_equal(*book.coefficients[patterns])
    assert not alarms(ris.qrm(BOARD), STEERED)


def test_a_users_scheme_is_named_from_a_single_frame(alarms):
    [alarm] = alarms(*own_scheme([[1, 1], [1, -1], [1j, 1], [1, -1]], bits=2), frames=1)
    assert re.search("of mine .* symbols 1 and 3 .* design function", alarm)


def test_symbols_of_several_slots_differ_if_any_slot_does(alarms):
    assert not alarms(*own_scheme([[1], [1], [1], [-1]], bits=1, slots=2), frames=4)
    assert alarms(*own_scheme([[1], [-1], [1], [-1]], bits=1, slots=2), frames=4)


def test_different_patterns_that_psk_turns_into_each_other_are_found(alarms):
    # With 7 groups, one pattern is all in Q mode, which is another's I mode turned by 90 degrees.
    channel = ris.qrm_channel(SURFACE, frame_length=16)
    assert len(alarms(ris.qrm(SURFACE, groups=7, psk_bits=3), channel)) == 1


def test_an_error_floor_from_a_few_frames_in_a_hundred_is_found(alarms):
    # None of a group's 8 elements switches in one frame of 256, and 7 groups must switch.
    surface = ris.surface(1, 64, phase_levels=2)
    assert len(alarms(ris.qrm(surface), ris.qrm_channel(surface, frame_length=16))) == 1


@pytest.mark.parametrize(("ris_bits", "psk_bits"), [(2, 0), (5, 0), (8, 0), (3, 7)])
def test_points_that_are_merely_close_raise_no_alarm(alarms, ris_bits, psk_bits):
    scheme = ris.qrm(SURFACE, ris_bits=ris_bits, psk_bits=psk_bits, indexing="balanced")
    assert not alarms(scheme, ris.qrm_channel(SURFACE, frame_length=16))


@pytest.mark.parametrize("direct", [0, 1])
@pytest.mark.parametrize("depth", [0, 1e-12])
def test_a_deep_fade_raises_no_alarm(alarms, depth, direct):
    def draw(seed, frame):
        cascade = complex_normal(np.random.default_rng([seed, frame]), 128)
        return ris.channel_state(cascade * (depth if frame % 3 == 0 else 1), direct)

    assert not alarms(ris.qrm(SURFACE), ris.custom_channel(SURFACE, draw, frame_length=16), 7)


def test_a_direct_path_60_db_over_the_surface_raises_no_alarm(alarms):
    channel = ris.qrm_channel(SURFACE, "iot", direct_ratio=1e6, frame_length=16)
    assert not alarms(ris.qrm(SURFACE, ris_bits=4), channel)


@each_link
def test_the_schemes_raise_no_alarm_on_their_usual_links(make_link):
    assert not alarms_of(lambda: measure_ber(*make_link(4), -20, frames=64))


def test_a_steady_channel_with_nothing_from_the_surface_is_blamed():
    channel = ris.custom_channel(SURFACE, lambda *_: ris.channel_state([0] * 128, 1), draws=1)
    [alarm] = alarms_of(lambda: measure_ber(ris.qrm(SURFACE), channel, 20, frames=1))
    assert "nothing arrives by way of the surface" in alarm


def test_mirror_states_that_are_alike_are_found_among_millions_of_symbols():
    gains = complex_normal(np.random.default_rng(0), 1, 64, 2)
    scheme = ris.stcm(mirrors=6, constellation="64qam", receivers=1)
    assert not alarms_of(lambda: scheme.design(ris.channel_state(gains)))
    gains[:, 9] = gains[:, 5]
    assert alarms_of(lambda: scheme.design(ris.channel_state(gains)))


def test_a_sweep_names_all_its_affected_curves_in_one_warning():
    def link(axis, ris_bits):
        return ris.qrm(BOARD, axis=axis, ris_bits=ris_bits), STEERED

    vary = {"axis": ["best", "fixed"], "ris_bits": [3, 4]}
    [alarm] = alarms_of(lambda: sweep(link, [40, 50], vary=vary, frames=4, theory_frames=0))
    assert re.match("with axis fixed, ris_bits 3, .* with axis fixed, ris_bits 4$", alarm)


def test_a_modulator_looks_again_when_it_is_given_another_channel(capfd):
    modulator = ris.modulator(ris.qrm(BOARD, axis="fixed"), ris.qrm_channel(BOARD, frame_length=16))
    for channel, alarms in [(None, 0), (STEERED, 1), (STEERED, 0)]:
        if channel:
            modulator.set_channel(channel)
        run_block(modulator, [random_bits(300 * 16 * 3)])
        assert "".join(capfd.readouterr()).count(ALARM) == alarms
