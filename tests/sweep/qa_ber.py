"""Measured error rates: their values, their confidence intervals, and when a point stops."""

import csv
import itertools

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris import _ris
from gnuradio.ris.study import measure_ber
from gnuradio.ris.sweep._error_tally import ErrorTally, FrameSize, Sums, notable_frames
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from links import BINARY, ONE, each_link, rayleigh_ber
from support import ROOT, gr_ris_json

pytestmark = pytest.mark.filterwarnings("ignore:the channel decorrelates")

with (ROOT / "tests/data/reference-ber.csv").open() as table:
    REFERENCES = list(csv.DictReader(table))


@pytest.mark.parametrize("row", REFERENCES, ids=lambda row: f"{row['arguments']} {row['snr_db']}")
@pytest.mark.one_stack
def test_the_reference_rates_are_met(row):
    flags = ["--snr", row["snr_db"], "--frames", 200000, "--frame-length", 16]
    [point] = gr_ris_json("ber", *row["arguments"].split(), *flags)["points"]
    assert point["ber"] == pytest.approx(float(row["ber"]), rel=0.05)


def test_two_points_follow_the_closed_forms(target):
    still = ris.fading_channel(ONE, incident_k=np.inf, reflected_k=np.inf, frame_length=1001)
    point = measure_ber(BINARY, still, 8, frames=4000)
    assert point.ber == pytest.approx(stats.norm.sf(10**0.4), rel=0.025)
    point = measure_ber(BINARY, ris.qrm_channel(ONE, frame_length=8), 10, frames=200_000)
    assert point.ber == pytest.approx(rayleigh_ber(10), rel=0.02)


@each_link
@pytest.mark.parametrize(
    ("symbols", "stop"),
    [(1, {"max_bits": 3000}), (19, {"min_errors": 2500}), (601, {"frames": 37})],
)
@pytest.mark.one_stack
def test_engines_and_jobs_count_exactly_the_same(make_link, symbols, stop):
    link = make_link(symbols)
    expected = measure_ber(*link, -4, jobs=1, **stop)
    assert expected.errors > 0
    for engine, jobs in [("kernel", 2), ("kernel", 7), ("flowgraph", 1), ("flowgraph", 3)]:
        assert measure_ber(*link, -4, engine=engine, jobs=jobs, **stop) == expected


@each_link
@pytest.mark.one_stack
def test_the_engines_agree_on_each_instruction_set(target, make_link):
    point = measure_ber(*make_link(1003), -5, frames=5)
    assert point.errors > 0
    assert point.index_ber > 0 or make_link(1)[0].index_bits == 0
    assert measure_ber(*make_link(1003), -5, frames=5, engine="flowgraph") == point


@pytest.mark.parametrize(
    ("elements", "options", "model", "symbols", "snr_db"),
    [
        (128, {}, "ap", 1, -18),
        (37, {"psk_bits": 3, "labels": "natural"}, "iot", 17, 0),
        (9, {"ris_bits": 2, "psk_bits": 2, "psk_from": "surface"}, "ap", 128, 5),
        (128, {"indexing": "balanced"}, "ap", 33, 70),
        (20, {"indexing": "balanced", "psk_bits": 1}, "iot", 70, 140),
    ],
)
@pytest.mark.parametrize("pilots", [None, 2])
def test_short_frames_in_the_lanes_count_as_one_at_a_time(
    target, elements, options, model, symbols, snr_db, pilots
):
    """`imperfect_feedback` with its defaults changes no gain, but disables the fast path."""
    scheme = ris.qrm(surface := ris.surface(1, elements), **options)
    channel = ris.qrm_channel(surface, model, frame_length=symbols, seed=5)
    ours, general = (
        _ris.trial(scheme, ris.imperfect_csi(each, pilots=pilots)).run(
            [(snr_db, 2**32 - 999, 10_001)]
        )[0]
        for each in (channel, ris.imperfect_feedback(channel))
    )
    assert np.array_equal(ours, general)
    assert general.any() or snr_db > 100


