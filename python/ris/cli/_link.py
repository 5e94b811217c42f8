"""`gr-ris link` and `gr-ris receive`."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import click

from .. import _ris
from .._files import check_apart, open_regular, written_whole
from ..files._recording import Recording, recorded, recording_paths
from ..link._air import Air
from ..link._replay import Replay, replay
from ..link._transfer import Transfer, send_file
from ._options import (
    COUNT,
    JSON,
    NUMBER,
    NUMBER_LIST,
    OUTPUT_FILE,
    POWER_AND_NOISE,
    SEED,
    choice,
    given_snrs,
    option,
)
from ._output import print_json, progress_bar
from ._schemes import SCHEMES

_ANY_PATH = click.Path(readable=False, path_type=Path)
_OUTPUT = option("--output", type=OUTPUT_FILE, required=True, help="It appears only when whole.")
_AIR_OPTIONS = [
    option("--frequency-offset", type=NUMBER, default=0, help="In cycles a symbol."),
    option("--clock-offset", type=NUMBER, default=0, help="In parts per million."),
    option("--delay", type=NUMBER, default=0, help="In samples."),
    option("--settling", type=NUMBER, default=0, help="Slots that the surface takes to switch."),
    option("--lag", type=NUMBER, default=0, help="Slots by which it starts after the carrier."),
]
# The transmitter learns the channel for itself, so these would mean nothing.
_IDEAL_FEEDBACK = ("feedback_delay", "estimation_error")


def _deliver(
    output: Path,
    as_json: bool,
    fetch: Callable[[BinaryIO, Callable[[float], object]], Transfer | Replay],
) -> None:
    """Keeps what `fetch` writes if it is whole, and says what happened."""
    with written_whole(output) as draft, draft.open("w+b") as sink:
        with _progress(output.name) as show:
            tally = fetch(sink, show)
        if tally.fault:
            _print(tally, as_json)
            raise RuntimeError(f"{output} was not written: {tally.fault}")
    _print(tally, as_json)


@contextlib.contextmanager
def _progress(name: str) -> Iterator[Callable[[float], object]]:
    with progress_bar() as bar:
        task = bar.add_task(click.format_filename(name), total=1)
        yield lambda share: bar.update(task, completed=share)


def _print(tally: Transfer | Replay, as_json: bool) -> None:
    fields = {"complete": tally.fault is None} | dataclasses.asdict(tally)
    if as_json:
        print_json(fields)
        return
    for name, value in fields.items():
        text = {True: "yes", False: "no"}[value] if isinstance(value, bool) else value
        if name != "fault":
            click.echo(
                f"{name.replace('_', ' '):<17} {round(text, 2) if name == 'seconds' else text}"
            )


def _link(
    name: str,
    input: Path,
    output: Path,
    snr: list[float] | None,
    power_dbm: list[float] | None,
    noise_dbm: float | None,
    samples_per_symbol: int,
    guard: float | None,
    sounding_groups: int | None,
    fec: str,
    packet_size: int,
    frame_length: int | None,
    record: Path | None,
    seed: int,
    as_json: bool,
    **options: Any,
) -> None:
    impairments = {str(flag.name): options.pop(str(flag.name)) for flag in _AIR_OPTIONS}
    flags = SCHEMES[name]
    link = flags.link(frame_length, seed, **options)
    snrs = given_snrs(snr, power_dbm, noise_dbm) or [flags.link_snr_db + flags.path_loss_db(link)]
    if len(snrs) > 1:
        raise ValueError("a link takes one `snr_db`, or one `power_dbm`")
    air = Air(link.channel, snrs[0], **impairments)
    guard = min(max(air.settling + air.lag, 0), 0.75) if guard is None else guard
    packet_format = _ris.packet_format(
        link.scheme,
        samples_per_symbol=samples_per_symbol,
        guard=guard,
        sounding_groups=sounding_groups,
    )
    check_apart(input, output, *(recording_paths(record) if record else ()))

    def fetch(sink: BinaryIO, show: Callable[[float], object]) -> Transfer:
        with recorded(record, packet_format) if record else contextlib.nullcontext() as recorder:
            return send_file(
                source,
                sink,
                packet_format,
                air,
                fec=fec,
                packet_size=packet_size,
                recorder=recorder,
                progress=show,
            )

    with open_regular(input) as source:
        _deliver(output, as_json, fetch)


def _command(name: str) -> click.Command:
    flags = SCHEMES[name]
    return click.Command(
        name,
        callback=functools.partial(_link, name),
        help=flags.summary,
        epilog=f"Example: gr-ris link {name} --input photo.jpg --output copy.jpg "
        "--frequency-offset 0.01",
        params=[
            option("--input", type=_ANY_PATH, required=True, help="The file to send."),
            _OUTPUT,
            option(
                "--snr",
                type=NUMBER_LIST,
                help=f"In dB a slot.  [default: {flags.link_snr_db}, plus any path loss]",
            ),
            *POWER_AND_NOISE,
            option("--samples-per-symbol", type=COUNT, default=4, help="From 2 to 16384."),
            *_AIR_OPTIONS,
            option(
                "--guard",
                type=NUMBER,
                help="The share of a slot to ignore.  [default: settling + lag]",
            ),
            choice("--fec", "convolutional none", "The payload's code."),
            option("--packet-size", type=COUNT, default=1024, help="In bytes."),
            option("--sounding-groups", type=COUNT, help="[default: one an element, up to 256]"),
            option("--record", type=_ANY_PATH, help="Save the received samples as SigMF."),
            *(flag for flag in flags.options if flag.name not in _IDEAL_FEEDBACK),
            option(
                "--frame-length",
                type=COUNT,
                help="Symbols for each channel draw.  [default: 2^24 slots]",
            ),
            SEED,
            JSON,
        ],
    )


link = click.Group(
    "link",
    [_command(name) for name in SCHEMES],
    help="Send a file in packets, to a receiver that knows only the signal.",
    subcommand_metavar="SCHEME [FLAGS]...",
    no_args_is_help=False,
    epilog="Example: gr-ris link qrm --input photo.jpg --output copy.jpg --record capture",
)


@click.command(
    params=[click.Argument(["recording"], type=_ANY_PATH), _OUTPUT, JSON],
    epilog="Example: gr-ris receive capture.sigmf-meta --output copy.jpg",
)
def receive(recording: Path, output: Path, as_json: bool) -> None:
    """Get a file back from a SigMF recording of `gr-ris link`."""
    opened = Recording(recording)
    check_apart(output, *opened.paths)
    _deliver(output, as_json, functools.partial(replay, opened))
