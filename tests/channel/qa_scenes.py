"""A scene's channel, against the geometric channel and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.scenes import PathModel, Paths, PlacedSurface, Scene, Transmitter, User
from matplotlib.figure import Figure
from scipy import stats

from scenes import WAVELENGTH, grid, two_surfaces
from support import complex_normal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LAW = {"loss_db": 30, "exponent": 2.2}


def law_db(metres):
    return -30 - 22 * np.log10(metres)


def line(centre, count):
    return np.add(centre, np.outer(np.arange(count) - (count - 1) / 2, [0, WAVELENGTH / 2, 0]))


def test_every_field_means_what_the_geometric_channels_argument_does():
    shared = {
        "scatterers": 9,
        "angular_spread_deg": 8,
        "doppler_per_frame": 0.1,
        "delay_spread": 1e-7,
    }
    shared["delay_profile"] = "TDL-B"
    scene = Scene(
        Transmitter((3, -1, 0), antennas=3, gain_dbi=10, aim=(0, 1, 0), roll_deg=10),
        [PlacedSurface(grid(), (0, 0.5, 0), (10, 20, 30), element_exponent=1)],
        [User([(3, 4, 0), (2, 4, 1)], gain_dbi=6, aim=(0, 0, 1), roll_deg=-25)],
        Paths(PathModel(k=1, gain_db=-9), PathModel(k=2), PathModel(k=3), **shared),
    )
    channel = ris.geometric_channel(
        grid(),
        line((3, -1, 0), 3),
        [(3, 4, 0), (2, 4, 1)],
        **{"source_gain_dbi": 10, "source_aim": (0, 1, 0), "source_roll_deg": 10},
        **{"receiver_gain_dbi": 6, "receiver_aim": (0, 0, 1), "receiver_roll_deg": -25},
        **{"surface_position": (0, 0.5, 0), "surface_orientation_deg": (10, 20, 30)},
        **{"direct_k": 1, "incident_k": 2, "reflected_k": 3, "direct_gain_db": -9},
        **shared,
        element_exponent=1,
        seed=4,
    )
    ours, theirs = (each.state(5, offset_hz=1e6) for each in (scene.channel(seed=4), channel))
    assert np.allclose(ours.cascade, theirs.cascade, rtol=1e-5, atol=0)
    assert np.allclose(ours.direct, theirs.direct, rtol=1e-5, atol=0)


@pytest.mark.parametrize("offset_hz", [0, 1e8])
@pytest.mark.parametrize(
    "paths", [{}, {"incident": PathModel(**LAW), "reflected": PathModel(gain_db=3)}]
)
def test_two_surfaces_give_the_sum_of_two_separate_ones(offset_hz, paths):
    measured = ris.board("opensourceris", rows=2, columns=3)
    ideal = ris.surface(4, 6, frequency=measured.frequency)
    both = two_surfaces(ideal, measured, **paths)
    first = replace(both, surfaces=both.surfaces[:1])
    second = replace(both, surfaces=both.surfaces[1:], paths=replace(both.paths, direct=None))
    rng = np.random.default_rng(0)
    patterns = np.exp(2j * np.pi * rng.random(24)), measured.states[rng.integers(2, size=6)]
    apart = [
        each.channel().response(own, [offset_hz])
        for each, own in zip([first, second], patterns, strict=True)
    ]
    assert abs(apart[1]).min() > 1e-3 * abs(apart[0]).max()
    together = both.channel().response(np.concatenate(patterns), [offset_hz])
    assert np.allclose(together, sum(apart), rtol=1e-5, atol=0)
    assert both.channel().surfaces == [ideal, measured]


def test_the_receive_antennas_are_the_users_in_order():
    scene = two_surfaces()
    whole, parts = (
        scene.channel().state(),
        [replace(scene, users=[u]).channel().state() for u in scene.users],
    )
    assert np.array_equal(whole.cascade, np.concatenate([each.cascade for each in parts]))
    assert np.array_equal(whole.direct, np.concatenate([each.direct for each in parts]))
    assert np.allclose(scene.channel().receiver_positions(), [*line((3, 4, 0.5), 2), (5, 2, -1)])


def test_with_two_polarizations_all_v_elements_come_first():
    surfaces = [
        PlacedSurface(grid(polarizations=2)),
        PlacedSurface(grid(2, 3, polarizations=2), (0, 1, 1)),
    ]
    scene = Scene(Transmitter((3, -1, 0)), surfaces, [User((3, 4, 0.5), roll_deg=30)])
    one, other = (replace(scene, surfaces=[each]).channel().state().cascade for each in surfaces)
    parts = [one[:, :24], other[:, :6], one[:, 24:], other[:, 6:]]
    assert np.array_equal(scene.channel().state().cascade, np.concatenate(parts, axis=1))


def test_a_map_of_two_surfaces_agrees_with_their_channel():
    scene = replace(two_surfaces(incident=PathModel(gain_db=-3, **LAW)), users=[User((3, 4, 0.5))])
    pattern, place = np.exp(2j * np.pi * np.random.default_rng(0).random(30)), (2, 1, -1)
    there = replace(scene, users=[User(place)]).channel().state().response(pattern)
    assert np.allclose(scene.channel().gains_at(pattern, place), there[0], rtol=1e-5, atol=0)


def test_two_surfaces_scatter_independently():
    scene = Scene(
        Transmitter((3, 0, 0)),
        [PlacedSurface(grid(1, 1))] * 2,
        [User((3, 4, 0))],
        Paths(reflected=PathModel(k=0)),
    )
    channel = scene.channel()
    one, other = np.transpose([channel.state(frame).cascade.ravel() for frame in range(400)])
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.15


def test_a_loss_law_gives_a_plane_wave_without_patterns():
    law, source, user = PathModel(**LAW), np.array([30, -30, 10]), np.array([20, 5, -8])
    ends = Transmitter(source, antennas=2), [PlacedSurface(grid())], [User(user)]
    state = Scene(*ends, Paths(law, law, replace(law, gain_db=-4))).channel().state()
    rows, columns = np.indices((4, 6)).reshape(2, -1)
    elements = np.c_[0 * rows, columns - 2.5, 1.5 - rows] * WAVELENGTH / 2

    def wave(apart, offsets):
        metres = np.linalg.norm(apart)
        turns = (metres + offsets @ apart / metres) / WAVELENGTH
        return 10 ** (law_db(metres) / 20) * np.exp(-2j * np.pi * turns)

    antennas = line((0, 0, 0), 2)
    assert np.allclose(
        state.incident, wave(source, antennas - elements[:, None]), rtol=1e-4, atol=0
    )
    assert np.allclose(state.reflected[0], wave(user, -elements) * 10**-0.2, rtol=1e-4, atol=0)
    assert np.allclose(state.direct[0], wave(source - user, antennas), rtol=1e-4, atol=0)


def test_under_a_loss_law_the_scattering_is_rician_and_independent():
    ends = (
        Transmitter((30, 0, 0)),
        [PlacedSurface(grid(pitch=0.005))],
        [User((0.1, 20, 0), antennas=2)],
    )
    channel = Scene(*ends, Paths(reflected=PathModel(k=3, **LAW))).channel()
    hops = np.array([channel.state(frame).reflected.ravel() for frame in range(2000)])
    hops /= 10 ** (law_db(20) / 20)
    assert np.allclose(abs(hops.mean(0)) ** 2, 0.75, atol=0.07)
    assert np.allclose(np.cov(hops.T), np.eye(48) / 4, atol=0.03)


@pytest.mark.parametrize("area", [{"radius": 10}, {"box": (30, 70, 4)}])
def test_users_are_placed_uniformly_and_anew_in_each_frame(area):
    law, centre = PathModel(**LAW), np.array([20, 5, -20])
    ends = Transmitter((100, -100, 0)), [PlacedSurface(grid(1, 2))], [User(centre, count=2, **area)]
    channel = Scene(*ends, Paths(law, law, law)).channel()
    places = np.array([channel.receiver_positions(frame) for frame in range(1000)])
    x, y, z = (places - centre).reshape(-1, 3).T
    if "radius" in area:
        assert not z.any()
        shares = [(x**2 + y**2) / 100, np.arctan2(y, x) / (2 * np.pi) + 0.5]
    else:
        shares = [x / 30 + 0.5, y / 70 + 0.5, z / 4 + 0.5]
    assert all(stats.kstest(each, "uniform").pvalue > 0.001 for each in shares)
    assert abs(np.corrcoef(places[:, :, 0].T)[0, 1]) < 0.1
    assert channel.fades
    gains_db = 20 * np.log10(abs(channel.state(7).reflected[:, 0]))
    assert np.allclose(gains_db, law_db(np.linalg.norm(places[7], axis=1)), atol=1e-4)


def test_a_moving_user_has_the_band_of_one_who_stands_there():
    moving = replace(two_surfaces(), users=[User((3, 3, 0), radius=2)])
    channel, offsets, pattern = (
        moving.channel(frame_length=1 << 20),
        np.linspace(-8e7, 8e7, 9),
        np.ones(30),
    )
    for frame in (0, 3):
        still = replace(moving, users=[User(channel.receiver_positions(frame)[0])]).channel()
        assert np.allclose(
            channel.response(pattern, offsets, frame),
            still.response(pattern, offsets),
            rtol=1e-5,
            atol=0,
        )
    taps = ris.reflector(channel, 2e8).taps()[0, 0]
    found = np.exp(-2j * np.pi * np.outer(offsets / 2e8, range(len(taps)))) @ taps
    assert np.allclose(
        abs(found), abs(channel.response(pattern, offsets)[:, 0, 0]), rtol=0.02, atol=0
    )


def test_a_moving_user_is_never_placed_on_an_antenna():
    ends = Transmitter((3, 0, 0)), [PlacedSurface(grid())], [User((3, 0, 0), radius=WAVELENGTH / 5)]
    channel = Scene(*ends, Paths(PathModel())).channel()
    distances = [np.linalg.norm(channel.receiver_positions(k) - (3, 0, 0)) for k in range(50)]
    assert min(distances) >= WAVELENGTH / 10
    assert all(np.isfinite(channel.state(k).direct).all() for k in range(50))


@pytest.mark.parametrize("hop", [PathModel(), PathModel(**LAW)])
def test_a_surface_gives_nothing_to_a_user_behind_it(hop):
    cascade = (
        replace(two_surfaces(reflected=hop), users=[User((3, 9, 0))]).channel().state().cascade
    )
    assert (cascade[0, :24].all(), cascade[0, 24:].any()) == (True, False)


def test_a_directive_antenna_without_an_aim_gets_a_warning_beside_two_surfaces():
    scene = replace(two_surfaces(), transmitter=Transmitter((3, -1, 0), gain_dbi=10))
    with pytest.warns(UserWarning, match="give it an aim"):
        scene.channel()
    replace(scene, transmitter=replace(scene.transmitter, aim=(0, 0, 0))).channel()


def test_surfaces_count_as_one_only_if_they_have_the_same_states():
    alike = two_surfaces(grid(phase_levels=2), grid(2, 6, phase_levels=2))
    assert alike.surface == grid(6, 6, phase_levels=2)
    assert two_surfaces().surface == grid(1, 30)
    mixed = two_surfaces(grid(phase_levels=2), grid(phase_levels=4))
    for use in (lambda: mixed.surface, lambda: ris.reflector(mixed.channel(), 1e6)):
        with pytest.raises(ValueError, match="same states, but surfaces 0 and 1 differ"):
            use()


HOPS = {
    "fading": lambda: ris.fading_channel(grid(), transmitters=2, receivers=3),
    "echoes after the surface": lambda: ris.fading_channel(grid(), receivers=2, delay_spread=1e-7),
    "echoes before it": lambda: ris.fading_channel(grid(), reflected_k=np.inf, delay_spread=1e-7),
    "scene": lambda: two_surfaces(incident=PathModel(k=1), delay_spread=1e-7).channel(),
    "delayed": lambda: ris.imperfect_feedback(ris.fading_channel(grid()), delay_frames=1),
}


@pytest.mark.parametrize("make", HOPS.values(), ids=HOPS)
def test_the_cascade_is_the_product_of_the_hops(make):
    channel = make()
    for state in (channel.state(2), channel.state(2, offset_hz=3e6), channel.feedback(2)):
        product = state.reflected[:, :, None] * state.incident
        assert np.allclose(product, state.cascade, rtol=0, atol=1e-5 * abs(product).max())


def test_a_channel_that_knows_only_cascades_has_no_hops(tmp_path):
    h, g = complex_normal(np.random.default_rng(0), 2, 8, 3)
    np.savez(tmp_path / "hops.npz", H=h[:, None], G=g[None])
    np.savez(tmp_path / "cascades.npz", C=(h * g)[None, :, None])
    state = ris.files.read_channel(tmp_path / "hops.npz").state(1)
    assert np.allclose([state.incident[:, 0], state.reflected[0]], [h[:, 1], g[:, 1]])
    for state in [
        ris.files.read_channel(tmp_path / "cascades.npz").state(),
        ris.imperfect_feedback(ris.fading_channel(grid()), error_db=-10).feedback(),
        ris.mirror_channel().state(),
        ris.channel_state([1, 2]),
    ]:
        assert state.incident is state.reflected is None


def test_a_states_response_is_the_channels_formula():
    state, patterns = (
        two_surfaces().channel().state(),
        complex_normal(np.random.default_rng(0), 4, 5, 30),
    )
    expected = state.direct + state.reflected @ (patterns[..., None] * state.incident)
    assert np.allclose(state.response(patterns), expected, rtol=1e-5, atol=0)
    with pytest.raises(ValueError, match="each of the 30 elements"):
        state.response(np.ones((30, 2)))


def test_the_floor_plan_has_each_part_and_where_it_faces():
    axes = two_surfaces().plot(Figure().subplots())
    named = {
        note.get_text().split("\n")[0]: tuple(note.xy) for note in axes.texts if note.get_text()
    }
    assert named == {
        "transmitter": (3, -1),
        "surface 0": (0, 0),
        "surface 1": (4, 7),
        "user 0": (3, 4),
        "user 1": (5, 2),
    }
    arrows = {
        tuple(note.xy): np.sign(np.round(note.xyann)).tolist()
        for note in axes.texts
        if not note.get_text()
    }
    assert (arrows[0, 0], arrows[4, 7]) == ([1, 0], [0, -1])
