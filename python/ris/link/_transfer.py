"""Sending a file through a flowgraph, and again whatever the receiver did not confirm."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO, Protocol

import pmt
from gnuradio import gr

from .. import _ris
from .._flowgraph import running
from .._python_block import PythonBlock
from ..files._recording import Recorder
from ._air import Port
from ._patience import Patience
from ._pieces import Assembly, Pieces

_WINDOW = 32  # Packets on their way. Nothing else is queued, so memory stays flat.

_PIECE, _DELIVERED, _CRC_OK = map(pmt.intern, ["piece", "delivered", "crc_ok"])


class Medium(Protocol):
    """What lies between the two packet blocks: simulated air, or a lab."""

    @property
    def delay(self) -> float:
        """Samples that it holds back, beyond its buffers."""

    @property
    def real_time(self) -> bool:
        """Whether slots pass at the packet format's symbol rate."""

    def connect(
        self, flowgraph: gr.top_block, transmitter: _ris.packet_transmitter, samples_per_symbol: int
    ) -> list[Port]:
        """Returns each receive antenna's samples."""


@dataclass
class Transfer:
    bytes: int
    packets_sent: int = 0
    packets_received: int = 0
    resent: int = 0
    seconds: float = 0
    fault: str | None = None
    radio_faults: dict[str, int] = field(default_factory=dict)


class Mailbox(PythonBlock):
    """Keeps messages until another thread takes them, so that no Python runs in the flowgraph."""

    def __init__(self, *ports: str) -> None:
        super().__init__("mailbox")
        for port in ports:
            self.message_port_register_in(pmt.intern(port))

    def take(self, port: str) -> Iterator[Any]:
        name = pmt.intern(port)
        for _ in range(self.nmsgs(name)):
            yield self.delete_head_nowait(name)


def as_pdu(payload: bytes, metadata: Any = pmt.PMT_NIL) -> Any:
    return pmt.cons(metadata, pmt.init_u8vector(len(payload), list(payload)))


class _Window:
    """Keeps a few pieces with the transmitter, and gives it again those that it reports lost."""

    def __init__(
        self, pieces: Pieces, transmitter: _ris.packet_transmitter, tally: Transfer
    ) -> None:
        self._pieces, self._transmitter, self._tally = pieces, transmitter, tally
        self._unsent = iter(range(pieces.count))
        self.delivered = 0
        for _ in range(_WINDOW):
            self._send(next(self._unsent, None))

    def settle(self, status: Any) -> bool:
        """Returns whether the piece was delivered."""
        if delivered := bool(pmt.to_bool(pmt.dict_ref(status, _DELIVERED, pmt.PMT_F))):
            self.delivered += 1
            self._send(next(self._unsent, None))
        else:
            self._tally.resent += 1
            self._send(pmt.to_long(pmt.dict_ref(status, _PIECE, pmt.PMT_NIL)))
        return delivered

    def _send(self, number: int | None) -> None:
        if number is not None:
            metadata = pmt.dict_add(pmt.make_dict(), _PIECE, pmt.from_long(number))
            self._transmitter._post(pmt.intern("in"), as_pdu(self._pieces.piece(number), metadata))
            self._tally.packets_sent += 1


def send_file(
    source: BinaryIO,
    sink: BinaryIO,
    packet_format: _ris.packet_format,
    air: Medium,
    *,
    fec: str = "convolutional",
    packet_size: int = 1024,
    timeout: float | None = None,
    recorder: Recorder | None = None,
    progress: Callable[[float], object] = lambda _share: None,
) -> Transfer:
    """Sends a regular file. `sink` is whole if the result has no fault.

    With a `timeout`, it also gives up when no packet has been confirmed for so many seconds.
    """
    pieces, assembly = Pieces(source, packet_size), Assembly(sink)
    # This refuses a packet that is too long, before anything starts.
    *_, patterns = _ris.sender(packet_format).packet(pieces.piece(0), fec != "none")
    symbol_rate = packet_format.parameters["symbol_rate"] if air.real_time else None
    patience = Patience(len(patterns), symbol_rate, timeout)
    rate = packet_format.samples_per_symbol
    flowgraph, mailbox = gr.top_block(), Mailbox("status", "heard", "csi")
    feedback_slots = _ris.usual_feedback_timeout(rate) + max(0, round(air.delay / rate))
    transmitter = _ris.packet_transmitter(packet_format, fec=fec, feedback_timeout=feedback_slots)
    receiver = _ris.packet_receiver(packet_format)
    antennas = air.connect(flowgraph, transmitter, rate)
    for port, antenna in enumerate(antennas):
        flowgraph.connect(antenna, (receiver, port))
    flowgraph.msg_connect(receiver, "csi", transmitter, "csi")
    flowgraph.msg_connect(transmitter, "status", mailbox, "status")
    flowgraph.msg_connect(receiver, "csi", mailbox, "csi")
    for name in ("out", "rejected"):
        flowgraph.msg_connect(receiver, name, mailbox, "heard")
    if recorder:
        recorder.connect(flowgraph, antennas)

    tally, start = Transfer(pieces.size), time.monotonic()
    window = _Window(pieces, transmitter, tally)
    with running(flowgraph) as ends_within:
        while (recorder and recorder.lags()) or not (
            assembly.complete and window.delivered == pieces.count
        ):
            if ends_within(0.002):
                raise RuntimeError("the flowgraph stopped before the file had crossed")
            for pdu in mailbox.take("heard"):
                if recorder:
                    recorder.annotate(pmt.to_python(pmt.car(pdu)))
                if pmt.to_bool(pmt.dict_ref(pmt.car(pdu), _CRC_OK, pmt.PMT_F)):
                    tally.packets_received += 1
                    assembly.add(bytes(pmt.u8vector_elements(pmt.cdr(pdu))))
            for _ in mailbox.take("csi"):
                patience.note_burst_heard()
            for status in mailbox.take("status"):
                patience.note_packet(delivered=window.settle(status))
            progress(window.delivered / pieces.count)
            if patience.has_run_out():
                break
    tally.seconds, tally.fault = time.monotonic() - start, assembly.fault()
    return tally
