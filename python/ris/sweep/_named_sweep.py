"""Planning a sweep from a scheme's name and settings, for `gr-ris ber` and the report."""

import functools
import re
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .._commands import as_flags, as_list, as_vary_flags
from .._parameter import SEED, Heading, Setting
from ..schemes import MULTIPATH, Description, Levels, describe
from ._ber import BitErrors
from ._sweep import Sweep, grid_of


def flat_settings(description: Description) -> list[Setting]:
    """Lists the settings of a scheme on a flat channel, which is the only kind that sweeps take."""
    return [each for each in description._settings() if each.name not in MULTIPATH]


def swept_settings(description: Description) -> list[Setting]:
    """Lists every setting of a swept link. Each of them can be varied."""
    symbols, help = description.frame_symbols, "Symbols per channel draw."
    frame_length = Setting("frame_length", int, symbols, help, heading=Heading.CHANNEL)
    return [*flat_settings(description), *description._study_settings(), frame_length, SEED]


def named_sweep(
    scheme: str,
    settings: dict[str, Any],
    vary: dict[str, list[Any]],
    levels: Levels,
    target_ber: float | None,
    metric: BitErrors,
    theory_frames: int | None,
    out: Path | None = None,
    ebn0_db: Sequence[float] = (),
    min_ber: float | None = None,
) -> tuple[Sweep, str]:
    """Plans a sweep, and returns it with the `gr-ris ber` arguments that describe its links.

    If `levels`, `ebn0_db` and `target_ber` are all unset, a scene's transmit and noise powers give
    a single SNR. If there are no such powers either, the sweep uses the scheme's default SNRs plus
    any path loss. The sweep is saved to `out`, and resumes from there.
    """
    description = describe(scheme)
    for name in vary.keys() & settings.keys():
        raise ValueError(f"give `{name}` alone or in `vary`, not both")
    maker = functools.partial(description.link, **settings, **levels.scene_changes(settings))
    needs_levels = target_ber is None and not ebn0_db
    if "scene" in settings | vary and (needs_levels or levels != Levels()):
        own_snrs = [levels.snrs_db(maker(**varied).scene) for varied in grid_of(vary)]
    else:
        own_snrs = [levels.snrs_db()]
    if not all(own_snrs) and needs_levels:
        losses = {description._path_loss_db(maker(**varied)) for varied in grid_of(vary)}
        own_snrs = [sorted({snr + loss for snr in description.sweep_snrs_db for loss in losses})]
    if are_shared := all(each == own_snrs[0] for each in own_snrs):
        for key in (key for key in vary if re.search("(power|noise)_dbm$", key)):
            warnings.warn(
                f"{key} has no effect, because all curves have the same SNRs", stacklevel=1
            )
    for key in (key for key in vary if key.endswith(".weight")):
        warnings.warn(f"{key} has no effect, because an error rate has no weights", stacklevel=1)
    snrs = own_snrs[0] if are_shared else []
    apart = () if are_shared else own_snrs
    sweep = Sweep(maker, vary, snrs, target_ber, metric, theory_frames, apart, ebn0_db, min_ber)
    if levels.power_dbm and target_ber is None:
        per_curve = apart or [snrs] * len(sweep.results.curves)
        sweep.noises_dbm = [levels.power_dbm[0] - each[0] for each in per_curve]
    if out:
        # Resume before building the command line, because a saved sweep may set a parameter.
        sweep.save_to(out)

    seed = {} if "seed" in vary else {"seed": sweep.results.curves[0].seed}
    links = f"{scheme} {as_flags(sweep.results.parameters | seed)} {as_vary_flags(vary)}".strip()
    is_coded = any("fec" in curve.parameters for curve in sweep.results.curves)
    ends = ["min_errors", "max_bits", *["max_blocks"] * is_coded]
    ends = ends if metric.frames is None else ["frames"]
    counts: dict[str, Any] = {"snr": as_list(snrs) or None} if are_shared else asdict(levels)
    counts |= {"ebn0": as_list(ebn0_db) or None, "min_ber": min_ber}
    counts |= {"target_ber": target_ber} | {name: getattr(metric, name) for name in ends}
    sweep.results.command = (
        f"gr-ris ber {links} {as_flags(counts | {'theory_frames': theory_frames})}"
    )
    return sweep, links
