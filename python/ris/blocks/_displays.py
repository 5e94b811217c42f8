"""The blocks that display link statistics. Qt is imported only when one of them is created."""

import functools
from typing import Any

from gnuradio import blocks, gr

from .. import _ris
from .._checks import check_type, checked_count
from ._python_block import PythonBlock
from ._quality import Quality, QualityMeter

_MOST_BITS = 1 << 24  # float32 represents whole numbers exactly up to this value.


class link_monitor(PythonBlock):
    """Displays the throughput, the SNR, the CFO and the losses of a link with this `format`.

    Connect a packet receiver's ports `out` and `rejected` to the message port `in`. The attribute
    `widget` needs a running QApplication. The CFO is the one that reaches the packet receiver, so
    it leaves out the coarse offset that an SDR receiver block has already removed.
    """

    def __init__(self, format: _ris.packet_format, *, title: str = "Received") -> None:
        check_type("format", format, _ris.packet_format, "a ris.packet_format")
        from ._text_widget import TextWidget

        super().__init__("ris_link_monitor")
        self._meter = meter = QualityMeter(format)
        self.widget = TextWidget(lambda: str(meter.quality()), title)
        self._on_message("in", meter.add)

    def quality(self) -> Quality:
        """Returns the statistics that are displayed."""
        return self._meter.quality()


class ber_sink(gr.hier_block2):
    """Displays the bit error rate between its two inputs, which have one bit in each byte.

    The rate is measured over consecutive windows of `window_bits` bits. Each result also goes to
    the float output, which need not be connected. The attribute `widget` needs a running
    QApplication.
    """

    def __init__(self, window_bits: int = 50_000, *, title: str = "Bit error rate") -> None:
        window_bits = checked_count("window_bits", window_bits, _MOST_BITS)
        from ._text_widget import TextWidget

        inputs, output = gr.io_signature(2, 2, 1), gr.io_signature(1, 1, gr.sizeof_float)
        super().__init__("ris_ber_sink", inputs, output)
        wrong, errors = blocks.xor_bb(), blocks.integrate_ff(window_bits)
        # The probe reads 0 until the first window is full. It is fed the error count plus 1, so
        # that this case can be told from a window without errors.
        rate, probe = blocks.multiply_const_ff(1 / window_bits), blocks.probe_signal_f()
        self.connect((self, 0), wrong, blocks.uchar_to_float(), errors, rate, self)
        self.connect((self, 1), (wrong, 1))
        self.connect(rate, blocks.null_sink(gr.sizeof_float))
        self.connect(errors, blocks.add_const_ff(1), probe)
        self.widget = TextWidget(functools.partial(_ber_text, probe, window_bits), title)


def _ber_text(probe: Any, bits: int) -> str:
    errors = round(probe.level()) - 1
    if errors < 0:
        return f"waiting for {bits:,} bits"
    return f"{errors / bits:.2e}" if errors else f"no errors in {bits:,} bits"
