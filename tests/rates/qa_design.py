"""The optimizer of rates, against closed forms, brute force and WMMSE."""

import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris import _ris
from gnuradio.ris.bench._rates import wmmse_design
from gnuradio.ris.optimizer import optimize
from gnuradio.ris.rates import Design, Downlink, design, draws, quality
from gnuradio.ris.scenes import PathModel, Paths, PlacedSurface, Scene, Transmitter, User

from downlinks import THREE_USERS, of_arrays, plain_rates, rayleigh, water_filled
from support import complex_normal

GOALS = list(itertools.product(["sum", "min"], ["mmse", "zf"]))


def rates_of(batch, snr_db, **settings):
    return quality(batch, design(batch, snr_db, **settings)).rates


def no_surface(batch):
    return {"coefficients": np.zeros((len(batch), batch.elements))}


@pytest.mark.parametrize(("objective", "precoder"), GOALS)
@pytest.mark.parametrize(("receivers", "users"), [(1, 1), (3, 1), (3, 3), (4, 2)])
def test_the_rates_are_those_of_plain_numpy_within_the_power(receivers, users, objective, precoder):
    downlink = rayleigh(19, 5, receivers, users, direct_db=5)
    batch = draws(downlink, range(3, 9))
    made = design(batch, -10, objective=objective, precoder=precoder)
    assert abs(made.coefficients) == pytest.approx(1, abs=1e-6)
    assert (abs(made.precoder) ** 2).sum((1, 2)) == pytest.approx(0.1)
    for frame, pattern, own, rates in zip(
        batch.frames, *made, quality(batch, made).rates, strict=True
    ):
        state = downlink.channel.state(frame)
        response = state.direct + state.reflected @ np.diag(pattern) @ state.incident
        assert rates == pytest.approx(plain_rates(response, own, downlink.antennas), abs=1e-4)


@pytest.mark.parametrize("direct_db", [None, 10])
def test_one_antenna_at_each_end_is_co_phased(direct_db):
    batch = draws(rayleigh(50, 1, 1, direct_db=direct_db), 20)
    best = abs(batch.direct).ravel() + abs(batch.cascade).sum((1, 2, 3))
    assert rates_of(batch, -20).ravel() == pytest.approx(np.log2(1 + best**2 / 100), rel=1e-5)


@pytest.mark.parametrize(
    "surface", [ris.surface(1, 300, phase_levels=2), ris.board("opensourceris")]
)
def test_a_few_states_reach_the_exact_focusing(surface):
    channel = ris.fading_channel(surface)
    states = [channel.state(frame) for frame in range(20)]
    best = [abs(each.response(optimize(surface, each).coefficients).item()) for each in states]
    exact = np.log2(1 + np.square(best) / 1000).mean()
    assert 0.99 * exact < rates_of(draws(channel, 20), -30).mean() <= exact * (1 + 1e-6)


@pytest.mark.parametrize("snr_db", [-150, -20, 0, 60])
@pytest.mark.parametrize(("antennas", "receivers"), [(4, 3), (2, 5)])
def test_a_lone_user_gets_its_capacity(antennas, receivers, snr_db):
    batch = draws(rayleigh(16, antennas, receivers, 1), 5)
    made = design(batch, snr_db)
    assert made.precoder.shape == (5, antennas, min(antennas, receivers))
    for response, [rate] in zip(
        batch.response(made.coefficients), quality(batch, made).rates, strict=True
    ):
        gains = 10 ** (snr_db / 10) * np.linalg.svd(response, compute_uv=False) ** 2
        expected = gains[0] / np.log(2) if snr_db < -100 else water_filled(gains).sum()
        assert rate == pytest.approx(expected, rel=1e-6, abs=0)


def test_no_element_can_improve_a_lone_users_capacity():
    batch = draws(rayleigh(12, 3, 3, 1, direct_db=0), 4)
    made = design(batch, -5, steps=5000)
    reached = quality(batch, made).rates
    for element, turn in itertools.product(range(12), [0.1, -0.1, 2, -2]):
        other = made.coefficients * np.exp(1j * turn * (np.arange(12) == element))
        assert (rates_of(batch, -5, coefficients=other) < reached + 1e-4).all()


@pytest.mark.parametrize("snr_db", [-10, 20])
def test_zero_forcing_is_the_pseudo_inverse_with_the_best_powers(snr_db):
    weights = np.array([1, 2, 0.5])
    batch = draws(rayleigh(4, 4, 3, weights=weights, direct_db=0), 8)
    gains = 10 ** (snr_db / 10) / (abs(np.linalg.pinv(batch.direct.astype(complex))) ** 2).sum(1)
    made = design(batch, snr_db, precoder="zf", **no_surface(batch))
    assert abs(batch.direct @ made.precoder * (1 - np.eye(3))).max() < 1e-8
    expected = [water_filled(each, weights) @ weights for each in gains]
    assert quality(batch, made).rates @ weights == pytest.approx(expected, rel=1e-4)

    batch = dataclasses.replace(batch, weights=[1, 1, 1])
    fair = rates_of(batch, snr_db, precoder="zf", objective="min", **no_surface(batch))
    assert fair.min(1) == pytest.approx(np.log2(1 + 1 / (1 / gains).sum(1)), rel=1e-3)


