"""The other kinds of surface, and paths via two, against closed forms and NumPy."""

import dataclasses
import pickle

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris._dipoles import mutual_impedance
from gnuradio.ris.rates import Downlink, design, draws, quality
from gnuradio.ris.scenes import PathModel, Paths, PlacedSurface, Scene, Transmitter, User
from gnuradio.ris.study import measure_ber, sweep_rate
from scipy.linalg import block_diag

from downlinks import KIND_SCENE, rayleigh
from support import complex_normal, run_block

WAVELENGTH = 299_792_458 / 3e9
ACTIVE = {"kind": "active", "power_dbm": 0, "noise_dbm": -90}
KINDS = {
    "star": {"kind": "star"},
    "lossless star": {"kind": "star", "quadrature": True},
    "switched star": {"kind": "star", "split": "switched", "phase_levels": 4},
    "active": ACTIVE,
    "connected": {"connected": 5},
    "coupled": {"coupling": "dipoles", "pitch": WAVELENGTH / 4},
    "one-bit coupled": {"coupling": "dipoles", "pitch": WAVELENGTH / 3, "phase_levels": 2},
    "between": {},
}


def db(power):
    return 10 * np.log10(power)


def sinrs_of(source, snr_db, frames=1, **settings):
    batch = draws(source, frames)
    return quality(batch, design(batch, snr_db, **settings)).sinrs


def room(users, rows=6, columns=6, **surface):
    own = PlacedSurface(ris.surface(rows, columns, frequency=3e9, **surface))
    return Scene(
        Transmitter((5, -2, 1), power_dbm=0), [own], [User(each) for each in users], noise_dbm=-90
    )


def random_scene(kind, seed, antennas=(2, 1, 1), k=2):
    """`antennas` are those of the transmitter, and of each user."""
    rng, physics = np.random.default_rng(seed), KINDS[kind]
    surfaces = [
        PlacedSurface(
            ris.surface(3, 4, frequency=3e9, **physics), (0, 0, 0), (rng.uniform(-20, 20), 0, 0)
        )
    ]
    if kind == "between" or seed % 2:
        surfaces.append(PlacedSurface(ris.surface(2, 3, frequency=3e9), (0.3, -0.6, 0), (70, 0, 0)))
    places = rng.uniform((2, 0, -1), (4, 2, 1), (len(antennas), 3))
    places[1, 0] *= -1 if "star" in kind else 1
    hop = PathModel(k=k)
    paths = Paths(PathModel(k=k, gain_db=-35), hop, hop, between=hop if kind == "between" else None)
    users = [User(*each) for each in zip(places[1:], antennas[1:], strict=True)]
    return Scene(Transmitter(places[0], antennas[0], power_dbm=0), surfaces, users, paths, -90)


def matrices_of(surfaces, pattern):
    """Returns Phi towards the transmitter's side, and towards the other."""
    near, far = [], []
    for surface in surfaces:
        own, pattern = np.split(pattern, [surface.controls])
        for first in range(0, surface.elements, surface.connected):
            size = min(surface.connected, surface.elements - first)
            near.append(own[first * surface.connected :][: size**2].reshape(size, size))
            far.append(own[surface.elements + first] if surface.kind == "star" else near[-1])
    return block_diag(*near), block_diag(*far)


