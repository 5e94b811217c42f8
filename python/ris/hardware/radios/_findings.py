"""Diagnostic messages for a test burst. `sink` and `source` are gr-uhd's USRP blocks."""

from typing import Any

from ._test_burst import Reception

TOO_FEW_SAMPLES = "the receiving radio delivered too few samples: check its connection"


def finding(reception: Reception | None, sink: Any, source: Any, missed_edges: int) -> str | None:
    """Describes the fault that a test burst shows, with its remedy, or returns None if all is well.

    The faults are too few samples, clipping, a missing carrier and a surface that has no effect.
    """
    if reception is None:
        return TOO_FEW_SAMPLES
    if reception.clips:
        return clipping_advice(sink, source)
    if not reception.has_carrier:
        return (
            f"the receiver hears nothing but noise, at {reception.level_dbfs:.0f} dBFS: "
            f"{_weak_signal_advice(sink, source)}"
        )
    if reception.lag is None and missed_edges:
        return (
            "the sequencer saw no edge: connect the radio's trigger pin and its ground to the "
            "sequencer's first input"
        )
    if reception.lag is None:
        return (
            "the signal arrives, but switching the surface does not change it: check the "
            "surface's power and wiring, point both antennas at the surface, and leave out "
            "any large `timing_offset`"
        )
    return None


def clipping_advice(sink: Any, source: Any) -> str:
    for name, radio in [("rx", source), ("tx", sink)]:
        if (gain := radio.get_gain(0)) > radio.get_gain_range(0).start():
            return f"the receiver clips: lower `{name}_gain_db`, which is {gain:g} dB"
    return "the receiver clips even at the lowest gains: add an attenuator"


def _weak_signal_advice(sink: Any, source: Any) -> str:
    raisable = [
        f"`{name}_gain_db` (now {radio.get_gain(0):g} of {highest:g} dB)"
        for name, radio in [("tx", sink), ("rx", source)]
        if radio.get_gain(0) < (highest := radio.get_gain_range(0).stop())
    ]
    gains = f"raise {' or '.join(raisable)}, and " if raisable else ""
    return f"{gains}check that the antenna is on the port {source.get_antenna(0)}"
