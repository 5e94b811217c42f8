"""`gr-ris ber`."""

import dataclasses
import functools
from typing import Any

import click

from .._commands import as_list
from .._parameter import Heading, settings_of
from ..schemes import Description, Levels
from ..sweep import (
    MAX_BITS,
    MAX_BLOCKS,
    MIN_ERRORS,
    BitErrors,
    Reception,
    named_sweep,
    swept_settings,
)
from ._help import Command, Flag, under
from ._options import (
    COUNT,
    NUMBER,
    NUMBER_LIST,
    SWEEP,
    SWEEP_OPTIONS,
    flags_for,
    given_of,
    parse_vary,
    vary_flag,
)
from ._scheme_group import scheme_group
from ._sweeping import run_sweep

_ENGINES = click.Choice(["kernel", "flowgraph"])
_OPTIONS = [
    *under(
        SWEEP,
        Flag(
            "--target-ber", type=NUMBER, help="Find the SNR at which each curve reaches this BER."
        ),
        Flag("--min-ber", type=NUMBER, help="End each curve with its first point below this BER."),
        Flag("--frames", type=COUNT, help="Simulate exactly this many frames per SNR."),
        Flag("--min-errors", type=COUNT, default=MIN_ERRORS, help="Bit errors that end a point."),
        Flag("--max-bits", type=COUNT, default=MAX_BITS, help="The most bits sent per point."),
        Flag(
            "--max-blocks", type=COUNT, default=MAX_BLOCKS, help="The most coded blocks per point."
        ),
        Flag("--theory-frames", type=COUNT, help="Channel draws for the theory curve. 0 omits it."),
        Flag("--engine", type=_ENGINES, default="kernel", help="Run the kernels or a flowgraph."),
    ),
    Flag(
        "--mutual-information",
        is_flag=True,
        heading=Heading.DECODING,
        help="Also give the bits per slot that the detector's LLRs support, as --fec always does.",
    ),
    *SWEEP_OPTIONS,
]


def _ber(scheme: str, link_options: list[Flag], /, **flags: Any) -> None:
    levels = Levels(snr=flags["snr"], power_dbm=flags["power_dbm"], noise_dbm=flags["noise_dbm"])
    ends = flags["frames"], flags["min_errors"], flags["max_bits"]
    reception = Reception(mutual_information=flags["mutual_information"])
    sweep, links = named_sweep(
        scheme,
        given_of(link_options, flags),
        parse_vary(flags["vary"], link_options),
        levels,
        flags["target_ber"],
        BitErrors(*ends, flags["engine"], flags["max_blocks"], reception),
        flags["theory_frames"],
        flags["out"],
        flags["ebn0"] or (),
        flags["min_ber"],
    )
    run_sweep(sweep, flags, title=links, heading=links)


def _subcommand(description: Description) -> click.Command:
    link_options = flags_for(swept_settings(description))
    snr, *powers = settings_of(Levels)
    snr_help = (
        f"The SNRs in dB, as {description.snr_definition}: 3, or -20,-15, or start:step:end.  "
        f"[default: {as_list(description.sweep_snrs_db)}, plus any path loss, or a scene's own]"
    )
    levels = flags_for([dataclasses.replace(snr, help=snr_help), *powers])
    ebn0_help = "The values of Eb/N0 in dB, in place of --snr. It allows for the code's rate."
    levels.insert(1, Flag("--ebn0", type=NUMBER_LIST, heading=Heading.CHANNEL, help=ebn0_help))
    vary = vary_flag(link_options, "the flags that describe the link, from its scheme to its code")
    return Command(
        description.name,
        callback=functools.partial(_ber, description.name, link_options),
        epilog=f"Example: gr-ris ber {description.name} {description.example}",
        params=[vary, *_OPTIONS, *levels, *link_options],
    )


ber = scheme_group(
    "ber",
    _subcommand,
    "Measure the bit error rate against SNR or any other parameter.",
    "--snr -20:2:-10 --plot qrm.png",
)
