"""The geometric channel and beams, against closed forms and measurements."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import dpolsk_ber, dpolsk_snr_db, measure_ber
from matplotlib.image import imread
from scipy import integrate, stats
from scipy.spatial.transform import Rotation

from support import gr_ris_json, outside_data

LIGHT = 299_792_458
WAVE = 0.1
SURFACE = ris.surface(3, 5, frequency=LIGHT / WAVE, pitch=(0.04, 0.03))
DUAL = ris.surface(3, 5, frequency=LIGHT / WAVE, polarizations=2)
# Seen from the front, along -x, the top left is at the least y and the most z.
ELEMENTS = np.array([(0, 0.04 * y, 0.03 * z) for z in (1, 0, -1) for y in range(-2, 3)])


def decibels(gain):
    return 20 * np.log10(abs(gain))


def beams(*flags):
    return gr_ris_json("beam", *flags)["beams"]


def test_each_path_is_a_spherical_wave():
    sources, receivers = [(0.9, -0.2, 0), (2, 1, 0)], [(0.8, 0.6, 0), (7, 0, 0), (3, -3, 0)]

    def hop(antennas):
        offsets = np.array(antennas)[:, None] - ELEMENTS
        distances = np.linalg.norm(offsets, axis=2)
        pattern = (offsets[..., 0] / distances) ** 0.285
        return (
            np.sqrt(0.04 * 0.03 / (4 * np.pi))
            * pattern
            / distances
            * np.exp(-2j * np.pi * distances / WAVE)
        )

    state = ris.geometric_channel(SURFACE, sources, receivers).state()
    expected = np.einsum("rn,tn->rnt", hop(receivers), hop(sources))
    assert np.allclose(state.cascade, expected, rtol=1e-3, atol=0)
    assert not state.direct.any()


@pytest.mark.parametrize("side", [10, 20])
@pytest.mark.parametrize("receiver", [(50, 50, 0), (80, -10, 0), (60, 0, 40)])
def test_far_away_it_gives_the_link_budget_of_dpolsk(side, receiver):
    surface = ris.surface(side, side, polarizations=2, frequency=3e9)
    scheme, gains = ris.dpolsk(surface), {"source_gain_dbi": 3, "receiver_gain_dbi": 3}
    channel = ris.geometric_channel(surface, (50, -50, 0), receiver, receiver_roll_deg=25, **gains)
    probes = channel.propagate(scheme.design(channel.state()), np.zeros((2, 0)), [], 0)[1].probes
    snr_db = 8 + 96 + decibels(np.linalg.norm(probes, axis=1) / np.sqrt(2))
    budget = dpolsk_snr_db((side * LIGHT / 6e9) ** 2, receiver=receiver)
    assert np.allclose(snr_db, budget, atol=0.01)


def test_dpolsk_meets_its_integral_with_power_and_noise_in_dbm():
    room = [
        "--elements",
        400,
        "--frequency",
        3e9,
        "--distance",
        np.hypot(50, 50),
        "--antenna-gain",
        3,
    ]
    room += ["--source-angle", -45, "--target-angle", 45, "--power-dbm", 8, "--noise-dbm", -96]
    [point] = gr_ris_json("ber", "dpolsk", "--detector", "differential", *room, "--frames", 2000)[
        "points"
    ]
    assert point["snr_db"] == 104
    assert point["ber"] == pytest.approx(dpolsk_ber(dpolsk_snr_db((LIGHT / 3e8) ** 2)), rel=0.03)
    assert ris.channel_emulator(ris.mirror_channel(), power_dbm=8, noise_dbm=-96).snr_db() == 104


def test_without_an_snr_the_sweep_moves_up_by_the_path_loss():
    points = gr_ris_json("ber", "qrm", "--board", "openris", "--distance", 20, "--frames", 200)[
        "points"
    ]
    assert points[0]["ber"] > 0.05 > points[-1]["ber"]


def test_moving_and_turning_the_whole_room_changes_nothing():
    source, receiver, shift = np.array([2, -1, 0]), np.array([1, 1, 0]), np.array([5, -7, 2])
    turn = Rotation.from_euler("z", 130, degrees=True)
    here = ris.geometric_channel(DUAL, source, receiver, direct_gain_db=0).state()
    there = ris.geometric_channel(
        DUAL,
        turn.apply(source) + shift,
        turn.apply(receiver) + shift,
        direct_gain_db=0,
        surface_position=shift,
        surface_orientation_deg=(130, 0, 0),
    ).state()
    assert np.allclose(there.cascade, here.cascade, atol=1e-10)
    assert np.allclose(there.direct, here.direct, atol=1e-8)


def test_tilt_and_roll_turn_the_surface():
    def cascade(antenna, orientation, **options):
        return (
            ris.geometric_channel(
                SURFACE, antenna, antenna, surface_orientation_deg=orientation, **options
            )
            .state()
            .cascade
        )

    level = cascade((2, 0, 0), (0, 0, 0))
    assert np.allclose(cascade((np.sqrt(3), 0, 1), (0, 30, 0)), level, atol=1e-10)
    assert np.allclose(cascade((2, 0, 0), (0, 0, 60)), level / 4, rtol=3e-3, atol=0)
    assert np.allclose(
        cascade((2, 0, 0), (0, 0, 60), source_roll_deg=60, receiver_roll_deg=60), level, atol=1e-10
    )


def test_a_rolled_receiver_sees_what_the_polarized_channel_gives():
    far = (
        ris.geometric_channel(DUAL, (1e5, -1e5, 0), (1e5, 1e5, 0), receiver_roll_deg=35)
        .state()
        .cascade
    )
    plane = ris.polarized_channel(DUAL, rotation_deg=35).state().cascade
    assert np.allclose(far / far[0, 0, 0], plane / plane[0, 0, 0], atol=1e-4)


def test_the_direct_path_is_friis_and_an_antennas_pattern_is_lossless():
    def direct(**options):
        return (
            ris.geometric_channel(SURFACE, (3, -2, 0), (3, 2, 0), direct_gain_db=-7, **options)
            .state()
            .direct.item()
        )

    friis = decibels(WAVE / (4 * np.pi * 4)) - 7
    assert decibels(direct()) == pytest.approx(friis, abs=1e-3)
    assert decibels(direct(source_gain_dbi=17, source_aim=(3, 2, 0))) == pytest.approx(
        friis + 17, abs=1e-3
    )
    angles = np.linspace(0, np.pi, 400)
    gains = [
        abs(direct(source_gain_dbi=12, source_aim=(3 + np.sin(a), np.cos(a) - 2, 0)) / direct())
        ** 2
        for a in angles
    ]
    assert integrate.trapezoid(gains * np.sin(angles), angles) / 2 == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("receiver", [(3, 0, 0), (3, 0, 0.001), (3, 0.001, 0.001), (3, 0.5, 0)])
def test_an_antenna_keeps_its_polarization_behind_it(receiver):
    direct = ris.geometric_channel(SURFACE, (5, 0, 0), receiver, direct_gain_db=0).state().direct
    distance = np.linalg.norm(np.subtract(receiver, (5, 0, 0)))
    assert direct.item() == pytest.approx(
        WAVE / (4 * np.pi * distance) * np.exp(-2j * np.pi * distance / WAVE), rel=1e-3
    )


def scattered(frames=4000, **options):
    """Returns the cascades divided by their line-of-sight values, shaped (frames, elements)."""
    ends = SURFACE, (1e4, 0, 0), (1e4, 0, 0)
    channel, still = ris.geometric_channel(*ends, **options), ris.geometric_channel(*ends).state()
    return np.array([(channel.state(f).cascade / still.cascade).ravel() for f in range(frames)])


@pytest.mark.parametrize("doppler", [None, 7.3])
def test_scattering_is_rician_and_correlated_as_from_all_round(target, doppler):
    gains = scattered(reflected_k=3, doppler_per_frame=doppler)
    assert (
        stats.kstest(abs(gains[:, 7]), stats.rice(np.sqrt(6), scale=np.sqrt(1 / 8)).cdf).pvalue
        > 0.001
    )
    spacings = np.linalg.norm(ELEMENTS[:, None] - ELEMENTS, axis=2)
    assert np.allclose(4 * np.cov(gains.T), np.sinc(2 * spacings / WAVE), atol=0.08)


def test_a_narrow_spread_correlates_the_elements():
    gains = scattered(reflected_k=0, angular_spread_deg=6)
    spacings = np.linalg.norm(ELEMENTS[:, None] - ELEMENTS, axis=2)
    assert np.allclose(
        np.cov(gains.T),
        np.exp(-((2 * np.pi * spacings / WAVE * np.radians(6)) ** 2) / 2),
        atol=0.06,
    )


def test_scattering_keeps_the_power_of_two_polarizations():
    def power(frames, **options):
        channel = ris.geometric_channel(DUAL, (3, 0, 0), (3, 2, 0), direct_gain_db=0, **options)
        states = [channel.state(frame) for frame in range(frames)]
        return [
            np.mean([abs(getattr(s, part)) ** 2 for s in states]) for part in ("cascade", "direct")
        ]

    assert power(3000, incident_k=0, reflected_k=2, direct_k=1) == pytest.approx(power(1), rel=0.04)


def test_line_of_sight_needs_no_thousand_frames():
    channel = ris.geometric_channel(SURFACE, (2, 0, 0), (2, 1, 0))
    assert measure_ber(ris.qrm(SURFACE), channel, 70).frames < 100


def test_one_bit_steering_loses_the_textbook_3_9_db():
    flags = [
        "--rows",
        32,
        "--columns",
        32,
        "--distance",
        30,
        "--source-angle",
        33,
        "--target-angle",
        "-20:1.3:70",
        "--angles",
        0,
    ]
    ideal, coarse = (
        [beam["target_gain_db"] for beam in beams(*flags, *levels)]
        for levels in ([], ["--phase-levels", 2])
    )
    # Optimising the common phase recovers a little of the 3.92 dB one-bit loss, most of all where
    # the paths have few distinct phases.
    assert 3.92 - 0.5 < np.mean(ideal) - np.mean(coarse) < 3.92


@pytest.mark.parametrize(("distance", "least", "most"), [(1, 10, 99), (500, 0, 0.01)])
def test_focusing_beats_a_plane_wave_only_close_by(distance, least, most):
    [focused], [steered] = (
        beams("--distance", distance, *plane) for plane in ([], ["--plane-wave"])
    )
    assert least <= focused["target_gain_db"] - steered["target_gain_db"] <= most


def test_the_measured_openris_beams_lie_where_predicted():
    table = np.genfromtxt(outside_data("openris-beams-tx30.csv"), delimiter=",", names=True)
    targets = np.unique(table["target_deg"])
    flags = ["--board", "openris", "--frequency", 3.58e9, "--distance", 8.3, "--antenna-gain", 17]
    hits, excess = 0, []
    for beam in beams(*flags, "--source-angle", 30, "--target-angle", ",".join(map(str, targets))):
        measured = table[table["target_deg"] == beam["target_deg"]]
        angles, gains = np.array(beam["angles_deg"]), np.array(beam["gain_db"])
        lobes = (
            (gains >= np.roll(gains, 1))
            & (gains >= np.roll(gains, -1))
            & (gains >= gains.max() - 3)
        )
        hits += abs(angles[lobes] - measured["rx_deg"][measured["gain_db"].argmax()]).min() <= 6
        excess.append(gains.max() - measured["gain_db"].max())

    assert len(targets) == 11
    assert hits >= 10
    assert min(excess) > 0  # The model omits losses, so it must overestimate every gain.


@pytest.mark.parametrize("element", [[], ["--board", "opensourceris"], ["--phase-levels", 4]])
def test_the_beam_command_gives_its_pattern_and_draws_it(element, tmp_path):
    [beam] = beams(*element, "--rows", 6, "--target-angle", -45, "--plot", tmp_path / "a.png")
    assert np.shape(beam["states" if element else "phases_deg"]) == (6, 16)
    assert beam["gain_db"][beam["angles_deg"].index(-45)] == pytest.approx(
        max(beam["gain_db"]), abs=1
    )
    assert np.count_nonzero(np.ptp(imread(tmp_path / "a.png")[480:, :, :3], axis=-1) > 0.3) > 1000


@pytest.mark.parametrize(
    ("surface", "options", "message"),
    [
        (ris.surface(2, 2), {}, "needs the surface's `frequency`"),
        (SURFACE, {"source": (-1, 0, 0)}, "`source` must be in front"),
        (SURFACE, {"receiver": (1, 0)}, r"`receiver` must be \(x, y, z\)"),
        (SURFACE, {"receiver": (1, np.nan, 0)}, "`receiver` must be from"),
        (SURFACE, {"receiver": (0.001, 0, 0)}, "a tenth of a wavelength"),
        (SURFACE, {"receiver": (1, 0, 0), "direct_gain_db": 0}, "a tenth of a wavelength"),
        (SURFACE, {"source_aim": (1, 0, 0)}, "cannot aim at its own"),
        (SURFACE, {"scatterers": 0}, "`scatterers`"),
        (DUAL, {"source": [(1, 0, 0), (2, 0, 0)]}, "one position each"),
    ],
)
def test_a_bad_geometry_is_named(surface, options, message):
    with pytest.raises(ValueError, match=message):
        ris.geometric_channel(surface, **{"source": (1, 0, 0), "receiver": (1, 1, 0)} | options)
