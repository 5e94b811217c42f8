"""Planning a sweep from a scheme's name and settings, for `gr-ris ber` and the report."""

import functools
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._commands import as_flags, as_list
from ..schemes import Description, Link, describe
from ..schemes._parameter import SEED, Heading, Setting
from ..schemes._scene import MULTIPATH
from ._ber import Counting
from ._sweep import Sweep, grid_of


def flat_settings(description: Description) -> list[Setting]:
    """Lists the settings of a scheme on a flat channel, which is the only kind that sweeps take."""
    return [each for each in description._settings() if each.name not in MULTIPATH]


def swept_settings(description: Description) -> list[Setting]:
    """Lists every setting of a swept link. Each of them can be varied."""
    symbols, help = description.frame_symbols, "Symbols per channel draw."
    frame_length = Setting("frame_length", int, symbols, help, heading=Heading.CHANNEL)
    return [*flat_settings(description), frame_length, SEED]


def named_sweep(
    scheme: str,
    settings: dict[str, Any],
    vary: dict[str, list[Any]],
    snr_db: Iterable[float],
    target_ber: float | None,
    counting: Counting,
    theory_frames: int | None,
    out: Path | None = None,
) -> tuple[Sweep, str]:
    """Plans a sweep, and returns it with the `gr-ris ber` arguments that describe its links.

    If neither SNRs nor a target BER are given, the sweep uses the scheme's default SNRs plus any
    path loss. It is saved to `out`, and resumes from there.
    """
    description, snrs = describe(scheme), list(snr_db)
    for name in vary.keys() & settings.keys():
        raise ValueError(f"give `{name}` alone or in `vary`, not both")
    maker = functools.partial(_link, scheme, settings, Path.cwd())
    if not snrs and target_ber is None:
        losses = {description._path_loss_db(maker(**varied)) for varied in grid_of(vary)}
        snrs = sorted({snr + loss for snr in description.sweep_snrs_db for loss in losses})
    sweep = Sweep(maker, vary, snrs, target_ber, counting, theory_frames)
    if out:
        sweep.save_to(out)  # This comes first, since a saved sweep may decide a parameter.

    seed = {} if "seed" in vary else {"seed": sweep.results.curves[0].seed}
    lists = (f"{name.replace('_', '-')}={as_list(values)}" for name, values in vary.items())
    varied = (f"--vary {shlex.quote(text)}" for text in lists)
    links = " ".join([scheme, as_flags(sweep.results.parameters | seed), *varied])
    ends: Sequence[str] = ["min_errors", "max_bits"] if counting.frames is None else ["frames"]
    counts = {"snr": as_list(snrs) or None, "target_ber": target_ber}
    counts |= {name: getattr(counting, name) for name in ends} | {"theory_frames": theory_frames}
    sweep.results.command = f"gr-ris ber {links} {as_flags(counts)}"
    return sweep, links


def _link(scheme: str, fixed: dict[str, Any], folder: Path, /, **varied: Any) -> Link:
    """Builds one curve's link.

    Relative file names are resolved against `folder`, since a worker may have another working
    directory.
    """
    description, settings = describe(scheme), fixed | varied
    for each in description._settings() if folder != Path.cwd() else ():
        if each.kind in (Path, list[Path]) and each.name in settings:
            names = each._converted(settings[each.name])
            settings[each.name] = (
                folder / names if each.kind is Path else [folder / x for x in names]
            )
    return description.link(**settings)
