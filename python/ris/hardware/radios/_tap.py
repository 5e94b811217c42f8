"""Passing a USRP receiver's samples to the transmitter, which analyses its test burst in them."""

import contextlib
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ... import _ris
from ...blocks import PythonBlock
from ...link import sample_rate_of

Chunks = list[NDArray[np.complex64]]
_running: list["weakref.ref[Tap]"] = []


class Tap(PythonBlock):
    """Records the samples of the `uhd.usrp_source` `radio`, which come at the format's rate.

    The samples arrive through the block `gate`, which is open only during a recording. At other
    times they therefore cause no work in Python.
    """

    def __init__(self, packet_format: _ris.packet_format, radio: Any) -> None:
        super().__init__("ris_tap", [np.complex64] * packet_format.scheme.receivers)
        self.format, self.radio = packet_format, radio
        self.gate = blocks.copy(gr.sizeof_gr_complex)
        self.gate.set_enabled(False)
        self._chunks: Chunks = []

    @staticmethod
    def listening_to(packet_format: _ris.packet_format, frequency: float) -> "Tap | None":
        """Returns the running receiver that has this frequency and symbol rate, if there is one."""
        for reference in _running[::-1]:
            if (
                (tap := reference())
                and abs(tap.radio.get_center_freq(0) - frequency) < sample_rate_of(tap.format) / 10
                and tap.format.parameters["symbol_rate"] == packet_format.parameters["symbol_rate"]
            ):
                return tap
        return None

    def start(self) -> bool:
        _running.append(weakref.ref(self))
        return True

    def stop(self) -> bool:
        with contextlib.suppress(ValueError):
            _running.remove(weakref.ref(self))
        return True

    @contextlib.contextmanager
    def recording(self) -> Iterator[Chunks]:
        """Yields a list that grows by chunks of samples, each shaped (receivers, samples)."""
        chunks = self._chunks = []
        self.gate.set_enabled(True)
        try:
            yield chunks
        finally:
            self.gate.set_enabled(False)
            self._chunks = []

    def work(self, input_items: Chunks, output_items: Any) -> int:
        self._chunks.append(np.array(input_items))
        return len(input_items[0])
