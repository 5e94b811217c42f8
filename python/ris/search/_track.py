"""Following a user with a real or a virtual board."""

import collections
import contextlib
from dataclasses import dataclass

import numpy as np

from .. import _ris
from .._checks import check_range, checked_count
from .._numerics import Floats
from .._states import States
from ..scenes import Scene
from ._devices import AnyMeter, Controller, Devices, Progress, panel_of
from ._history import Entry
from ._location import Location, Locator, source_of
from ._plan import check_seed
from ._tracker import Tracker

_MOST_KEPT = 1 << 16  # A result keeps only this many of the latest readings.
_LEAST_READINGS = 32
_LOCATING_INTERVAL = 10


@dataclass
class TrackResult:
    """The result of `track`.

    readings: the total number of readings.
    found_at: the readings at which the user was found, the first time and after each loss.
    is_following: whether the beam was on the user at the end.
    states: the pattern that stays on the board.
    powers_db, purposes: the latest 65,536 readings, and whether each was to "search" or to
        "follow".
    locations: the user's possible locations at the end, if the source's location was given.
    path: the possible locations at every tenth reading, keyed by that reading's number.
    notices: descriptions of the faults that were detected. Each was also issued as a warning.
    loss_db: with the virtual meter, the mean loss relative to the strongest pattern, from when the
        user was first found.
    """

    readings: int
    found_at: list[int]
    is_following: bool
    states: States
    powers_db: Floats
    purposes: list[str]
    locations: list[Location] | None
    path: dict[int, list[Location]]
    notices: list[str]
    loss_db: float | None


class _FinishedError(Exception):
    """All readings have been taken."""


def track(
    controller: Controller,
    meter: AnyMeter,
    frequency: float,
    *,
    surface: _ris.surface | Scene | None = None,
    readings: int | None = None,
    source: Location | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> TrackResult:
    """Finds a user in line of sight from power readings, and keeps the board's beam on that user.

    Tracking stops after `readings` readings or, if that is None, at Ctrl-C. The other arguments are
    those of `find_pattern`, for one board.
    """
    check_range("frequency", frequency, 1, 1e13, "hertz")
    check_seed(seed)
    if readings is not None:
        check_range(
            "readings", checked_count("readings", readings, 1 << 40), _LEAST_READINGS, np.inf
        )
    controllers, panel, scene = panel_of(controller, surface, frequency)
    source = source_of(scene, source)
    locator = Locator(panel, frequency, source) if source else None
    powers, purposes = (collections.deque(maxlen=_MOST_KEPT) for _ in range(2))  # type: ignore[var-annotated]
    path = collections.deque[tuple[int, list[Location]]](maxlen=_MOST_KEPT // _LOCATING_INTERVAL)
    found_at, lost_db = list[int](), 0.0

    def places() -> list[Location]:
        follower = tracker.follower if tracker.is_following else None
        return locator.from_follower(follower.wave) if locator and follower else []

    def measure(pattern: States) -> float | complex:
        if tracker.readings == readings:
            raise _FinishedError
        return devices.measure(pattern)

    def record(entry: Entry) -> None:
        nonlocal lost_db
        powers.append(entry.power_db)
        purposes.append("follow" if tracker.is_following else "search")
        tracker.notice(str(devices.notice), devices.notice)
        if devices.room and found_at:
            lost_db += devices.room.loss_db(entry.pattern)
        if tracker.readings % _LOCATING_INTERVAL == 0 and (now := places()):
            path.append((tracker.readings, now))
        if progress:
            where = " or ".join(map(str, path[-1][1])) if path else "following"
            where = where if tracker.is_following else "looking"
            label = f"reading {tracker.readings}: {entry.power_db:6.1f} dB, {where}"
            progress(tracker.readings / (readings or np.inf), label)

    tracker: Tracker = Tracker(
        panel, frequency, seed, measure, record, lambda _: found_at.append(tracker.readings)
    )
    with contextlib.ExitStack() as stack:
        devices = Devices(controllers, meter, frequency, panel, seed, scene, stack, source)
        try:
            with contextlib.suppress(_FinishedError if readings else KeyboardInterrupt):
                tracker.run()
        except BaseException:
            with contextlib.suppress(Exception):  # The first error is the one to report.
                devices.set(tracker.best())
            raise
        devices.set(states := tracker.best())
    since_found = tracker.readings - found_at[0] if found_at else 0
    return TrackResult(
        tracker.readings,
        found_at,
        tracker.is_following,
        states,
        np.array(powers),
        list(purposes),
        places() if locator else None,
        dict(path),
        tracker.notices,
        lost_db / since_found if devices.room and since_found else None,
    )
