"""Inputs that would give a confident wrong answer are named, and ordinary ones pass in silence."""

import warnings

import numpy as np
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris.study import best_coefficients, measure_ber

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

GRID = ris.surface(2, 8, frequency=3.5e9)
ROOM = ris.geometric_channel(GRID, (3, 0, 0), (3, 2, 0))
TAKERS = {
    "response": lambda pattern: ROOM.response(pattern, [0]),
    "gains_at": lambda pattern: ROOM.gains_at(pattern, (2, 1, 0)),
    "reflector": lambda pattern: ris.reflector(ROOM, 1e6, pattern=pattern),
    "set_pattern": lambda pattern: ris.reflector(ROOM, 1e6).set_pattern(pattern),
}


def warnings_of(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return [str(each.message) for each in caught]


def in_a_sweep(scheme, channel):
    measure_ber(scheme, channel, 0, frames=300, jobs=2)


def in_a_flowgraph(scheme, channel):
    flowgraph, modulator = gr.top_block(), ris.modulator(scheme, channel)
    flowgraph.connect(blocks.vector_source_b([0] * 200), modulator, blocks.null_sink(8))
    flowgraph.connect((modulator, 1), blocks.null_sink(4))
    ris.run(flowgraph)


@pytest.mark.parametrize("run", [in_a_sweep, in_a_flowgraph])
@pytest.mark.parametrize(
    ("levels", "odd", "message"),
    [
        (4, [0, 1, 1, 1], "coefficient 0+0j, which is far from all 4 states"),
        (4, [1, 0.5j, 1, 1], "so it becomes 0+1j"),
        (2, [1j, 1j, 1j, 1j], "far from all 2 states"),
        (4, [10, 1, 1, 1], "magnitude 10, but a passive element cannot"),
        (None, [1, 1, -2j, 1], "magnitude 2, but a passive element cannot"),
    ],
)
def test_an_impossible_design_gets_one_warning_from_any_thread(levels, odd, message, run):
    def design(state):  # The first frames, which the caller's thread may design, are sound.
        return ris.codebook([[-1] * 4, odd if state.frame > 5 else [1] * 4])

    surface = ris.surface(2, 2, phase_levels=levels)
    link = ris.custom_scheme(surface, design, bits=1), ris.fading_channel(surface, frame_length=4)
    [warning] = warnings_of(lambda: run(*link))
    assert message in warning


@pytest.mark.parametrize(
    "make",
    [
        lambda: ris.surface(4, 4),
        lambda: ris.surface(4, 4, phase_levels=2),
        lambda: ris.surface(4, 4, states=[1.06, -1.1]),
        lambda: ris.surface(4, 4, states=[0.02, 0.9]),
        lambda: ris.board("openris"),
        *(lambda f=f: ris.board("opensourceris", frequency=f) for f in (5.15e9, 5.53e9, 5.875e9)),
    ],
)
def test_focusing_on_ordinary_elements_gets_no_warning(make):
    def design(state):
        return ris.codebook([[1], [-1]] * np.exp(-1j * np.angle(state.cascade[0].T)))

    def work():
        surface = make()
        in_a_sweep(ris.custom_scheme(surface, design, bits=1), ris.fading_channel(surface))

    assert not warnings_of(work)


def test_states_that_amplify_get_one_warning_and_still_work():
    def work():
        surface = ris.surface(1, 2, states=[10, -10])
        scheme = ris.custom_scheme(surface, lambda _: ris.codebook([[10, 10], [-10, -10]]), bits=1)
        channel = ris.fading_channel(surface, frame_length=16)
        in_a_sweep(scheme, channel)
        assert list(ris.reflector(channel, 1, pattern=[10, -10]).pattern()) == [10, -10]

    [warning] = warnings_of(work)
    assert "gains 20 dB, but a passive element cannot" in warning


@pytest.mark.parametrize("taker", [*TAKERS, "propagate"])
def test_a_pattern_that_amplifies_gets_a_warning(taker):
    take = TAKERS.get(taker, lambda own: ROOM.propagate(ris.codebook([own]), [1], [0], 0))
    take(np.full(16, 1.1))
    with pytest.warns(UserWarning, match="a passive element cannot"):
        take(np.full(16, 10))


@pytest.mark.parametrize("take", TAKERS.values(), ids=TAKERS)
def test_a_pattern_of_another_count_is_refused_and_of_another_grid_is_named(take):
    for shape in [16, (2, 8), (1, 16), (16, 1)]:
        take(np.ones(shape))
    for shape in [(8, 2), (4, 4)]:
        with pytest.warns(UserWarning, match="the surface has 2 rows and 8 columns"):
            take(np.ones(shape))
    with pytest.raises(ValueError, match="each of the 16 elements, but has 5"):
        take(np.ones(5))


@pytest.mark.parametrize("shape", [5, (4, 4), (16, 1), (3, 5), (), (1, 16, 1)])
@pytest.mark.parametrize("levels", [None, 2])
def test_best_coefficients_needs_a_path_for_each_element(shape, levels):
    with pytest.raises(ValueError, match="each of the 16 elements, but the shape is"):
        best_coefficients(ris.surface(4, 4, phase_levels=levels), np.ones(shape))


@pytest.mark.parametrize("count", [4, 8])
def test_best_coefficients_takes_one_polarization_or_both(count):
    assert len(best_coefficients(ris.surface(2, 2, polarizations=2), np.ones(count))) == count


def scattering(**options):
    return ris.geometric_channel(GRID, (3, 0, 0), (3, 2, 0), reflected_k=3, **options)


def test_a_reflector_names_the_default_frame_length_of_a_scattering_room():
    for channel in (scattering(), ris.fading_channel(GRID)):
        with pytest.warns(UserWarning, match="`frame_length`.* every 1024 samples"):
            ris.reflector(channel, 1e6)
    with pytest.warns(UserWarning, match="`frame_length`"):
        ris.reflector(ROOM, 1e6).set_channel(scattering())


def test_a_reflector_says_nothing_of_a_channel_that_does_not_change():
    steady = ris.custom_channel(GRID, lambda seed, frame: ROOM.state())
    for channel in (ROOM, steady, ris.imperfect_feedback(ROOM, error_db=-10)):
        assert not warnings_of(lambda channel=channel: ris.reflector(channel, 1e6))


@pytest.mark.parametrize(
    "advice", [{"frame_length": 2**24}, {"doppler_per_frame": 0}, {"doppler_per_frame": 1e-6}]
)
def test_the_reflectors_advice_holds_a_tone_steady(advice):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    reflector = ris.reflector(scattering(**advice), 1e6)
    flowgraph.connect(blocks.vector_source_c([1] * 5000), reflector, sink)
    ris.run(flowgraph)
    assert np.ptp(20 * np.log10(np.abs(sink.data()))) < 0.01


@pytest.mark.parametrize(
    "channel",
    [
        ris.fading_channel(GRID, frame_length=3000, receivers=2),
        ris.polarized_channel(
            ris.surface(2, 2, polarizations=2), frame_length=3000, rotation_deg_per_slot=0.1
        ),
    ],
)
def test_a_frame_that_is_propagated_in_pieces_is_the_whole_frame(channel):
    book = ris.codebook(np.ones((1, channel.elements)), channel.transmitters)

    def send(count, **where):
        carriers = np.ones((channel.transmitters, count))
        return channel.propagate(book, carriers, np.zeros(count), 0, 7, **where)

    pieces = [send(b - a, first_slot=a) for a, b in [(0, 3), (3, 6), (6, 1501), (1501, 3000)]]
    whole, _ = send(3000)
    assert np.hstack([samples for samples, _ in pieces]) == pytest.approx(whole, abs=1e-5)
    assert [csi.slot for _, csi in pieces] == [0, 3, 6, 1501]
    assert abs(pieces[0][0] - pieces[1][0]).max() > 0.5
    with pytest.raises(ValueError, match="from `first_slot` 2999 on, only 1 remain"):
        send(2, first_slot=2999)
    with pytest.raises(ValueError, match="`first_slot` must be from 0"):
        send(2, first_slot=-1)


@pytest.mark.parametrize(
    "make",
    [
        lambda surface: ris.qrm(surface, ris_bits=1, psk_bits=2, psk_from="surface"),
        lambda surface: ris.kmeans(surface, groups=2, antennas=1),
        lambda surface: ris.ssk(surface, antennas=1),
    ],
)
def test_repeated_states_keep_their_numbers_and_change_no_scheme(make):
    def errors(states):
        surface = ris.surface(2, 4, states=states)
        assert list(surface.states) == states
        return measure_ber(make(surface), ris.fading_channel(surface), -5, frames=8).errors

    assert errors([1, 1, 1j, -1, -1j, -1j]) == errors([1, 1j, -1, -1j]) > 0


def test_a_list_of_state_numbers_in_place_of_coefficients_gets_a_warning():
    board = ris.board("openris")
    room = ris.geometric_channel(board, (3, -1, 0), (3, 4, 0))
    with pytest.warns(match="look like state numbers"):
        ris.reflector(room, 1e6, pattern=[0, 1] * 128)
    with warnings.catch_warnings(action="error"):
        for pattern in ([0] * 256, [1] * 256, [1, -1] * 128):
            ris.reflector(room, 1e6, pattern=pattern)