@pytest.mark.parametrize(("antennas", "snr_db"), [(4, 0), (4, 30), (2, 10)])
def test_the_least_rate_is_that_of_the_known_fixed_point(antennas, snr_db):
    batch = draws(rayleigh(4, antennas, 3, direct_db=0), 6)
    rates = rates_of(batch, snr_db, objective="min", **no_surface(batch))
    for channel, own in zip(batch.direct.astype(complex) * 10 ** (snr_db / 20), rates, strict=True):
        powers = np.ones(3) / 3
        for _ in range(3000):  # Schubert and Boche's balancing of the uplink's SINRs.
            covariance = np.eye(antennas) + channel.conj().T * powers @ channel
            shares = (
                powers * (channel @ np.linalg.solve(covariance, channel.conj().T)).diagonal().real
            )
            sinrs = shares / (1 - shares)
            powers = powers / sinrs**0.5 / (powers / sinrs**0.5).sum()
        assert own == pytest.approx(np.log2(1 + sinrs), rel=1e-3)


def test_weights_set_the_proportions_of_fair_rates_and_shift_a_sum():
    batch = draws(rayleigh(32, 4, 3, weights=[3, 1, 0]), 20)
    fair = rates_of(batch, -15, objective="min")
    assert fair[:, 0] == pytest.approx(3 * fair[:, 1], rel=2e-3)
    heavy, light, none = rates_of(batch, -15).mean(0)
    assert heavy > 1.5 * light
    assert none == 0


@pytest.mark.parametrize(
    ("source", "snr_db"),
    [
        (rayleigh(40, 4, 4), -22),
        (rayleigh(40, 3, 5, weights=[1, 2, 3, 1, 1]), -10),
        (THREE_USERS, 105),
    ],
)
def test_it_reaches_at_least_what_wmmse_does(source, snr_db):
    batch = draws(ris.files.read_scene(source) if source is THREE_USERS else source, 60)
    theirs = (quality(batch, wmmse_design(batch, snr_db, 300)).rates @ batch.weights).mean()
    assert theirs < (rates_of(batch, snr_db) @ batch.weights).mean() < 1.1 * theirs


@pytest.mark.parametrize("objective", ["sum", "min"])
@pytest.mark.parametrize(
    ("source", "snr_db"),
    [
        (rayleigh(100, 4, 4), -35),
        (rayleigh(100, 4, 4), -10),
        (rayleigh(64, 4, 4, 1), -20),
        (rayleigh(64, 2, 2, phase_levels=2), -20),
        (THREE_USERS, 105),
    ],
)
def test_ten_times_the_steps_gain_less_than_half_a_percent(source, snr_db, objective):
    batch = draws(ris.files.read_scene(source) if source is THREE_USERS else source, 150)
    usual, long, short = (
        getattr(rates_of(batch, snr_db, objective=objective, **steps), objective)(1).mean()
        for steps in ({}, {"steps": 2000}, {"steps": 1})
    )
    assert short < usual
    assert usual > 0.995 * long


@pytest.mark.parametrize(
    ("elements", "antennas", "receivers", "users", "objective", "snr_db"),
    [
        (12, 1, 1, 1, "sum", -15),
        (12, 2, 2, 1, "sum", -5),
        (10, 3, 3, 3, "sum", -10),
        (10, 2, 3, 3, "sum", 10),
        (10, 2, 2, 2, "min", 0),
        (8, 4, 4, 4, "min", -5),
    ],
)
def test_one_bit_elements_come_within_2_percent_of_brute_force(
    elements, antennas, receivers, users, objective, snr_db
):
    downlink = rayleigh(elements, antennas, receivers, users, direct_db=3, phase_levels=2)
    patterns, best = np.array(list(itertools.product([1, -1], repeat=elements))), []
    for frame in range(12):
        own = draws(downlink, range(frame, frame + 1))
        gains = {
            name: getattr(own, name).repeat(len(patterns), 0)
            for name in ("direct", "incident", "reflected")
        }
        copies = dataclasses.replace(own, frames=range(len(patterns)), **gains)
        rates = rates_of(copies, snr_db, objective=objective, coefficients=patterns)
        best.append(getattr(rates, objective)(1).max())
    ours = getattr(rates_of(draws(downlink, 12), snr_db, objective=objective), objective)(1)
    assert 0.98 * np.mean(best) < ours.mean() < 1.001 * np.mean(best)


