"""qam's points, against textbook constellations, brute force and an independent model."""

import itertools

import distances
import numpy as np
import pytest
from distances import ROWS, distance_db, least_distance
from gnuradio import ris
from gnuradio.ris.schemes import describe
from gnuradio.ris.study import measure_ber

from support import assert_decides_as, complex_normal, gray, max_log_llrs, psk

BOARD = ris.board("opensourceris")
UNEQUAL = [0.9, 0.5j, -0.7 + 0.1j, 0.2 - 0.8j]
SURFACES = {
    "ideal": ris.surface(16, 16),
    "one bit": ris.surface(16, 16, phase_levels=2),
    "three phases": ris.surface(16, 16, phase_levels=3),
    "two bits": ris.surface(16, 16, phase_levels=4),
    "measured": BOARD,
    "on and off": ris.surface(16, 16, states=[0, 0.9]),
    "unequal": ris.surface(16, 16, states=UNEQUAL),
}
each_surface = pytest.mark.parametrize("surface", SURFACES.values(), ids=SURFACES)


def textbook(shape, bits):
    """Returns the points by label, with unit mean energy."""
    if shape == "psk":
        return psk(bits)
    rows = 1 << bits // 2 if shape == "qam" else 1
    re, im = (2 * np.argsort(gray(np.arange(n))) + 1 - n for n in ((1 << bits) // rows, rows))
    points = (re[:, None] + 1j * im).ravel()
    return points / np.sqrt(np.mean(abs(points) ** 2))


def points_of(scheme, cascade, direct=0, known=None):
    """Returns each label's received point, if the patterns are designed for the cascade `known`."""
    states = (ris.channel_state(each, direct) for each in (cascade, known) if each is not None)
    return distances.points_of(scheme, *states)


def misfit(points, wanted):
    """Returns the largest error, over the spacing, from the best shifted and turned `wanted`."""
    centred = points - points.mean()
    fitted = wanted * np.vdot(wanted, centred) / np.vdot(wanted, wanted)
    return abs(centred - fitted).max() / least_distance(fitted)


def rayleigh(seed=0, elements=256):
    return complex_normal(np.random.default_rng(seed), elements)


def line_of_sight(distance, source, target, **board):
    settings = {"distance": distance, "source_angle": source, "target_angle": target}
    link = describe("qam").link(**settings, **board or {"board": "opensourceris"})
    return link.scheme.surface, link.channel.state().cascade.ravel().astype(complex)


def edge_points(surface, cascade, directions=360):
    """Returns the point that reaches farthest in each direction."""
    options = np.outer(cascade, surface.states)
    turns = np.exp(-2j * np.pi * np.arange(directions) / directions)
    chosen = (turns[:, None, None] * options).real.argmax(2)
    return options[np.arange(len(cascade)), chosen].sum(1)


@pytest.mark.parametrize("shape", ["psk", "qam", "pam"])
@pytest.mark.parametrize("bits", [1, 2, 3, 4, 6])
def test_an_ideal_surface_makes_the_textbook_points_at_its_full_strength(shape, bits):
    cascade, direct, wanted = rayleigh(), 30 - 40j, textbook(shape, bits)
    focused = abs(cascade).sum() * direct / abs(direct)
    made = points_of(ris.qam(SURFACES["ideal"], bits=bits, shape=shape), cascade, direct)
    assert np.allclose(made, direct + focused * wanted / abs(wanted).max(), atol=1e-3)
    brought = points_of(
        ris.qam(SURFACES["ideal"], bits=bits, shape=shape, symbols_from="carrier"), cascade, direct
    )
    assert np.allclose(brought, (direct + focused) * wanted, atol=1e-3)


@each_surface
@pytest.mark.parametrize(("shape", "bits"), [("psk", 2), ("psk", 3), ("qam", 4), ("pam", 3)])
def test_any_states_make_the_gray_labelled_shape_from_a_plain_carrier(surface, shape, bits):
    scheme = ris.qam(surface, bits=bits, shape=shape)
    for seed in range(5):
        assert misfit(points_of(scheme, rayleigh(seed)), textbook(shape, bits)) < 0.06
    book = scheme.design(ris.channel_state(rayleigh()))
    assert book.probe_patterns.tolist() == list(range(1 << bits))
    assert np.all(book.probe_carriers == 1)
    if surface.states is None:
        assert np.allclose(abs(book.coefficients), 1, atol=1e-6)
    else:
        assert np.isin(book.coefficients, surface.states).all()


@pytest.mark.parametrize("row", ROWS, ids=lambda row: " ".join(f"{x:g}" for x in row.values()))
def test_a_one_bit_board_reaches_the_independent_models_distance(row):
    assert distance_db(ris.qam(BOARD, bits=int(row["bits"])), row) > row["qam_db"] - 0.5


def room_for(wanted, edge):
    """Returns the spacing of the largest copy of `wanted`, anywhere and at any angle, in `edge`."""
    from scipy.optimize import linprog
    from scipy.spatial import ConvexHull

    scale = abs(edge).max()
    sides = ConvexHull(np.c_[edge.real, edge.imag] / scale, qhull_options="QJ").equations
    normals, sizes = sides[:, 0] - 1j * sides[:, 1], []
    for turn in np.exp(1j * np.linspace(0, np.pi, 12, endpoint=False) + 1j * long_axis(edge)):
        extents = np.outer(normals, wanted * turn).real.max(1)
        found = linprog([0, 0, -1], np.c_[sides[:, :2], extents], -sides[:, 2], bounds=(-9, 9))
        sizes.append(found.x[2])
    return max(sizes) * scale * least_distance(wanted)


def long_axis(points):
    return np.angle(np.sum((points - points.mean()) ** 2)) / 2


@pytest.mark.parametrize(
    "board",
    [{"board": "openris"}, {"board": "opensourceris", "frequency": 5.2e9}],
    ids=["openris", "opensourceris"],
)
@pytest.mark.parametrize("place", [(0.7, 15, -15), (3, 0, 4), (30, -40, 5)])
def test_elsewhere_it_fills_the_region_that_a_linear_program_finds(board, place):
    surface, cascade = line_of_sight(*place, **board)
    edge = edge_points(surface, cascade, 120)
    for shape, bits in [("psk", 2), ("qam", 4)]:
        room = room_for(textbook(shape, bits), edge)
        assert least_distance(points_of(ris.qam(surface, bits=bits), cascade)) > 0.9 * room


@pytest.mark.parametrize("states", [UNEQUAL, np.exp(2j * np.pi * np.arange(3) / 3)])
def test_a_lopsided_region_is_filled_too(states):
    surface, cascade = ris.surface(16, 16, states=states), 1 + 0.2 * rayleigh()
    for shape, bits in [("psk", 1), ("qam", 4)]:
        room = room_for(textbook(shape, bits), edge_points(surface, cascade, 120))
        assert (
            least_distance(points_of(ris.qam(surface, bits=bits, shape=shape), cascade))
            > 0.9 * room
        )


@each_surface
@pytest.mark.parametrize("bits", [2, 3, 4, 5])
def test_the_best_shape_is_as_good_as_any(surface, bits):
    for cascade in (rayleigh(), 1 + 0.3 * rayleigh()):
        best, *others = (
            least_distance(points_of(ris.qam(surface, bits=bits, shape=shape), cascade))
            for shape in ("best", "psk", "qam", "pam")
        )
        assert best > 0.95 * max(others)


@pytest.mark.parametrize(("bits", "shape"), [(2, "psk"), (3, "qam"), (4, "qam")])
def test_on_the_carrier_the_best_shape_is_the_best_at_equal_mean_energy(bits, shape):
    scheme = ris.qam(ris.surface(1, 1), bits=bits, symbols_from="carrier")
    assert np.allclose(points_of(scheme, np.ones(1)), textbook(shape, bits))


def test_with_symbols_from_the_carrier_the_pattern_is_the_strongest_of_all():
    surface, cascade = ris.surface(1, 10, states=BOARD.states), rayleigh(elements=10)
    every = np.array(list(itertools.product(surface.states, repeat=10))) @ cascade
    points = points_of(ris.qam(surface, symbols_from="carrier"), cascade, 1j)
    assert abs(points) == pytest.approx(abs(every + 1j).max(), rel=1e-5)


@pytest.mark.parametrize("shape", ["best", "psk", "qam", "pam"])
@pytest.mark.parametrize("bits", [2, 4])
@pytest.mark.parametrize("gain", [1, 1e-15j, 0])
def test_a_one_bit_mirror_gives_pam_whatever_the_shape(shape, bits, gain):
    flat = np.ones(256)
    points = points_of(ris.qam(BOARD, bits=bits, shape=shape), flat, known=gain * flat)
    assert misfit(points, textbook("pam", bits)) < 0.06
    assert abs(points[:, None] - points).max() == pytest.approx(256 * abs(np.diff(BOARD.states)))


def test_a_design_for_a_flat_channel_keeps_points_apart_in_a_null_of_the_mirror():
    """Every row of elements sums to zero here, so patterns of whole rows would all coincide.

    PAM's two ends are such patterns, so one of them is left out.
    """
    scheme, nulls = ris.qam(BOARD, bits=3), np.tile(np.fft.fft(np.eye(16))[1:], 16)
    found = [least_distance(points_of(scheme, each, known=np.ones(256))[1:]) for each in nulls]
    assert np.median(found) > abs(np.diff(BOARD.states))  # This is one element's swing.


@pytest.mark.parametrize("surface", [BOARD, SURFACES["ideal"]], ids=["one bit", "ideal"])
@pytest.mark.parametrize("groups", [1, 2, 4, 16])
@pytest.mark.parametrize("bits", [2, 4])
def test_csi_of_few_groups_and_a_strong_direct_path_leave_the_points_spread(surface, groups, bits):
    for seed in range(10):
        cascade = rayleigh(seed, groups).repeat(256 // groups)
        points = points_of(ris.qam(surface, bits=bits), cascade, 10 * abs(cascade).sum())
        # PAM along the best axis always fits, and takes in at least 2 / pi of the gains.
        swing = abs(np.diff(surface.states))[0] if surface is BOARD else 2
        line = 2 / np.pi * abs(cascade).sum() * swing / (2**bits - 1)
        assert least_distance(points) > 0.9 * line


@pytest.mark.parametrize("states", [None, [1, -1], BOARD.states])
@pytest.mark.parametrize(("elements", "bits"), [(2, 2), (4, 3), (6, 4), (12, 6)])
@pytest.mark.parametrize("shape", ["best", "psk", "pam"])
def test_a_handful_of_elements_still_gives_distinct_points(states, elements, bits, shape):
    scheme = ris.qam(ris.surface(1, elements, states=states), bits=bits, shape=shape)
    for seed in range(20):
        assert least_distance(points_of(scheme, rayleigh(seed, elements))) > 1e-4


@pytest.mark.parametrize("name", ["ideal", "two bits"])
def test_without_focus_all_elements_take_the_symbols_phase(name):
    scheme = ris.qam(SURFACES[name], focus=False)
    for seed in range(2):
        book = scheme.design(ris.channel_state(rayleigh(seed), 1j))
        assert np.allclose(book.coefficients, psk(2)[:, None], atol=1e-6)


@each_surface
@pytest.mark.parametrize("options", [{"bits": 4, "shape": "qam"}, {"symbols_from": "carrier"}])
def test_without_focus_other_points_are_designed_for_a_flat_channel(surface, options):
    blind = ris.qam(surface, focus=False, **options).design(ris.channel_state(rayleigh()))
    flat = ris.qam(surface, **options).design(ris.channel_state(np.ones(256)))
    assert np.array_equal(blind.coefficients, flat.coefficients)


@pytest.mark.parametrize("symbols_from", ["surface", "carrier"])
@pytest.mark.parametrize(("snr_db", "hop_db"), [(-25, 0), (215, -120)])
def test_the_detector_decides_as_brute_force(target, symbols_from, snr_db, hop_db):
    paths = {"incident_gain_db": hop_db, "reflected_gain_db": hop_db, "direct_ratio": 0.5}
    scheme, channel = (
        ris.qam(BOARD, bits=4, shape="qam", symbols_from=symbols_from),
        ris.fading_channel(BOARD, **paths),
    )
    state, bits = channel.state(), np.random.default_rng(0).integers(0, 2, 4 * 501)
    book = scheme.design(state)
    received, csi = channel.propagate(book, *scheme.modulate(book, bits), snr_db)
    points = points_of(scheme, state.cascade.ravel(), state.direct.item())
    assert misfit(points, textbook("qam", 4)) < 0.06
    squares = abs(received.reshape(-1, 1) - points) ** 2
    assert_decides_as(scheme.detect(csi, received), squares)
    expected = max_log_llrs(squares, csi.noise_power)
    assert np.allclose(scheme.detect(csi, received, soft=True), expected, rtol=1e-3, atol=2e-3)


def test_a_frames_design_does_not_depend_on_the_frames_before():
    link = ris.qam(BOARD, bits=4), ris.fading_channel(BOARD, frame_length=64)
    one, three = (measure_ber(*link, -26, frames=300, jobs=jobs).errors for jobs in (1, 3))
    assert one == three > 0


@pytest.mark.parametrize(
    ("surface", "options", "message"),
    [
        (BOARD, {"bits": 0}, "`bits` must be from 1 to 12, but is 0"),
        (BOARD, {"shape": "star"}, "`shape` must be one of best, psk, qam, pam"),
        (BOARD, {"symbols_from": "both"}, "`symbols_from` must be one of surface, carrier"),
        (ris.surface(1, 3, phase_levels=2), {"bits": 4}, "needs 16 patterns.* make only 8"),
        (ris.surface(1, 1), {"shape": "pam"}, "one element cannot change its amplitude"),
        (ris.surface(512, 512, phase_levels=2), {"bits": 12}, "a table of coefficients may have"),
        (ris.surface(2, 2, polarizations=2), {}, "polarization"),
    ],
)
def test_bad_options_are_named(surface, options, message):
    with pytest.raises(ValueError, match=message):
        ris.qam(surface, **options)
