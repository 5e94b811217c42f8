"""The base of every block that is written in Python."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _ris

Ports = Sequence[type[np.generic]]


class PythonBlock(gr.sync_block):
    """A block that stays alive while a flowgraph holds it, and whose errors reach `ris.run`.

    A GNU Radio flowgraph holds only the C++ half of a Python block, and crashes if the Python half
    is garbage-collected. This class keeps the Python half alive.
    """

    def __init__(self, name: str, inputs: Ports = (), outputs: Ports = ()) -> None:
        super().__init__(name, inputs, outputs)
        self._keep_alive = _ris.keep_alive(self)

    def _on_message(self, port: str, handle: Callable[[Any], object]) -> None:
        """Adds a message input. If `handle` raises a ValueError, the message is dropped."""

        def handler(message: Any) -> None:
            try:
                handle(message)
            except ValueError as error:
                gr.logger(name).warn(f"a message to {port} was dropped: {error}")

        name = self.name()
        handler.__name__ = f"_handle_{port}"  # GNU Radio looks a handler up by its name.
        setattr(self, handler.__name__, handler)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), handler)

    def _fail(self, error: Exception) -> int:
        """Logs the error, passes it to `ris.run`, and returns WORK_DONE for `work` to return."""
        gr.logger(self.alias()).error(str(error))
        _ris.report_failure(self.to_basic_block(), error)
        return int(gr.WORK_DONE)