def test_each_surface_keeps_to_its_own_elements():
    lossy = [0.9, 0.4j, -0.6]
    surfaces = [
        PlacedSurface(ris.surface(3, 4, frequency=3e9), (0, -1, 0)),
        PlacedSurface(ris.surface(4, 4, frequency=3e9, states=lossy, stuck={5: 1}), (0, 1, 0)),
    ]
    paths = Paths(PathModel(k=0, gain_db=-40), PathModel(k=1), PathModel(k=1))
    scene = Scene(Transmitter((3, 0, 0), 3), surfaces, [User((2, 2, 0), count=2, radius=1)], paths)
    batch = draws(scene, 10)
    made = design(batch, 90)
    assert abs(made.coefficients[:, :12]) == pytest.approx(1, abs=1e-6)
    assert set(made.coefficients[:, 12:].ravel()) == set(np.complex64(lossy))
    assert set(made.coefficients[:, 17]) == {np.complex64(0.4j)}
    for frame, (pattern, response) in enumerate(zip(made[0], batch.response(made[0]), strict=True)):
        assert scene.channel().state(frame).response(pattern) == pytest.approx(response, rel=1e-4)
    for part in (slice(12), slice(12, None)):
        alone = made.coefficients.copy()
        alone[:, part] = 0
        assert rates_of(batch, 90, coefficients=alone).sum() < quality(batch, made).rates.sum()


@pytest.mark.parametrize("surface", [ris.surface(4, 8), ris.board("opensourceris")])
def test_one_pattern_serves_a_band_better_than_that_of_the_carrier(surface):
    channel = ris.fading_channel(surface, transmitters=2, receivers=2, delay_spread=30e-9)
    downlink = Downlink(channel, users=2, bandwidth=100e6, subcarriers=6)
    batch = draws(downlink, 4)
    made = design(batch, -20)
    assert (abs(made.precoder) ** 2).sum((2, 3)) == pytest.approx(np.full((4, 6), 0.01))
    rates = quality(batch, made).rates
    for frame, (pattern, precoders) in enumerate(zip(*made, strict=True)):
        responses = channel.response(pattern, downlink.offsets_hz, frame)
        expected = np.mean(
            [plain_rates(*each, [1, 1]) for each in zip(responses, precoders, strict=True)], 0
        )
        assert rates[frame] == pytest.approx(expected, abs=1e-4)
    narrow = design(draws(Downlink(channel, users=2), 4), -20).coefficients
    assert rates.sum() > 1.1 * rates_of(batch, -20, coefficients=narrow).sum()


def hops(receivers=3, antennas=4, elements=12, frames=6):
    rng = np.random.default_rng(2)
    shapes = (receivers, antennas), (elements, antennas), (receivers, elements)
    return [complex_normal(rng, frames, *shape) for shape in shapes]


@pytest.mark.parametrize(("objective", "precoder"), GOALS)
@pytest.mark.parametrize("gain_db", [-200, -100])
def test_only_the_product_of_gain_and_power_matters(tmp_path, gain_db, objective, precoder):
    d, h, g = hops()
    factor, goal = 10 ** (gain_db / 20), {"objective": objective, "precoder": precoder}
    plain = rates_of(draws(of_arrays(tmp_path, d, h, g, users=3), 6), 0, **goal)
    weak = draws(of_arrays(tmp_path, d * factor, h * factor**0.5, g * factor**0.5, users=3), 6)
    assert rates_of(weak, -gain_db, **goal).mean() == pytest.approx(plain.mean(), rel=3e-3)
    # Far below the noise, a rate is proportional to the power.
    faint, fainter = (rates_of(weak, each - gain_db, **goal).mean() for each in (-80, -200))
    assert fainter / faint == pytest.approx(1e-12, rel=0.01, abs=0)


@pytest.mark.parametrize(("objective", "precoder"), GOALS)
def test_each_user_gains_a_bit_for_3_db_at_a_very_high_snr(tmp_path, objective, precoder):
    batch = draws(of_arrays(tmp_path, *hops(), users=3), 6)
    low, high = (
        rates_of(batch, x, objective=objective, precoder=precoder).mean() for x in (60, 160)
    )
    assert high - low == pytest.approx(100 / 3.0103, abs=0.3)


