"""Measuring every pattern at every frequency and position, on real or virtual devices."""

import contextlib
import time
from collections.abc import Mapping, Sequence
from datetime import timedelta
from pathlib import Path

from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_choice, check_type
from .._files import check_apart, check_writable
from ..files import FilePath
from ..hardware import Meter, Positioner, open_positioner
from ..scenes import Scene
from ._campaign import POSITION_COLUMNS, Campaign, Patterns, checked_list, empty_campaign
from ._campaign_log import CampaignLog, Place
from ._devices import AnyMeter, Controller, Devices, Progress, panel_of
from ._history import Entry
from ._plan import check_seed
from ._rehearsal import is_virtual, meter_kind
from ._surveyor import Surveyor


def campaign_files(out: Path) -> list[Path]:
    """Lists a campaign's output files: the CSV log, and then `out` if that is .npz or .mat."""
    return [out.with_suffix(".csv"), out] if out.suffix.lower() in (".npz", ".mat") else [out]


def measure(
    controller: Controller,
    meter: AnyMeter,
    patterns: FilePath | int | ArrayLike,
    frequencies: float | Sequence[float],
    *,
    surface: _ris.surface | Scene | None = None,
    positioner: str | Positioner | None = None,
    positions: Sequence[float] = (),
    targets: Mapping[str, ArrayLike] | None = None,
    seed: int = 1,
    out: FilePath | None = None,
    progress: Progress | None = None,
) -> Campaign:
    """Reads every pattern at each of `frequencies`, in hertz, and at each of `positions`.

    patterns: a file of patterns, their states as (patterns, elements), or a number of random ones.
    positioner: the URL of a turntable or a slide, or an open `ris.hardware.Positioner`.
    targets: further columns, such as target_deg, with a number for each pattern.
    out: a CSV file to which each reading is appended at once. Repeating the call resumes from it.
        If the name ends in .npz or .mat, the arrays are saved there at the end, and the readings go
        to a .csv file of the same name.

    The other arguments are those of `find_pattern`, for one board.
    """
    hertz = checked_list("frequency", frequencies, 1, 1e13, 0)
    places = checked_list("positions", positions, -1e6, 1e6, 9)
    check_seed(seed)
    check_type("positioner", positioner, str | Positioner | None, "a URL or a Positioner")
    if not len(hertz) or (len(hertz) > 1 and not isinstance(meter, str | Meter)):
        raise ValueError("give a `frequency`. For several, the `meter` must be a URL or a Meter")
    if (positioner is None) != (len(places) == 0):
        raise ValueError("`positioner` and `positions` go together")
    if positioner is not None and is_virtual(positioner) != is_virtual(meter):
        raise ValueError("the virtual `meter` and the virtual `positioner` work only together")
    controllers, panel, scene = panel_of(
        controller, surface, None if surface else hertz[len(hertz) // 2]
    )
    if len(controllers) > 1:
        raise ValueError("a campaign takes one board, but there are several")
    campaign = empty_campaign(Patterns(patterns, panel, seed), hertz, places, dict(targets or {}))
    files = [] if out is None else campaign_files(Path(out))
    check_apart(*files, Path(patterns) if isinstance(patterns, str | Path) else None)
    # If another run is writing these files, fail before touching the devices that it uses.
    for path in files:
        check_writable(path)

    with contextlib.ExitStack() as stack:
        devices = Devices(controllers, meter, hertz[0], panel, seed, scene, stack)
        if isinstance(positioner, str):
            opened = (
                devices.room.turntable(positioner, places)
                if devices.room
                else open_positioner(positioner)
            )
            positioner = stack.enter_context(opened)
        if positioner:
            check_choice("unit", positioner.unit, POSITION_COLUMNS)
            campaign.unit = positioner.unit
        log = None
        if files:
            # A meter that is a plain function may return a phase, so keep a column for it.
            has_phase = getattr(devices.meter, "has_phase", True)
            log = CampaignLog(files[0], campaign, meter_kind(meter, scene, seed), has_phase)
            stack.enter_context(log.file)
            log.go_on()
        started, done = time.monotonic(), campaign.resumed

        def record(readings: list[tuple[Place, Entry]]) -> None:
            nonlocal done
            if log:
                log.add(readings)
            for place, entry in readings:
                campaign._store(place, entry.power_db, entry.phase_deg)
            done += len(readings)
            if progress:
                total, pace = (
                    campaign.power_db.size,
                    (time.monotonic() - started) / (done - campaign.resumed),
                )
                left = timedelta(seconds=round(pace * (total - done)))
                progress(done / total, f"reading {done} of {total}, {left} left")

        surveyor = Surveyor(campaign, devices, positioner, seed, record)
        surveyor.run()
    campaign.notices = surveyor.notices
    for path in files[1:]:
        campaign._save(path)
    return campaign
