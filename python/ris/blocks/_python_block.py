"""The base of every block that is written in Python."""

from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from .. import _ris

Ports = Sequence[type[np.generic]]


class PythonBlock(gr.sync_block):
    """A block that lives for as long as a flowgraph holds it, and whose errors reach `ris.run`.

    A flowgraph holds only the C++ half of GNU Radio's own Python blocks, and crashes if nothing
    else refers to the Python half.
    """

    def __init__(self, name: str, inputs: Ports = (), outputs: Ports = ()) -> None:
        super().__init__(name, inputs, outputs)
        self._keep_alive = _ris.keep_alive(self)

    def _fail(self, error: Exception) -> int:
        """Logs and reports the error. `work` returns the result, which ends the block."""
        gr.logger(self.alias()).error(str(error))
        _ris.report_failure(self.to_basic_block(), error)
        return int(gr.WORK_DONE)
