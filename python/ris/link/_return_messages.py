"""The messages of the return link.

Each message consists of the marker "RISL", a version byte, a JSON object and a CRC-32 of those
three. PMT's own serialisation is not used, since a damaged length field in it can exhaust the
memory.
"""

import base64
import json
import zlib
from typing import Any

import numpy as np
import pmt

from .. import _ris
from .._text import listed

_MARK = b"RISL\x01"
MOST_BYTES = 1 << 22  # Even the largest channel estimate is smaller than this.
_VECTORS = {"cascade", "direct", "beacon"}
_SCALARS = {
    *("number", "first_group", "repeats", "error_power", "crc_ok", "points_coincide", "snr_db"),
    *("evm", "rssi_db", "frequency_offset", "clock_offset_ppm", "first_sample", "samples"),
}


def encoded(fields: dict[str, Any]) -> bytes:
    body = _MARK + json.dumps(fields, default=repr).encode()
    return body + zlib.crc32(body).to_bytes(4)


def decoded(message: bytes) -> dict[str, Any]:
    """Returns a message's fields. Raises a ValueError if it is damaged, oversized or unknown."""
    body, check = message[:-4], message[-4:]
    if len(body) > MOST_BYTES or not body.startswith(_MARK):
        raise ValueError("it is not a message of the return link")
    if check != zlib.crc32(body).to_bytes(4):
        raise ValueError("it is damaged")
    try:
        return _checked_object(json.loads(body[len(_MARK) :]))
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


def _checked_object(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("it is no JSON object")
    return value


def feedback_fields(message: Any) -> dict[str, Any]:
    """Converts a packet receiver's `csi` message to the JSON fields that the transmitter needs."""
    fields = pmt.to_python(message) if pmt.is_dict(message) and not pmt.is_pdu(message) else None
    if not isinstance(fields, dict) or not fields.keys() & {"cascade", "crc_ok"}:
        raise ValueError("it must come from a packet receiver's csi port")
    vectors = {key: np.asarray(fields[key], "<c8").tobytes() for key in fields.keys() & _VECTORS}
    texts = {key: base64.b64encode(value).decode() for key, value in vectors.items()}
    return {key: fields[key] for key in fields.keys() & _SCALARS} | texts


def feedback_message(fields: Any) -> Any:
    """Reverses `feedback_fields`. The transmitter checks the keys and the sizes."""
    values: dict[str, Any] = {}
    for key, value in _checked_object(fields).items():
        if key in _VECTORS and isinstance(value, str):
            values[key] = np.frombuffer(base64.b64decode(value, validate=True), "<c8")
        elif key in _SCALARS and isinstance(value, float | int) and not abs(value) >= 2**63:
            values[key] = value
        else:
            raise ValueError("it has an unknown key, or a wrong value")
    return pmt.to_pmt(values)


def shared_settings(packet_format: _ris.packet_format) -> dict[str, Any]:
    """Returns the settings that both ends must share, as they are after a JSON round trip."""
    scheme: Any = packet_format.scheme
    options = packet_format.parameters
    # The two ends may differ in their samples per slot. With the sender's own carrier, both must
    # still be on the same side of `long_slot`, since a burst starts with a tone only at that many
    # samples per slot or more.
    is_long = options.pop("samples_per_symbol") >= _ris.long_slot
    if options["carrier"] == "own":
        options["samples_per_symbol"] = f"{'at least' if is_long else 'under'} {_ris.long_slot}"
    del options["guard"]
    own = getattr(scheme, "parameters", {"bits": scheme.bits_per_symbol})
    settings = {"scheme": scheme.name, "elements": scheme.elements} | own | options
    return decoded(encoded(settings))


def disagreement(ours: dict[str, Any], theirs: Any, other_end: str) -> str | None:
    """Compares the `shared_settings` of two ends, and names those that differ."""
    theirs = _checked_object(theirs)
    keys = ["scheme"] if theirs.get("scheme") != ours["scheme"] else list(ours)
    # An end on an external carrier does not report its samples per slot.
    if theirs.get("carrier") != ours["carrier"]:
        keys = [key for key in keys if key != "samples_per_symbol"]
    differences = [
        f"`{key}` is {ours[key]} here but {json.dumps(theirs.get(key)).strip(chr(34)):.40} there"
        for key in keys
        if theirs.get(key) != ours[key]
    ]
    if not differences:
        return None
    return f"the {other_end} disagrees on the packet format: {listed(differences)}"
