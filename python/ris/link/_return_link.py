"""The return link, which carries the receiver's feedback to the transmitter over ZeroMQ.

The receiver listens, and the transmitter connects. The transmitter sends a greeting message four
times a second, and the receiver answers each one. The two ends can therefore start in any order.
"""

import contextlib
import socket
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any, Self

import zmq
from zmq.utils.monitor import recv_monitor_message

from .. import _ris
from .._checks import check_type
from . import _return_messages as messages
from ._addresses import cannot_listen, resolved

# These times are in seconds.
_GREETING_INTERVAL = 0.25
_ABSENCE = 3  # The other end counts as disconnected after this long without a greeting.
_MOST_TRANSMITTERS = 8
_OPTIONS = {
    zmq.MAXMSGSIZE: 8 * messages.MOST_BYTES,  # ZeroMQ hangs up on a peer that sends more.
    zmq.RCVHWM: 8,
    zmq.SNDHWM: 256,
    zmq.LINGER: 0,
    zmq.IMMEDIATE: 1,  # Do not queue messages while the other end is disconnected.
    # These timeouts, in milliseconds, are shorter than TCP's own. TCP takes seconds to repeat a
    # lost SYN, and minutes to detect a dead host.
    zmq.CONNECT_TIMEOUT: 300,
    zmq.HANDSHAKE_IVL: 2000,
    zmq.HEARTBEAT_IVL: 500,
    zmq.HEARTBEAT_TIMEOUT: 2000,
}
_FOREIGN = zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL


class _End:
    """One end of the link, which a thread serves until `close`.

    `disagreement` says how the other end's packet format differs, if it does.
    """

    _other_end: str
    _interval: float  # The thread polls the socket at this interval, in seconds.

    def __init__(self, packet_format: _ris.packet_format, url: str, kind: int) -> None:
        check_type("format", packet_format, _ris.packet_format, "a ris.packet_format")
        family, (host, port, *_) = resolved("return_link", url, "tcp")
        self.url, self._settings = url, messages.shared_settings(packet_format)
        self.disagreement: str | None = None
        self.dropped = self.disconnections = 0
        self._greeted_at = -float("inf")
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._context = zmq.Context()
        self._socket = self._context.socket(kind)
        for option, value in (_OPTIONS | {zmq.IPV6: family == socket.AF_INET6}).items():
            self._socket.setsockopt(option, value)
        self._events = self._socket.get_monitor_socket(_FOREIGN | zmq.EVENT_DISCONNECTED)
        try:
            self._open(f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}")
        except zmq.ZMQError as error:
            self._context.destroy()
            raise cannot_listen(url, zmq.strerror(error.errno)) from None
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def is_connected(self) -> bool:
        return time.monotonic() < self._greeted_at + _ABSENCE

    def counts(self) -> dict[str, int]:
        return {"messages_dropped": self.dropped, "disconnections": self.disconnections}

    def close(self) -> None:
        self._closed.set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        self._thread.join()

    def _open(self, address: str) -> None:
        raise NotImplementedError

    def _take(self, sender: list[bytes], fields: dict[str, Any]) -> None:
        """Handles a message, or raises a ValueError."""
        raise NotImplementedError

    def _tick(self) -> None:
        """Does this end's periodic work, after each poll of the socket."""

    def _serve(self) -> None:
        while not self._closed.wait(self._interval):
            with self._lock:
                self._read_messages()
                while self._events.poll(0):
                    is_foreign = bool(recv_monitor_message(self._events)["event"] & _FOREIGN)
                    self.dropped += is_foreign
                    self.disconnections += not is_foreign
                self._tick()
        with self._lock:
            self._tick()
            self._socket.disable_monitor()
            self._events.close(0)
            # If connected, linger for up to 500 ms so that the last message is sent.
            self._socket.close(500 * self.is_connected)
            self._context.term()

    def _read_messages(self) -> None:
        # A ROUTER socket puts the sender's identity in a frame before the message.
        names = int(self._socket.type == zmq.ROUTER)
        # The deadline keeps a flood of messages from holding the lock.
        deadline = time.monotonic() + 0.02
        while time.monotonic() < deadline and self._socket.poll(0):
            frames = self._socket.recv_multipart()
            try:
                [message] = frames[names:]
                self._take(frames[:names], messages.decoded(message))
            except ValueError:
                self.dropped += 1
                warnings.warn(
                    "the `return_link` drops messages that are damaged, oversized or foreign",
                    stacklevel=1,
                )

    def _note_greeting(self, fields: dict[str, Any]) -> None:
        found = messages.disagreement(self._settings, fields.get("format"), self._other_end)
        if found and found != self.disagreement:
            warnings.warn(found, stacklevel=1)
        self.disagreement, self._greeted_at = found, time.monotonic()

    def _send(self, receiver: list[bytes], message: bytes) -> None:
        with contextlib.suppress(zmq.Again):
            self._socket.send_multipart([*receiver, message], zmq.DONTWAIT)


