"""The base classes of emulated devices, which serve a port on a thread of their own."""

import contextlib
import os
import pty
import select
import socket
import threading
import time
import tty
from collections.abc import Callable

import numpy as np

from .._states import States

Hold = Callable[[States], None]  # An emulator calls this callback whenever its states change.


class Emulator:
    """The base class of an emulated device, which runs `_serve` on a thread until `close`."""

    url: str

    def __init__(self) -> None:
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _serve(self) -> None:
        raise NotImplementedError

    def _readable(self, source: int | socket.socket, seconds: float = np.inf) -> bool:
        """Waits for input on `source`. Returns False on a timeout, or if the emulator is closed."""
        deadline = time.monotonic() + seconds
        while not self._closed.is_set() and time.monotonic() < deadline:
            if select.select([source], [], [], np.clip(deadline - time.monotonic(), 0, 0.05))[0]:
                return True
        return False


class LoopbackServer(Emulator):
    """A TCP server on a free port of 127.0.0.1, which serves one client at a time."""

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=4)
        self.address = "{}:{}".format(*self._listener.getsockname())
        super().__init__()

    def _serve(self) -> None:
        with self._listener:
            while self._readable(self._listener):
                with contextlib.suppress(OSError), self._listener.accept()[0] as client:
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._serve_client(client)

    def _serve_client(self, client: socket.socket) -> None:
        raise NotImplementedError


class SerialDevice(Emulator):
    """An emulated serial device on a pseudo-terminal.

    The driver opens the terminal's path, and the emulator reads and writes the descriptor `_ours`.
    """

    def __init__(self, scheme: str) -> None:
        self._ours, self._theirs = pty.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.url = f"{scheme}://{os.ttyname(self._theirs)}"
        super().__init__()

    def close(self) -> None:
        if not self._closed.is_set():
            super().close()
            os.close(self._ours)
            os.close(self._theirs)

    def _write(self, reply: bytes) -> None:
        with contextlib.suppress(BlockingIOError):  # If nobody reads the replies, they are lost.
            os.write(self._ours, reply)
