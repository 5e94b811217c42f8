"""The inputs of a link: the pieces of a file, or the datagrams that arrive at a UDP port."""

import contextlib
import io
import os
import socket
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pmt
from gnuradio import gr

from .. import _ris
from .._checks import check_choice, check_range, warn_of_idle
from .._files import is_stream, open_regular
from ..blocks import as_pdu
from ._addresses import cannot_listen, resolved
from ._datagram_blocks import QUEUE_TIME, datagram_packer
from ._datagrams import MOST_DATAGRAM_BYTES
from ._pieces import Pieces

Data = bytes | os.PathLike[str] | str
_WINDOW = 32  # At most this many packets are queued at once, which bounds the memory use.
_IN, _PIECE = pmt.intern("in"), pmt.intern("piece")
_SOCKET_BUFFER = 1 << 22


class FileSource:
    """Keeps a few pieces queued at the transmitter, and resends each one until it is confirmed.

    `packet_slots` is the length of a packet in slots, and `posted` counts the packets that were
    queued.
    """

    def __init__(self, pieces: Pieces, packet_slots: int) -> None:
        self.pieces, self.packet_slots = pieces, packet_slots
        # This has a flag per piece, which is set if the piece is neither confirmed nor in flight.
        self._is_due = bytearray()
        self._next = self._under_way = self._confirmed = self.posted = 0

    @property
    def size(self) -> int:
        return self.pieces.size

    @property
    def share(self) -> float:
        return self._confirmed / self.pieces.count

    def connect(self, flowgraph: gr.top_block, transmitter: gr.block) -> None:
        self._transmitter = transmitter
        self.start_again()

    def start_again(self) -> None:
        """Marks every piece as due to be sent. No piece may be in flight when this is called."""
        self._is_due, self._confirmed = bytearray([1]) * self.pieces.count, 0
        self._fill_window()

    def settle(self, status: Any, is_delivered: bool) -> None:
        """Records whether a packet was delivered, and queues more pieces. Lost ones are resent."""
        self._is_due[pmt.to_long(pmt.dict_ref(status, _PIECE, pmt.PMT_NIL))] = not is_delivered
        self._confirmed += is_delivered
        self._under_way -= 1
        self._fill_window()

    def counts(self) -> dict[str, int]:
        return {}

    def _fill_window(self) -> None:
        while self._under_way < _WINDOW:
            if (number := self._is_due.find(1, self._next)) < 0:
                number = self._is_due.find(1)
            if number < 0:
                return
            metadata = pmt.dict_add(pmt.make_dict(), _PIECE, pmt.from_long(number))
            self._transmitter._post(_IN, as_pdu(self.pieces.piece(number), metadata))
            self._is_due[number], self._next = False, number + 1
            self._under_way, self.posted = self._under_way + 1, self.posted + 1


class StreamSource:
    """Listens at a UDP address until `close`. A packet that is lost is not sent again."""

    share = 0.0

    def __init__(self, url: str, packer: datagram_packer, packet_slots: int) -> None:
        self._packer, self.packet_slots = packer, packet_slots
        family, self.address = resolved("input", url, "udp")
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER)
        self._socket.settimeout(0.05)
        try:
            self._socket.bind(self.address)
        except OSError as error:
            self._socket.close()
            raise cannot_listen(url, error.strerror) from None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    @property
    def size(self) -> int:
        return self._packer._queue.sent_bytes

    def connect(self, flowgraph: gr.top_block, transmitter: gr.block) -> None:
        flowgraph.msg_connect(transmitter, "ready", self._packer, "ready")
        flowgraph.msg_connect(self._packer, "out", transmitter, "in")

    def settle(self, status: Any, is_delivered: bool) -> None:
        pass

    def counts(self) -> dict[str, int]:
        return self._packer.counts()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _listen(self) -> None:
        with self._socket:
            while not self._closed.is_set():
                with contextlib.suppress(TimeoutError):
                    self._packer._queue.add(self._socket.recv(MOST_DATAGRAM_BYTES))


Source = FileSource | StreamSource


def path_of(data: Data) -> Path | None:
    return Path(data) if isinstance(data, os.PathLike) else None


@contextlib.contextmanager
def opened_source(
    data: Data, format: _ris.packet_format, fec: str, packet_size: int, queue_time: float | None
) -> Iterator[Source]:
    """Opens a link's input. It refuses a packet that is too long, before any has been sent."""
    check_choice("fec", fec, ("convolutional", "none"))

    def slots_of(payload: bytes) -> int:
        return len(_ris.sender(format).packet(payload, fec != "none")[2])

    if is_stream(data):
        check_range("packet_size", packet_size, 1, _ris.most_packet_bytes, "bytes")
        slots = slots_of(bytes(int(packet_size)))
        if queue_time is None:
            queue_time = min(max(QUEUE_TIME, 2 * slots / format.parameters["symbol_rate"]), 3600)
        source = StreamSource(data, datagram_packer(packet_size, queue_time), slots)
        with contextlib.closing(source):
            yield source
        return
    if isinstance(data, str | int):
        raise ValueError(
            "`data` must be bytes, a pathlib.Path to a file or udp://HOST:PORT, and not other text "
            "or a number"
        )
    warn_of_idle("a file is sent whole", queue_time=queue_time is not None)
    path = path_of(data)
    with open_regular(path) if path else io.BytesIO(data) as file:  # type: ignore[arg-type]
        pieces = Pieces(file, packet_size)
        yield FileSource(pieces, slots_of(pieces.piece(0)))
