"""The two ends of the return link, as blocks."""

import weakref

import pmt

from .. import _ris
from ..blocks import PythonBlock
from ._return_link import ReceiversEnd, TransmittersEnd

_CSI = pmt.intern("csi")


class return_link_sink(PythonBlock):
    """Sends a packet receiver's feedback, which arrives on the port `csi`, to another computer.

    It listens at `return_link`, which is tcp://HOST:PORT with an address of this computer. It warns
    if the transmitter has another `format`. The link is neither authenticated nor encrypted.
    """

    def __init__(self, format: _ris.packet_format, return_link: str) -> None:
        super().__init__("ris_return_link_sink")
        self._end = end = ReceiversEnd(format, return_link)
        weakref.finalize(self, end.close)
        self._on_message("csi", end.feed_back)

    def counts(self) -> dict[str, int]:
        """Counts the bad messages that were dropped, and the disconnections."""
        return self._end.counts()


class return_link_source(PythonBlock):
    """Publishes a remote receiver's feedback on the port `csi`, for a packet transmitter.

    It connects to `return_link`, which is the tcp://HOST:PORT at which the receiver listens, and
    reconnects automatically if the connection is lost. It warns if the receiver has another
    `format`.
    """

    def __init__(self, format: _ris.packet_format, return_link: str) -> None:
        super().__init__("ris_return_link_source")
        self.message_port_register_out(_CSI)
        self._end = end = TransmittersEnd(format, return_link)
        weakref.finalize(self, end.close)

    def counts(self) -> dict[str, int]:
        """Counts the bad messages that were dropped, and the disconnections."""
        return self._end.counts()

    def start(self) -> bool:
        self._end.on_feedback = lambda message: self.message_port_pub(_CSI, message)
        return True

    def stop(self) -> bool:
        # Drop the reference to this block, or the link's thread would keep it alive.
        self._end.on_feedback = lambda message: None
        return True