def plain_response(scene, state, pattern):
    sides = matrices_of([each.surface for each in scene.surfaces], pattern)
    coupling, rows = 0 * sides[0] if state.coupling is None else state.coupling, []
    is_behind = [user.position[0] < 0 for user in scene.users for _ in range(user.antennas)]
    for onward, phi in zip(state.reflected, (sides[each] for each in is_behind), strict=True):
        rows.append(
            onward @ np.linalg.solve(np.eye(len(phi)) - phi @ coupling, phi @ state.incident)
        )
    return state.direct + rows


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_a_design_is_physical_and_has_the_rates_of_plain_numpy(kind, seed):
    scene = random_scene(kind, seed, (3, 1, 1 + seed // 2))
    batch = draws(scene, 3)
    made = design(batch, 90, objective=["sum", "min"][seed % 2])
    for frame, (pattern, precoder, rates) in enumerate(
        zip(*made, quality(batch, made).rates, strict=True)
    ):
        state = pickle.loads(pickle.dumps(scene.channel().state(frame)))
        response = plain_response(scene, state, pattern)
        assert state.response(pattern) == pytest.approx(response, abs=1e-4 * abs(response).max())
        near, far = matrices_of(batch.surfaces, pattern)
        amplified = state.reflected[:, :12] @ near[:12] * (kind == "active")
        if kind == "active":  # Its noise is the receivers', and its budget is the transmit power.
            output = near[:12] @ np.hstack([state.incident @ precoder, np.eye(len(near))])
            assert 0.99e9 < (abs(output) ** 2).sum() < 1.00001e9
        else:
            both = np.vstack([near, far[:12] * ("star" in kind)])
            assert np.linalg.svd(both, compute_uv=False) == pytest.approx(1, abs=1e-5)
            assert near == pytest.approx(near.T, abs=1e-6)
        assert state.coupling is None or np.linalg.norm(state.coupling, 2) <= 1 + 1e-6
        heard = response @ precoder
        for user, own in enumerate(np.split(np.arange(len(heard)), [1])):
            rest = np.hstack([np.delete(heard[own], own, 1), amplified[own], np.eye(len(own))])
            total = np.hstack([heard[own][:, own], rest])
            sizes = [np.linalg.slogdet(each @ each.conj().T)[1] for each in (total, rest)]
            assert rates[user] == pytest.approx((sizes[0] - sizes[1]) / np.log(2), abs=2e-3)
    # The design passes the checks of a user's own, and beats random patterns.
    goal = {"objective": ["sum", "min"][seed % 2], "frames": 3}
    methods = {
        "copy": lambda *given: design(*given, objective=goal["objective"]),
        "joint": "joint",
        "random": "random",
    }
    copy, joint, random = (
        each.points[0].rate for each in sweep_rate(scene, methods=methods, **goal).curves
    )
    assert copy == pytest.approx(joint, rel=0.01)
    assert joint > random


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_exchanging_the_two_ends_transposes_the_channel(kind, seed):
    scene = random_scene(kind, 2 * seed, (2, 3), k=np.inf)
    [user], station = scene.users, scene.transmitter
    back = dataclasses.replace(
        scene, transmitter=Transmitter(user.position, 3), users=[User(station.position, 2)]
    )
    [pattern] = design(draws(scene), 90).coefficients
    there = scene.channel().state().response(pattern)
    assert (
        pytest.approx(there, abs=1e-4 * abs(there).max())
        == back.channel().state().response(pattern).T
    )


@pytest.mark.parametrize("physics", [{}, {"quadrature": True}, {"split": 0}, {"split": "switched"}])
def test_a_lone_user_behind_gets_what_its_mirror_image_gets(physics):
    behind = sinrs_of(room([(-3, 2, -1)], kind="star", **physics), 90)
    assert db(behind) == pytest.approx(db(sinrs_of(room([(3, 2, -1)]), 90)), abs=0.01)


def test_a_split_shares_the_power_and_a_design_finds_the_fair_one():
    def gains(**physics):
        batch = draws(room([(3, 2, -1), (-3, 2, -1)], kind="star", **physics))
        return abs(batch.response(design(batch, 0, objective="min").coefficients).ravel()) ** 2

    alone = sinrs_of(room([(3, 2, -1)]), 0).item()
    assert gains(split=0.3) / alone == pytest.approx([0.3, 0.7], rel=0.01)
    assert gains() / alone == pytest.approx([0.5, 0.5], rel=0.01)
    assert gains(quadrature=True) / alone == pytest.approx([0.5, 0.5], rel=0.01)
    assert gains(split="switched") / alone == pytest.approx([0.25, 0.25], rel=0.05)


def test_an_active_surface_has_its_published_snr():
    hop = PathModel(k=0, loss_db=70, exponent=0)
    active = room([(3, 2, 0)], 16, 16, kind="active", power_dbm=30, noise_dbm=-100)
    active, passive = (
        dataclasses.replace(x, paths=Paths(None, hop, hop), noise_dbm=-100)
        for x in (active, room([(3, 2, 0)], 16, 16))
    )
    assert db(sinrs_of(active, 130, 400).mean()) == pytest.approx(79.0, abs=0.1)
    assert db(sinrs_of(passive, 133.01, 400).mean()) == pytest.approx(39.1, abs=0.1)


@pytest.mark.parametrize("snr_db", [-40, 60])
@pytest.mark.parametrize(("elements", "block"), [(32, 2), (32, 5), (32, 32), (1024, 1024)])
def test_connected_blocks_reach_the_product_of_their_norms(elements, block, snr_db):
    batch = draws(rayleigh(elements, 1, 1, direct_db=10, connected=block), 2048 // elements)
    norms = [
        np.add.reduceat(abs(x.reshape(len(batch), -1)) ** 2, range(0, elements, block), 1)
        for x in (batch.incident, batch.reflected)
    ]
    best = abs(batch.direct).ravel() + np.sqrt(norms[0] * norms[1]).sum(1)
    assert db(quality(batch, design(batch, snr_db)).sinrs.ravel()) == pytest.approx(
        snr_db + 2 * db(best), abs=0.05
    )


def test_a_larger_block_never_lowers_the_mean_rate():
    sinrs = [sinrs_of(rayleigh(16, 3, 3, connected=block), -10, 40) for block in (1, 2, 4, 8, 16)]
    assert (np.diff(np.log2(1 + np.array(sinrs)).mean((1, 2))) > 0).all()


@pytest.mark.parametrize("kind", ["coupled", "one-bit coupled"])
def test_knowing_the_coupling_never_lowers_the_rate(kind):
    batch = draws(random_scene(kind, 1), 30)
    known, ignored = (
        quality(batch, design(batch, 90, ignore_coupling=x)).rates.sum(1) for x in (False, True)
    )
    assert (known > 0.999 * ignored).all()
    assert known.mean() > 1.02 * ignored.mean()


def test_dipoles_have_the_textbook_impedances():
    expected = [73.1 + 42.5j, 40.8 - 28.3j, -12.5 - 29.9j]
    assert mutual_impedance([0, 0.25, 0.5], 0, 0.5) == pytest.approx(expected, abs=0.1)
    assert mutual_impedance(0.5, 0, 0.25) == pytest.approx(-2.10 - 5.69j, abs=0.02)
    assert mutual_impedance(0, 0.5, 0.5) == pytest.approx(26.4 + 20.2j, abs=0.1)  # End to end.


@pytest.mark.parametrize(("pitch", "length"), [(0.1, 0.1), (0.25, 0.25), (0.5, 0.5), (0.5, 0.25)])
def test_dipoles_are_passive_and_widely_spaced_ones_are_not_coupled(pitch, length):
    def coupling(spacing):
        return ris.surface(
            5,
            6,
            frequency=3e9,
            pitch=spacing * WAVELENGTH,
            coupling="dipoles",
            dipole_wavelengths=length,
        ).coupling

    assert 0.3 < np.linalg.norm(coupling(pitch), 2) < 1 + 1e-5
    assert abs(coupling(500.3)).max() < 1e-3


def test_no_coupling_gives_the_diagonal_model():
    plain, coupled = (rayleigh(20, 2, 2, coupling=each) for each in (None, np.zeros((20, 20))))
    assert sinrs_of(coupled, -10, 20).mean() == pytest.approx(
        sinrs_of(plain, -10, 20).mean(), rel=0.01
    )


def test_1024_coupled_elements_are_solved():
    channel = ris.fading_channel(ris.surface(32, 32, coupling="dipoles"))
    state, pattern = channel.state(), np.exp(1j * np.arange(1024) ** 2)
    waves = np.linalg.solve(
        np.eye(1024) - pattern[:, None] * state.coupling, pattern * state.incident[:, 0]
    )
    assert state.response(pattern).item() == pytest.approx(state.reflected[0] @ waves, rel=1e-3)


@pytest.mark.parametrize("ohms", [50, 75])
def test_a_touchstone_file_gives_its_coupling_at_50_ohms(tmp_path, ohms):
    coupling = ris.surface(2, 3, coupling="dipoles").coupling.astype(complex)
    lines, unit = [f"# GHz S RI R {ohms}"], np.eye(6)
    for ghz, own in [(2, 1.2 * coupling), (4, 0.8 * coupling)]:
        impedances = 50 * np.linalg.solve(unit - own, unit + own)
        written = np.linalg.solve(impedances + ohms * unit, impedances - ohms * unit)
        lines += [
            f"{ghz} " * (k == 0) + " ".join(map(str, row.view(float)))
            for k, row in enumerate(written)
        ]
    (tmp_path / "board.s6p").write_text("\n".join(lines) + "\n")
    (tmp_path / "scene.toml").write_text(
        KIND_SCENE.format('rows = 2, columns = 3, coupling = "board.s6p"', "", 1)
    )
    [placed] = ris.files.read_scene(tmp_path / "scene.toml").surfaces
    assert placed.surface.coupling == pytest.approx(coupling, abs=1e-5)
    assert (
        pickle.loads(pickle.dumps(placed.surface))
        == placed.surface
        != ris.surface(2, 3, frequency=3e9)
    )
    with pytest.raises(ValueError, match=r"board\.s6p: it runs from 2 GHz to 4 GHz"):
        ris.surface(2, 3, frequency=5e9, coupling=tmp_path / "board.s6p")


def test_the_power_via_two_surfaces_grows_with_the_square_of_each():
    def power(first, second):
        surfaces = [
            PlacedSurface(ris.surface(first, first, frequency=3e9), (0, 0, 0), (45, 0, 0)),
            PlacedSurface(ris.surface(second, second, frequency=3e9), (0, 50, 0), (-135, 0, 0)),
        ]
        scene = Scene(
            Transmitter((60, 0, 0)), surfaces, [User((-60, 50, 0))], Paths(between=PathModel())
        )
        return sinrs_of(scene, 200).item()

    assert db([power(8, 4), power(4, 8), power(8, 8)]) - db(power(4, 4)) == pytest.approx(
        db([16, 16, 256]), abs=0.05
    )


@pytest.mark.parametrize("rate", [1e3, 20e6])
@pytest.mark.parametrize("kind", KINDS)
def test_the_reflector_has_the_response_and_the_noise_of_a_design(kind, rate):
    scene = random_scene(kind, 0, (1, 1, 1))
    channel, batch = scene.channel(frame_length=1 << 20), draws(scene)
    [pattern] = design(batch, 90).coefficients
    sinks = run_block(
        ris.reflector(channel, rate, 90, pattern=pattern), [np.ones(60_000, np.complex64)]
    )
    heard = np.array([sink.data()[100:] for sink in sinks])
    onward = batch.reflected[0] * pattern if kind == "active" else np.zeros((2, 1))
    covariance = np.eye(2) + onward @ onward.conj().T
    assert np.cov(heard) * 1e9 == pytest.approx(covariance, abs=0.02 * abs(covariance).max())
    expected = batch.response([pattern]).ravel()
    assert heard.mean(1) == pytest.approx(expected, abs=0.02 * abs(expected).max() + 5e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_the_reflector_focuses_as_a_design_does(kind):
    scene = random_scene(kind, 0, (1, 1), k=np.inf)
    scene = dataclasses.replace(scene, paths=dataclasses.replace(scene.paths, direct=None))
    batch = draws(scene)
    expected = abs(batch.response(design(batch, 90).coefficients).item())
    assert abs(ris.reflector(scene.channel(), 1e3, 90, focus=True).taps().item()) == pytest.approx(
        expected, rel=0.05
    )


def test_an_active_surfaces_noise_is_in_the_samples_and_the_csi():
    scene = room([(0.5, 0.2, 0)], **ACTIVE)
    channel, scheme = scene.channel(frame_length=40_000), ris.qam(scene.surface, bits=1)
    book = scheme.design(state := channel.state())
    for snr_db in (60, 90):
        heard, csi = channel.propagate(book, np.ones(40_000), np.zeros(40_000), snr_db)
        gain = 1e9 / (10 ** (snr_db / 10) * (abs(state.incident) ** 2).sum() + 36)
        noise = (1 + gain * (abs(state.reflected) ** 2).sum()) * 10 ** (-snr_db / 10)
        assert (heard.var(), csi.noise_power) == pytest.approx((noise, noise), rel=0.02, abs=0)
        assert abs(csi.probes[0, 0]) == pytest.approx(
            gain**0.5 * abs(state.cascade).sum(), rel=1e-4
        )


@pytest.mark.parametrize("name", ["qrm", "qam", "ssk", "kmeans", "sm"])
@pytest.mark.parametrize("physics", [{"coupling": "dipoles"}, ACTIVE])
def test_the_schemes_run_without_a_floor_and_both_engines_agree(name, physics):
    description = ris.schemes.describe(name)
    surface = ris.surface(2, 3, **physics) if name == "kmeans" else ris.surface(4, 6, **physics)
    scheme = description.make_scheme(surface)
    channel = ris.fading_channel(
        surface, transmitters=scheme.transmitters, receivers=scheme.receivers, frame_length=64
    )
    assert measure_ber(scheme, channel, 70, frames=20).errors == 0
    errors = [
        measure_ber(scheme, channel, -15, frames=20, engine=x).errors
        for x in ("kernel", "flowgraph")
    ]
    assert errors[0] == errors[1] > 0


def test_a_scheme_sends_through_a_star_surface_as_it_would_to_the_mirror_image():
    def errors(scene):
        return measure_ber(ris.qrm(scene.surface), scene.channel(), 78, frames=10).errors

    assert errors(room([(-3, 2, -1)], kind="star")) == errors(room([(3, 2, -1)])) > 0


@pytest.mark.parametrize(
    ("physics", "change", "cause"),
    [
        ({"kind": "star"}, lambda c: abs(c) * 0 + 1, "must split a power of 1"),
        ({"kind": "star", "split": 0.2}, lambda c: abs(c) * 0 + 0.5**0.5, "must keep its split"),
        ({"kind": "star", "quadrature": True}, lambda c: abs(c) * 0 + 0.5**0.5, "90° apart"),
        (
            {"connected": 2},
            lambda c: c * [1, 1, -1, 1] * 1.1,
            "block 0 must be symmetric and unitary",
        ),
        (ACTIVE, lambda c: c * [1, 0.5], "element 1 is to reflect"),
    ],
)
def test_an_own_design_is_held_to_its_kind(physics, change, cause):
    with pytest.raises(ValueError, match=cause):
        sweep_rate(
            room([(3, 2, 0)], 1, 2, **physics), methods=lambda *given: change(design(*given)[0])
        )


@pytest.mark.parametrize(
    ("physics", "cause"),
    [
        ({"kind": "magic"}, "`kind` must be one of passive, star, active"),
        ({"kind": "active"}, "needs `power_dbm` and `noise_dbm`"),
        ({"split": 0.5}, "whose `kind` is star"),
        ({"kind": "star", "split": "half"}, "`split` must be the share"),
        ({"connected": 17}, "`connected` must be from 1 to 16"),
        ({"coupling": "dipoles", "dipole_wavelengths": 0.6}, "would overlap"),
        ({"coupling": np.eye(3)}, "a port for each of the 16"),
        ({"coupling": 2 * np.eye(16)}, "must be passive"),
        ({"coupling": complex_normal(np.random.default_rng(0), 16, 16) / 20}, "reciprocal"),
        ({"rows": 600, "coupling": "dipoles"}, "may have 2048 elements"),
        ({"rows": 600, "connected": 2400}, "from 1 to 2048"),
    ],
)
def test_a_mistake_is_named(physics, cause):
    with pytest.raises(ValueError, match=cause):
        ris.surface(**{"rows": 4, "columns": 4} | physics)


def test_a_path_between_surfaces_cannot_amplify():
    scene = random_scene("between", 0)
    lossless = dataclasses.replace(scene.paths, between=PathModel(loss_db=3, exponent=0))
    with pytest.raises(ValueError, match=r"would gain 15\.6 dB"):
        Downlink(dataclasses.replace(scene, paths=lossless))


def test_saving_draws_says_that_a_file_forgets_the_kind(tmp_path):
    with pytest.warns(UserWarning, match="hops of a connected surface, but .* as a passive"):
        ris.rates.write_draws(room([(3, 2, 0)], connected=4), 1, tmp_path / "draws.npz")


@pytest.mark.parametrize("kind", ["star", "active", "connected", "coupled"])
def test_a_noisy_estimate_is_a_channel_of_cascades_that_can_be_pickled(kind):
    channel = random_scene(kind, seed=1).channel()
    estimate = pickle.loads(pickle.dumps(ris.imperfect_feedback(channel, error_db=0).feedback()))
    pattern = np.exp(1j * np.arange(channel.elements))
    expected = estimate.direct + np.einsum("rnt,n->rt", estimate.cascade, pattern)
    assert estimate.response(pattern) == pytest.approx(expected, rel=1e-3, abs=1e-12)
