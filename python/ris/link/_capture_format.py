"""Working out a capture's packet format and channels, from its metadata and the user's settings."""

import warnings
from typing import Any

from .. import _ris
from .._checks import check_range
from ._capture import RAW_FORMATS, Capture
from ._recording_keys import checked_key
from ._resampler import whole_samples

_MOST_SAMPLES_PER_SLOT = 1 << 20
_RATES = "`samples_per_symbol`, or `sample_rate` and `symbol_rate`"


def check_described(
    captures: list[Capture],
    scheme: _ris.scheme | None,
    rates: dict[str, Any],
    options: dict[str, Any],
) -> None:
    """Names, all at once, whatever the user must still say about the captures."""
    is_ours = any(key.startswith("ris:") for key in captures[0].keys)
    if is_ours and scheme is None:
        for name in rates | options:
            raise ValueError(f"it names its own packet format: omit `{name}`, or give the `scheme`")
        return
    if is_ours:
        warnings.warn("the recording's ris: keys are passed over for the `scheme`", stacklevel=3)
    has_rate = "sample_rate" in rates or "core:sample_rate" in captures[0].keys
    needs = {
        f"its `sample_format` ({RAW_FORMATS})": not all(each.datatype for each in captures),
        "the `scheme` with its settings": scheme is None,
        _RATES: not ("samples_per_symbol" in rates or (has_rate and "symbol_rate" in rates)),
    }
    if lacking := [text for text, is_needed in needs.items() if is_needed]:
        cause = "it has no ris: keys, so it is not a recording of gr-ris link: " * (not is_ours)
        raise ValueError(f"{cause}give {'; and '.join(lacking)}")


def samples_per_slot_of(keys: dict[str, Any], **rates: float) -> float:
    if "samples_per_symbol" in rates:
        if "symbol_rate" in rates or "sample_rate" in rates:
            raise ValueError(f"give either {_RATES}")
        check_range("samples_per_symbol", rates["samples_per_symbol"], 2, _MOST_SAMPLES_PER_SLOT)
        return rates["samples_per_symbol"]
    if "sample_rate" not in rates:
        rates["sample_rate"] = checked_key(keys, "core:sample_rate", int | float)
    elif (stated := keys.get("core:sample_rate")) not in (None, rates["sample_rate"]):
        warnings.warn(f"`sample_rate` replaces the capture's own, {stated!r:.40}", stacklevel=3)
    for name, rate in rates.items():
        check_range(name, rate, 1e-3, 1e12)
    if not 2 <= (ratio := rates["sample_rate"] / rates["symbol_rate"]) <= _MOST_SAMPLES_PER_SLOT:
        raise ValueError(
            f"`sample_rate` must be 2 to {_MOST_SAMPLES_PER_SLOT} times `symbol_rate`, but is "
            f"{ratio:g} times"
        )
    return ratio


def possible_formats(
    scheme: _ris.scheme, samples_per_slot: float, options: dict[str, Any]
) -> list[_ris.packet_format]:
    """Lists the packet formats in which a capture with this many samples per slot may decode.

    A burst starts with a tone only if its sender had long slots, and a receiver with long slots
    needs that tone. A capture's rate says nothing of the sender's, so short slots are tried too.
    """
    whole = whole_samples(samples_per_slot)
    rates = [whole, _ris.long_slot // 2] if whole >= _ris.long_slot else [whole]
    return [_ris.packet_format(scheme, samples_per_symbol=rate, **options) for rate in rates]


def channel_counts(captures: list[Capture], receivers: int) -> list[int]:
    """Returns the number of antennas whose samples each capture holds."""
    [first, *others] = captures
    if first.channels is None and not others and receivers > 1:
        warnings.warn(
            f"{first.paths[0]} is taken to interleave the samples of the scheme's {receivers} "
            "receivers: if it holds one, give a file for each",
            stacklevel=3,
        )
        return [receivers]
    channels = [capture.channels or 1 for capture in captures]
    if sum(channels) != receivers:
        held = (
            f"the files hold {sum(channels)} channels"
            if others
            else f"core:num_channels is {channels[0]}"
        )
        raise ValueError(f"{held}, but the scheme has {receivers} receivers")
    return channels
