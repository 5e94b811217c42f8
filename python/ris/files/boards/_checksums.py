"""The checksums that a board's command may have."""

import binascii
import functools
import operator
import zlib
from collections.abc import Callable
from typing import Literal, NamedTuple


class Checksum(NamedTuple):
    size: int  # In bytes.
    of: Callable[[bytes], int]
    byte_order: Literal["big", "little"] = "big"


def _crc8(data: bytes) -> int:
    value = 0
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value << 1) ^ (0x107 if value & 0x80 else 0)
    return value


def _reflected_crc(polynomial: int, value: int, data: bytes) -> int:
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value >> 1) ^ (polynomial if value & 1 else 0)
    return value


CHECKSUMS = {
    "xor": Checksum(1, lambda data: functools.reduce(operator.xor, data, 0)),
    "sum": Checksum(1, lambda data: sum(data) % 256),
    "negative-sum": Checksum(1, lambda data: -sum(data) % 256),
    "inverted-sum": Checksum(1, lambda data: ~sum(data) % 256),
    "sum16": Checksum(2, lambda data: sum(data) % 65536),
    "crc8": Checksum(1, _crc8),
    "crc8-maxim": Checksum(1, functools.partial(_reflected_crc, 0x8C, 0)),
    "crc16-ccitt": Checksum(2, lambda data: binascii.crc_hqx(data, 0xFFFF)),
    "crc16-xmodem": Checksum(2, lambda data: binascii.crc_hqx(data, 0)),
    "crc16-modbus": Checksum(2, functools.partial(_reflected_crc, 0xA001, 0xFFFF), "little"),
    "crc32": Checksum(4, zlib.crc32),
}