def test_a_count_ends_at_the_first_frame_with_enough_errors():
    link = BINARY, ris.qrm_channel(ONE, frame_length=4)
    point = measure_ber(*link, 10, min_errors=2000)
    assert point.errors >= 2000 > measure_ber(*link, 10, frames=point.frames - 1).errors


def test_errors_alone_do_not_end_a_count_in_fading_before_1000_frames():
    assert measure_ber(BINARY, ris.qrm_channel(ONE), 0, min_errors=10).frames == 1000
    still = ris.fading_channel(ONE, incident_k=np.inf, reflected_k=np.inf)
    assert 30 <= measure_ber(BINARY, still, 0, min_errors=10).frames <= 32


def test_errors_from_a_handful_of_frames_do_not_end_a_count():
    errors = np.zeros(100_000, np.uint32)
    errors[::2000] = 400
    tally = ErrorTally(FrameSize(1000, 1000), True, 10**6, min_errors=100, fewest_frames=1000)
    tally.add(notable_frames(np.array([errors] * 3), range(len(errors))))
    assert (tally.done, tally.sums.erring_draws) == (True, 30)


@given(st.integers(0, 99), st.integers(1, 40), st.lists(st.integers(1, 2999), max_size=6))
def test_a_tally_is_the_plain_sums_however_its_frames_are_split(seed, coherence_frames, cuts):
    rng = np.random.default_rng(seed)
    errors = (rng.integers(1, 9, 3000) * (rng.random(3000) < 0.05)).astype(np.uint32)
    tally = ErrorTally(
        FrameSize(8, 8),
        fades=True,
        most_frames=3000,
        min_errors=100 + 5 * seed,
        coherence_frames=coherence_frames,
        fewest_frames=1000,
    )
    for frames in itertools.starmap(range, itertools.pairwise(sorted({0, *cuts, 3000}))):
        if not tally.done:
            tally.add(notable_frames(errors[frames] // [[1], [2], [3]], frames))

    for frames in range(1000, 3001):
        draws = np.add.reduceat(errors[:frames].astype(int), np.arange(0, frames, coherence_frames))
        if draws.sum() >= tally.min_errors and draws.sum() ** 2 >= 30 * draws @ draws:
            break
    index_errors, erring = (errors[:frames] // 2).sum(), np.count_nonzero(draws)
    assert tally.sums == Sums(
        frames,
        draws.sum(),
        draws @ draws,
        index_errors,
        erring,
        draws[-1],
        (errors[:frames] // 3).sum(),
    )


def test_max_bits_ends_a_count_without_errors():
    point = measure_ber(BINARY, ris.qrm_channel(ONE, frame_length=100), 200, max_bits=10_001)
    assert (point.errors, point.bits, point.frames, point.ber_low) == (0, 10_100, 101, 0)
    assert point.ber_high == pytest.approx(1 - 0.025 ** (1 / 101))


@pytest.mark.parametrize(("symbols", "snr_db"), [(1, 5), (500, 10), (500, 20)])
@pytest.mark.one_stack
def test_the_interval_covers_the_true_rate_95_times_in_100(symbols, snr_db):
    channels = (ris.qrm_channel(ONE, frame_length=symbols, seed=seed) for seed in range(400))
    points = [measure_ber(BINARY, channel, snr_db, frames=1000, jobs=1) for channel in channels]
    covered = [point.ber_low <= rayleigh_ber(snr_db) <= point.ber_high for point in points]
    assert 0.92 <= np.mean(covered) <= 0.98


def test_progress_ends_at_one_and_its_exception_stops_the_work():
    link, shares = (BINARY, ris.qrm_channel(ONE)), []
    measure_ber(*link, 10, progress=shares.append)
    assert 0 < shares[0] < shares[-1] == 1
    with pytest.raises(ZeroDivisionError):
        measure_ber(*link, 10, frames=10**11, progress=lambda _: 1 / 0)


@pytest.mark.parametrize(
    "bad",
    [
        {"frames": 0},
        {"frames": 1.5},
        {"jobs": 0},
        {"min_errors": -1},
        {"max_bits": np.nan},
        {"engine": "gpu"},
    ],
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        measure_ber(BINARY, ris.qrm_channel(ONE), 0, **bad)
