"""Parameter checks that the block definitions in grc/ call from their `asserts` sections.

A failed check shows an error message on the block in GNU Radio Companion. `label` is the
parameter's name as the block displays it. A value is None if its expression failed to evaluate.
"""

import importlib
import inspect
import math
import numbers
import re
from typing import Any

import numpy as np

from . import _ris

_BLOCK_OF: dict[type, str] = {
    _ris.surface: "an RIS Surface or an RIS Board",
    _ris.channel_model: "a channel, such as an RIS Fading Channel",
    _ris.scheme: "a scheme, such as a QRM Scheme",
    _ris.qrm: "a QRM Scheme",
    _ris.dpolsk: "a DPolSK Scheme",
    _ris.stcm: "an STCM Scheme",
    _ris.kmeans: "a K-means Scheme",
    _ris.ssk: "an SSK Scheme",
    _ris.qam: "a QAM Scheme",
    _ris.sm: "an SM Scheme",
    _ris.custom_scheme: "a Custom Scheme",
    _ris.packet_format: "an RIS Packet Format",
}


def holds(condition: object, sentence: str) -> bool:
    """If `condition` is false, shows `sentence` as an error on the block being checked.

    When an assert fails, Companion shows only its source code. To show a readable message instead,
    this function finds the block on the call stack, adds the message to it, and returns True. It
    returns False only if the condition is false and no block is found.
    """
    if not condition and (block := _block_being_checked()):
        block.add_error_message(sentence)
        return True
    return bool(condition)


def _block_being_checked() -> Any:
    frame = inspect.currentframe()
    while frame and not getattr(frame.f_locals.get("self"), "is_block", False):
        frame = frame.f_back
    return frame and frame.f_locals["self"]


def in_own_words() -> bool:
    """Rewords the error that a variable block shows if the library refuses to build its value.

    Companion would quote the block's Python expression, and then the library's message, which names
    Python arguments. The block instead shows that message alone, with the labels of its own fields.
    """
    block = _block_being_checked()

    def label_of(argument: re.Match[str]) -> str:
        field = block.params.get(argument[1])
        return str(field.name).partition(" (")[0] if field else argument[1]

    def add_error_message(message: str) -> None:
        _, is_about_value, reason = message.partition('" cannot be evaluated:\n')
        if is_about_value:
            if not block.is_valid():
                return  # The value fails because of a field whose error is shown already.
            if reason.startswith("__init__(): incompatible"):  # pybind11 would list the signature.
                reason = "A field has a value of the wrong kind: see the Documentation tab"
            message = re.sub(r"`([\w.]+)`", label_of, reason) + "."
        type(block).add_error_message(block, message)

    if block:
        block.add_error_message = add_error_message
    return True


def is_a(label: str, value: object, kind: type) -> bool:
    return holds(isinstance(value, kind), f"{label} must be the ID of {_BLOCK_OF[kind]}.")


def are_numbers(*values: object) -> bool:
    return all(isinstance(value, numbers.Real) for value in values)


def is_number(label: str, value: object) -> bool:
    """Checks a field that may also be None, which Companion's own type `real` would refuse."""
    return holds(value is None or are_numbers(value), f"{label} must be a number.")


def is_count(label: str, value: object) -> bool:
    return holds(isinstance(value, numbers.Integral | None), f"{label} must be a whole number.")


def is_list(label: str, value: Any, example: str, length: int | None = None) -> bool:
    """Checks a field that holds None or numbers, in any shape or as a list of this `length`."""
    array = np.array(value, object)
    fits = are_numbers(*array.flat) and (length is None or array.shape == (length,))
    return holds(value is None or fits, f"{label} must hold numbers, as in {example}.")


def within(label: str, value: Any, low: float, high: float = math.inf) -> bool:
    allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:.10g}"
    if not are_numbers(value):
        return holds(False, f"{label} must be a number.")
    return holds(low <= value <= high, f"{label} must be {allowed}, but is {value:g}.")


def positive(label: str, value: Any) -> bool:
    return holds(are_numbers(value) and value > 0, f"{label} must be above 0.")


def link_fits(scheme: object, channel: object) -> bool:
    """Checks that a modulator's scheme fits its channel. Wrong types are left to `is_a`."""
    if not isinstance(scheme, _ris.scheme) or not isinstance(channel, _ris.channel_model):
        return True
    if isinstance(channel, _ris.mirror_channel) and scheme.surface is None:
        wanted, given = scheme.elements.bit_length() - 1, channel.elements.bit_length() - 1
        if wanted != given:
            return holds(False, f"Mirrors is {wanted} in the scheme, but {given} in the channel.")
    try:
        _ris.symbols_per_frame(scheme, channel)
    except ValueError as error:
        reason = str(error).replace("`frame_length`", "Frame Length")
        return holds(False, f"The Scheme and the Channel do not fit together: {reason}.")
    return True


def precoder_ports(channel: Any) -> tuple[int, int]:
    """Returns a precoder's numbers of inputs and outputs, or 1 and 1 for a bad `channel`."""
    # The import is deferred, because only the precoder block needs this package.
    rates = importlib.import_module(".rates", __package__)
    try:
        downlink = rates.as_downlink(channel)
    except ValueError:
        return 1, 1
    receivers, transmitters = downlink.channel.receivers, downlink.channel.transmitters
    return min(receivers, transmitters) if len(downlink.antennas) == 1 else receivers, transmitters
