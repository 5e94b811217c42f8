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
from ..hardware._lab import calibrated
from ..link._air import Air
from ..link._replay import Replay, replay
from ..link._transfer import Medium, Transfer, send_file
from ._hardware import Setup, scheme_group
from ._options import (
    COUNT,
    JSON,
    NUMBER,
    OUTPUT_FILE,
    choice,
    option,
)
from ._output import print_fields, progress_bar

_ANY_PATH = click.Path(readable=False, path_type=Path)
_OUTPUT = option("--output", type=OUTPUT_FILE, required=True, help="It appears only when whole.")
_LINK_OPTIONS = [
    option("--input", type=_ANY_PATH, required=True, help="The file to send."),
    _OUTPUT,
    choice("--fec", "convolutional none", "The payload's code."),
    option("--packet-size", type=COUNT, help="In bytes.  [default: 1024, or 64 on a slow board]"),
    option(
        "--timeout",
        type=NUMBER,
        help="Seconds to wait for a packet to be confirmed.  [default: until 8 are lost]",
    ),
    option("--record", type=_ANY_PATH, help="Save the received samples as SigMF."),
    option("--calibrate", is_flag=True, help="On a radio, first measure the timing offset."),
    option(
        "--frame-length", type=COUNT, help="Symbols for each channel draw.  [default: 2^24 slots]"
    ),
    option("--clock-offset", type=NUMBER, default=0, help="In parts per million."),
    option("--delay", type=NUMBER, default=0, help="In samples."),
    option("--settling", type=NUMBER, default=0, help="Slots that the surface takes to switch."),
]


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
    radio_faults: Any = fields.pop("radio_faults", {})
    print_fields(fields | radio_faults | ({} if as_json else {"fault": None}), as_json)


def _link(
    name: str,
    input: Path,
    output: Path,
    fec: str,
    packet_size: int | None,
    timeout: float | None,
    record: Path | None,
    calibrate: bool,
    frame_length: int | None,
    clock_offset: float,
    delay: float,
    settling: float,
    as_json: bool,
    **flags: Any,
) -> None:
    setup = Setup.of(name, flags)
    link, snr_db = setup.link(frame_length)
    usual_size = 64 if setup.controller and not setup.timed else 1024
    check_apart(input, output, *(recording_paths(record) if record else ()))

    def send(
        packet_format: _ris.packet_format,
        air: Medium,
        sink: BinaryIO,
        show: Callable[[float], object],
    ) -> Transfer:
        with recorded(record, packet_format) if record else contextlib.nullcontext() as recorder:
            return send_file(
                source,
                sink,
                packet_format,
                air,
                fec=fec,
                packet_size=usual_size if packet_size is None else packet_size,
                timeout=timeout,
                recorder=recorder,
                progress=show,
            )

    def simulated(sink: BinaryIO, show: Callable[[float], object]) -> Transfer:
        if calibrate:
            raise ValueError("`calibrate` is for a radio: give `usrp` too")
        air = Air(
            link.channel, snr_db, setup.frequency_offset, clock_offset, delay, settling, setup.lag
        )
        return send(setup.simulated_format(link.scheme, settling), air, sink, show)

    def on_radios(sink: BinaryIO, show: Callable[[float], object]) -> Transfer:
        if clock_offset or delay or settling or frame_length:
            raise ValueError(
                "`clock_offset`, `delay`, `settling` and `frame_length` do nothing on a radio"
            )
        with (
            setup.lab(link, snr_db) as lab,
            (calibrated(lab) if calibrate else lab).opened() as bench,
        ):
            return dataclasses.replace(
                send(lab.format, bench, sink, show), radio_faults=bench.faults()
            )

    with open_regular(input) as source:
        _deliver(output, as_json, simulated if setup.usrp is None else on_radios)


link = scheme_group(
    "link",
    _link,
    _LINK_OPTIONS,
    "Send a file in packets, to a receiver that knows only the signal.",
    "--input photo.jpg --output copy.jpg --frequency-offset 0.01",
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
