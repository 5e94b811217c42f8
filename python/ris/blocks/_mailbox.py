"""Passing messages between a flowgraph and the Python thread that runs it."""

from collections.abc import Iterator
from typing import Any

import pmt

from ._python_block import PythonBlock


class Mailbox(PythonBlock):
    """A block that queues messages until another thread calls `take`.

    It has no message handlers, so no Python code runs on the flowgraph's threads.
    """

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