@pytest.mark.parametrize(("objective", "precoder"), GOALS)
def test_a_silent_user_gets_nothing_and_costs_nothing(tmp_path, objective, precoder):
    d, h, g = hops()
    goal = {"objective": objective, "precoder": precoder}
    two = rates_of(draws(of_arrays(tmp_path, d[:, 1:], h, g[:, 1:], users=2), 6), 0, **goal)
    d[:, 0] = g[:, 0] = 0
    d[5] = h[5] = 0
    batch = draws(of_arrays(tmp_path, d, h, g, users=3), 6)
    made = design(batch, 0, **goal)
    three = quality(batch, made).rates
    assert not three[:, 0].any()
    assert not three[5].any()
    assert three[:5, 1:].mean() == pytest.approx(two[:5].mean(), rel=0.01)
    assert (abs(made.precoder) ** 2).sum((1, 2)) == pytest.approx(1)


def test_users_200_db_apart_get_the_same_fair_rate(tmp_path):
    d, h, g = hops()
    d[:, 0], g[:, 0] = d[:, 0] * 1e-10, g[:, 0] * 1e-10
    batch = draws(of_arrays(tmp_path, d, h, g, users=3), 6)
    alone = rates_of(dataclasses.replace(batch, weights=[1, 0, 0]), 80)[:, 0]
    assert rates_of(batch, 80, objective="min").min(1).mean() == pytest.approx(
        alone.mean(), rel=0.02, abs=0
    )


@pytest.mark.parametrize("snr_db", [-20, 20, 200])
def test_users_in_one_place_share_one_stream(tmp_path, snr_db):
    d, h, g = hops(receivers=1)
    alone = rates_of(draws(of_arrays(tmp_path, d, h, g), 6), snr_db).ravel()
    batch = draws(of_arrays(tmp_path, d.repeat(3, 1), h, g.repeat(3, 1), users=3), 6)
    assert rates_of(batch, snr_db).sum(1).mean() == pytest.approx(alone.mean(), rel=0.01)
    snr = 2**alone - 1
    shared = np.log2(1 + snr / (3 + 2 * snr)).mean()
    assert rates_of(batch, snr_db, objective="min").min(1).mean() == pytest.approx(shared, rel=0.02)
    assert np.isfinite(rates_of(batch, snr_db, precoder="zf")).all()


def test_cascades_alone_give_the_design_of_their_hops():
    channel = rayleigh(30, 3, 2, direct_db=0).channel
    own = ris.custom_channel(channel.surfaces[0], lambda seed, frame: channel.state(frame))
    cascades, both = (draws(Downlink(each, users=2), 20) for each in (own, channel))
    assert cascades.incident is None
    assert rates_of(cascades, -15).mean() == pytest.approx(rates_of(both, -15).mean(), rel=2e-3)


def test_a_design_depends_only_on_its_own_frame():
    downlink = rayleigh(20, 3, 3, phase_levels=4)
    for objective in ("sum", "min"):
        whole = design(draws(downlink, 7), -10, objective=objective)
        part = design(
            draws(pickle.loads(pickle.dumps(downlink)), range(4, 7)), -10, objective=objective
        )
        assert all(np.array_equal(a[4:], b) for a, b in zip(whole, part, strict=True))


def test_every_instruction_set_reaches_the_same_rate():
    batch, first = draws(rayleigh(77, 5, 3), 40), _ris.current_target()
    expected = rates_of(batch, -25).mean()
    try:
        for target in _ris.targets():
            _ris.use_target(target)
            assert rates_of(batch, -25).mean() == pytest.approx(expected, rel=2e-3), target
    finally:
        _ris.use_target(first)


def test_64_antennas_serve_32_users():
    batch = draws(rayleigh(256, 64, 32), 1)
    forced = rates_of(batch, -10, precoder="zf", coefficients=np.ones((1, 256))).sum()
    assert rates_of(batch, -10).sum() > forced > 32


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (
            lambda batch: design(batch, 0, precoder="zf"),
            "zf needs a transmit antenna for each of the 3",
        ),
        (lambda batch: design(batch, 0, objective="max"), "one of sum, min"),
        (lambda batch: design(batch, np.nan), "`snr_db` must be from"),
        (
            lambda batch: design(batch, 0, coefficients=np.ones(8)),
            r"\(frames, elements\) = \(2, 8\)",
        ),
        (
            lambda batch: quality(batch, Design(np.ones((2, 8)), np.ones((2, 2, 2)))),
            r"= \(2, 2, 3\)",
        ),
        (
            lambda batch: dataclasses.replace(batch, direct=batch.direct[:1]),
            "direct gains must have",
        ),
        (lambda batch: draws(rayleigh(8, 2, 3, 2)), "`users` must divide the 3"),
        (lambda batch: draws(rayleigh(8, 2, 3, weights=[1, 1])), "one for each of 3 users"),
        (lambda batch: draws(rayleigh(8, 2, 3), 10**9), "fewer `frames`"),
        (lambda batch: draws(ris.mirror_channel()), "RF mirrors"),
    ],
)
def test_a_mistake_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(draws(rayleigh(8, 2, 3), 2))
