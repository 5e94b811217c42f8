"""Passing messages between a flowgraph and the Python thread that runs it."""

from typing import Any

import pmt

from .. import _ris

_CRC_OK = pmt.intern("crc_ok")


class Mailbox(_ris.mailbox):
    """A block that stores the messages on its `ports` until another thread calls `take(port)`."""

    def __init__(self, *ports: str) -> None:
        super().__init__(list(ports))


def as_pdu(payload: bytes, metadata: Any = pmt.PMT_NIL) -> Any:
    return pmt.cons(metadata, pmt.init_u8vector(len(payload), list(payload)))


def payload_of(pdu: Any) -> bytes:
    return bytes(pmt.u8vector_elements(pmt.cdr(pdu)))


def checked_payload(message: Any) -> bytes:
    if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise ValueError("it must be a PDU of bytes")
    return payload_of(message)


def passed_crc(metadata: Any) -> bool:
    """Returns whether a received packet's metadata says that its CRC was right."""
    return bool(pmt.to_bool(pmt.dict_ref(metadata, _CRC_OK, pmt.PMT_F)))
