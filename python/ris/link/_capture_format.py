"""Working out a capture's packet format and channels, from its metadata and the user's settings."""

import warnings
from typing import Any

from .. import _ris
from .._checks import check_range
from .._text import listed
from ._capture import RAW_FORMATS, Capture
from ._resampler import whole_samples

_MOST_SAMPLES_PER_SLOT = 1 << 20
_RATE_RANGE = 1e-3, 1e12
_RATES = "`samples_per_symbol`, or `sample_rate` and `symbol_rate`"


def check_described(
    captures: list[Capture],
    scheme: _ris.scheme | None,
    rates: dict[str, Any],
    options: dict[str, Any],
) -> None:
    """Raises one ValueError that lists every setting still needed to decode the captures."""
    is_ours = any(key.startswith("ris:") for key in captures[0].keys)
    if is_ours and scheme is None:
        for name in rates | options:
            raise ValueError(f"it names its own packet format: omit `{name}`, or give the `scheme`")
        return
    if is_ours:
        warnings.warn("the recording's ris: keys are passed over for the `scheme`", stacklevel=3)
    untyped = [each.type_note for each in captures if not each.datatype]
    has_rate = "sample_rate" in rates or any(each.rates for each in captures)
    needs = {
        f"its `sample_format` ({RAW_FORMATS})": bool(untyped),
        "the `scheme` with its settings": scheme is None,
        "`symbol_rate`" if has_rate else _RATES: not (
            "samples_per_symbol" in rates or (has_rate and "symbol_rate" in rates)
        ),
    }
    if lacking := [text for text, is_needed in needs.items() if is_needed]:
        causes = untyped[:1] + ["it is not a recording of gr-ris link"] * (scheme is None)
        cause = ", and ".join(causes) or "the number of samples per slot is unknown"
        raise ValueError(f"{cause}: give {'; and '.join(lacking)}")


def samples_per_slot_of(captures: list[Capture], **rates: float) -> float:
    if "samples_per_symbol" in rates:
        if "symbol_rate" in rates or "sample_rate" in rates:
            raise ValueError(f"give either {_RATES}")
        check_range("samples_per_symbol", rates["samples_per_symbol"], 2, _MOST_SAMPLES_PER_SLOT)
        return rates["samples_per_symbol"]
    for name, rate in rates.items():
        check_range(name, rate, *_RATE_RANGE)
    sample_rate = _sample_rate(captures, rates.get("sample_rate"))
    if not 2 <= (ratio := sample_rate / rates["symbol_rate"]) <= _MOST_SAMPLES_PER_SLOT:
        own = "" if "sample_rate" in rates else f", since the capture states {sample_rate:.10g}"
        raise ValueError(
            f"`sample_rate` must be 2 to {_MOST_SAMPLES_PER_SLOT} times `symbol_rate`, but is "
            f"{ratio:g} times{own}"
        )
    return ratio


def _sample_rate(captures: list[Capture], given: float | None) -> float:
    """Returns the `given` sample rate, or else the captures' first. Warns if any other differs."""
    stated = [rate for capture in captures for rate in capture.rates]
    rate: float = stated[0] if given is None else given
    least, most = _RATE_RANGE
    if given is None and not (isinstance(rate, int | float) and least <= rate <= most):
        raise ValueError(
            f"it states the sample rate {'as the text ' * isinstance(rate, str)}{rate!r:.40}, but "
            f"that must be a number from {least:g} to {most:g}: give `sample_rate`"
        )
    others = listed(dict.fromkeys(f"{each!r:.40}" for each in stated if each != rate))
    if others and given is None:
        warnings.warn(
            f"the capture is read at its first sample rate, {rate}, but also states {others}: give "
            "`sample_rate` to choose another",
            stacklevel=4,
        )
    elif others:
        warnings.warn(f"`sample_rate` replaces the capture's own, {others}", stacklevel=4)
    return rate


def possible_formats(
    scheme: _ris.scheme, samples_per_slot: float, options: dict[str, Any]
) -> list[_ris.packet_format]:
    """Lists the packet formats in which a capture with this many samples per slot may decode.

    A sender with its own carrier starts each burst with a tone only if it has at least `long_slot`
    samples per slot. A receiver with that many samples per slot requires the tone. The capture's
    rate does not reveal the sender's, so a format with fewer samples per slot is tried too.
    """
    whole = whole_samples(samples_per_slot)
    needs_tone = whole >= _ris.long_slot and options.get("carrier") != "external"
    rates = [whole, _ris.long_slot // 2] if needs_tone else [whole]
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
        if others:
            held = f"the files hold {sum(channels)} channels"
        elif first.keys:
            held = f"core:num_channels is {channels[0]}"
        else:
            held = f"it has {2 * channels[0]} channels, which are two for each antenna"
        raise ValueError(f"{held}, but the scheme has {receivers} receivers")
    return channels