class ReceiversEnd(_End):
    """Listens at `url`, and sends feedback to the transmitters that sent a recent greeting."""

    _other_end, _interval = "transmitter", 0.02

    def __init__(self, packet_format: _ris.packet_format, url: str) -> None:
        self._transmitters: dict[bytes, float] = {}
        self._whole_file: str | None = None
        super().__init__(packet_format, url, zmq.ROUTER)

    def feed_back(self, message: Any) -> None:
        """Sends a message from a packet receiver's `csi` port."""
        encoded = messages.encoded({"feedback": messages.feedback_fields(message)})
        with self._lock:
            for name in () if self._socket.closed else self._transmitters:
                self._send([name], encoded)

    def confirm(self, label: bytes) -> None:
        """Reports the file with this label as complete, and waits for the transmitter to leave."""
        self._whole_file, deadline = label.hex(), time.monotonic() + _ABSENCE
        while self._transmitters and time.monotonic() < deadline:
            time.sleep(self._interval)

    def _open(self, address: str) -> None:
        self._socket.bind(address)

    def _take(self, sender: list[bytes], fields: dict[str, Any]) -> None:
        self._note_greeting(fields)
        self._transmitters.pop(sender[0], None)
        if not fields.get("leaves"):
            self._transmitters[sender[0]] = time.monotonic()
            answer = {"format": self._settings, "whole_file": self._whole_file}
            self._send(sender, messages.encoded(answer))

    def _tick(self) -> None:
        latest = list(self._transmitters.items())[-_MOST_TRANSMITTERS:]
        self._transmitters = {name: at for name, at in latest if time.monotonic() < at + _ABSENCE}


class TransmittersEnd(_End):
    """Connects to `url`, and passes each message for the packet transmitter to `on_feedback`.

    `whole_file` is the label, in hexadecimal, of a file that the receiver has saved.
    """

    _other_end, _interval = "receiver", 0.005

    def __init__(self, packet_format: _ris.packet_format, url: str) -> None:
        self.on_feedback: Callable[[Any], object] = lambda message: None
        self.whole_file: object = None
        self._next_greeting = 0.0
        super().__init__(packet_format, url, zmq.DEALER)

    def _open(self, address: str) -> None:
        self._socket.connect(address)

    def _take(self, sender: list[bytes], fields: dict[str, Any]) -> None:
        if "feedback" in fields:
            self.on_feedback(messages.feedback_message(fields["feedback"]))
        else:
            self._note_greeting(fields)
            self.whole_file = fields.get("whole_file")

    def _tick(self) -> None:
        leaves = self._closed.is_set()
        if (leaves or time.monotonic() > self._next_greeting) and self._socket.poll(0, zmq.POLLOUT):
            self._send([], messages.encoded({"format": self._settings, "leaves": leaves}))
            self._next_greeting = time.monotonic() + _GREETING_INTERVAL
