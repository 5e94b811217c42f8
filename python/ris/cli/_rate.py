"""`gr-ris rate` and `gr-ris draws`."""

import dataclasses
import functools
from pathlib import Path
from typing import Any

import click

from .._parameter import Heading, settings_of
from ..files import check_batches_path
from ..rates import Recipe, downlink_of, downlink_settings, write_draws
from ..schemes import Levels
from ..sweep import RateSweep
from ._file_flags import Output
from ._help import Command, Flag
from ._options import (
    COUNT,
    JSON,
    SWEEP,
    SWEEP_OPTIONS,
    flags_for,
    functions_among,
    given_of,
    output_flag,
    parse_vary,
    vary_flag,
)
from ._output import print_json, print_readings, progress_shown, readings_json
from ._sweeping import run_sweep


def _array_files(path: Path) -> list[Path]:
    check_batches_path(path)
    return [path]


_ARRAY_FILE = Output(_array_files, dir_okay=False)
_DOWNLINK, _RECIPE = flags_for(downlink_settings()), flags_for(settings_of(Recipe))
_VARIED = [*_RECIPE, *_DOWNLINK]
_SNR, *_POWERS = settings_of(Levels)
_SNR_HELP = "The transmit power over the noise power, in dB: 3, or 0,10, or start:step:end."
_FOR_DESIGNS = {"feedback_delay", "estimation_error", "kind"}


@click.command(
    cls=Command,
    params=[
        Flag(
            "--method",
            "methods",
            type=functions_among("methods"),
            metavar="LIST",
            default="joint",
            heading=Heading.DESIGN,
            help="One curve for each of: joint (the pattern and the precoder together), random "
            "(patterns), none (no surface), and your own as FILE.py:FUNCTION.",
        ),
        *_RECIPE,
        vary_flag(_VARIED, "the flags of the design, the users, the surface and the channel"),
        Flag(
            "--frames",
            type=COUNT,
            heading=SWEEP,
            help="The frames per point.  [default: 1000, or 1 if nothing is random]",
        ),
        *flags_for([dataclasses.replace(_SNR, help=_SNR_HELP), *_POWERS]),
        *_DOWNLINK,
        output_flag(
            "--designs", type=_ARRAY_FILE, help="Save one point's designs as .npz, .mat or .h5."
        ),
        *SWEEP_OPTIONS,
    ],
    epilog="Example: gr-ris rate --users 3 --method joint,random --snr -30:10:0",
)
def rate(methods: str, frames: int | None, **flags: Any) -> None:
    """Design a surface and a precoder, and measure their rate."""
    settings, recipe = given_of(_DOWNLINK, flags), given_of(_RECIPE, flags)
    vary = parse_vary(flags["vary"], _VARIED)
    for name in vary.keys() & (settings | recipe).keys():
        raise ValueError(f"give `{name}` alone or in `vary`, not both")
    levels = Levels(snr=flags["snr"], power_dbm=flags["power_dbm"], noise_dbm=flags["noise_dbm"])
    if "active" in [settings.get("kind"), *vary.get("kind", ())] and levels != Levels():
        raise ValueError(
            "the `kind` active shares out the scene's own power: in place of `snr_db`, "
            "`power_dbm` and `noise_dbm`, give `vary` transmitter.power_dbm=LIST"
        )
    sweep = RateSweep(
        functools.partial(downlink_of, **settings, **levels.scene_changes(settings)),
        levels,
        [each.strip() for each in methods.split(",")],
        vary,
        Recipe(**recipe),
        frames,
        flags["designs"],
        flags["out"],
    )
    links = sweep.describe(settings | recipe)
    run_sweep(sweep, flags, title=links, heading=sweep.results.command)


@click.command(
    cls=Command,
    params=[
        *(flag for flag in _DOWNLINK if flag.name not in _FOR_DESIGNS),
        Flag("--frames", type=COUNT, default=1000, heading=SWEEP, help="The number of draws."),
        output_flag("--out", type=_ARRAY_FILE, required=True, help="Save as .npz, .mat or .h5."),
        JSON,
    ],
    epilog="Example: gr-ris draws --users 3 --elements 100 --frames 10000 --out draws.npz",
)
def draws(frames: int, out: Path, as_json: bool, **flags: Any) -> None:
    """Save draws of a channel, for learning or for another tool."""
    downlink = downlink_of(**given_of(_DOWNLINK, flags))
    with progress_shown() as show:
        shapes = write_draws(downlink, frames, out, lambda share: show(share, "drawing"))
    if as_json:
        print_json({"frames": frames, "shapes": shapes} | readings_json(downlink.readings))
        return
    print_readings(downlink.readings)
    click.echo(f"Saved {', '.join(f'{name} {shape}' for name, shape in shapes.items())}.")
