"""The blocks that carry a stream of datagrams over the packet link."""

from typing import Any

import pmt

from ..blocks import PythonBlock, as_pdu, checked_payload
from ._datagrams import DatagramQueue, Reassembly

_OUT, _CRC_OK = pmt.intern("out"), pmt.intern("crc_ok")
QUEUE_TIME = 1.0


class datagram_packer(PythonBlock):
    """Queues the PDUs on its port `in`, and packs them into packets of up to `packet_size` bytes.

    Small datagrams share a packet, and large ones span several. Connect the packet transmitter's
    `ready` port to this block's, and `out` to the transmitter's `in`. A datagram that has waited
    for `queue_time` seconds is dropped.
    """

    def __init__(self, packet_size: int = 1024, queue_time: float = QUEUE_TIME) -> None:
        super().__init__("ris_datagram_packer")
        self._queue = queue = DatagramQueue(packet_size, queue_time)
        self._on_message("in", lambda pdu: queue.add(checked_payload(pdu)))
        self._on_message("ready", self._pack)
        self.message_port_register_out(_OUT)

    def counts(self) -> dict[str, int]:
        """Counts the datagrams that have been sent and dropped so far."""
        return {"datagrams_sent": self._queue.sent, "datagrams_dropped": self._queue.dropped}

    def _pack(self, _: Any) -> None:
        if payload := self._queue.next_packet():
            self.message_port_pub(_OUT, as_pdu(payload))


class datagram_unpacker(PythonBlock):
    """Recovers a `datagram_packer`'s datagrams from the PDUs on `in`, and sends them on `out`.

    The datagrams keep their boundaries and their order. An incomplete datagram is dropped.
    """

    def __init__(self) -> None:
        super().__init__("ris_datagram_unpacker")
        self._reassembly = Reassembly()
        self._on_message("in", self._unpack)
        self.message_port_register_out(_OUT)

    def counts(self) -> dict[str, int]:
        """Counts the datagrams that have been received and lost so far."""
        return self._reassembly.counts()

    def _unpack(self, pdu: Any) -> None:
        payload = checked_payload(pdu)
        if pmt.is_pdu(pdu) and pmt.is_false(pmt.dict_ref(pmt.car(pdu), _CRC_OK, pmt.PMT_T)):
            raise ValueError("its CRC is wrong: connect the receiver's port out, and not rejected")
        for datagram in self._reassembly.add(payload):
            self.message_port_pub(_OUT, as_pdu(datagram))
