"""The flags and the output that `gr-ris link`, `transmit` and `receive` share."""

import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from .._files import is_stream
from .._parameter import Heading
from ..link import Replay, Transfer, recording_paths
from ._file_flags import DataInput, DataOutput, Output
from ._help import Flag, under
from ._messages import WARNINGS
from ._options import COUNT, NUMBER
from ._output import print_fields, progress_bar

TRANSFER = "Transfer"
_CODES = click.Choice(["convolutional", "none"])
INPUT, OUTPUT, TIMEOUT, RETURN_LINK, QUEUE_TIME = under(
    TRANSFER,
    Flag(
        "--input",
        "data",
        type=DataInput(path_type=Path),
        required=True,
        help="The file to send, or the address at which a stream's datagrams arrive.",
    ),
    Flag(
        "--output",
        type=DataOutput(dir_okay=False),
        required=True,
        help="Save the intact file here, or send a stream's datagrams here.",
    ),
    Flag("--timeout", type=NUMBER, help="End after this many seconds in which no packet crosses."),
    Flag(
        "--return-link",
        metavar="tcp://HOST:PORT",
        help="The receiver's address, at which it gives its estimates and acknowledgements.",
    ),
    Flag(
        "--queue-time",
        type=NUMBER,
        help="Drop a datagram that has waited this many seconds.  [default: 1]",
    ),
)
PACKET_OPTIONS = under(
    Heading.PACKETS,
    Flag("--fec", type=_CODES, default="convolutional", help="The payload's channel code."),
    Flag("--packet-size", type=COUNT, help="In bytes.  [default: 1024, or 64 on a slow board]"),
)
RECORD = Flag(
    "--record",
    type=Output(recording_paths),
    heading=Heading.OUTPUT,
    help="Save the received samples as SigMF.",
)


@contextlib.contextmanager
def transfer_shown(name: Path | str) -> Iterator[dict[str, Any]]:
    """Shows the progress on a terminal, and yields the callbacks `progress` and `monitor`."""
    with progress_bar() as bar:
        label = name if is_stream(name) else click.format_filename(Path(name).name)
        task = bar.add_task(label, total=None if is_stream(name) else 1)

        def progress(share: float) -> None:
            WARNINGS.release()
            bar.update(task, completed=share)

        yield {"progress": progress, "monitor": lambda now: bar.update(task, description=str(now))}


def print_outcome(
    result: Transfer | Replay, name: Path | str, as_json: bool, **others: Any
) -> None:
    """Prints the result for the file or stream `name`, and raises its fault if there is one."""
    # Report "complete" only for a file, and only if the receiver's packet count is known. A
    # transmitter without a return link does not know that count.
    is_known = not is_stream(name) and result.packets_received is not None
    fields = ({"complete": result.complete} if is_known else {}) | dataclasses.asdict(result)
    counts: Any = fields.pop("counts", {}) | fields.pop("radio_faults", {})
    del fields["data"]
    fields = {key: value for key, value in fields.items() if value is not None or key == "fault"}
    print_fields(
        fields | counts | (others if as_json else {"fault": None, "transfers": None}), as_json
    )
    if result.fault:
        is_output = not is_stream(name) and not others
        raise RuntimeError(f"{name} was not written: {result.fault}" if is_output else result.fault)
