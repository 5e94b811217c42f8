"""Measuring how late a surface switches, relative to the radio's carrier."""

from dataclasses import dataclass

from ... import _ris
from ..._checks import check_type
from ._radio import Radio


@dataclass(frozen=True)
class Calibration:
    """The result of `calibrate`.

    lag: the time in seconds by which the surface switches later than it should.
    timing_offset: the value of `Radio.timing_offset`, in seconds, that removes the lag.
    switching_rate: the highest rate that the controller can sustain, in slots per second.
    level_dbfs: the mean power of signal and noise at the receiver, in dB relative to full scale.
    sample_rate: the rate at which the receiving radio ran, in samples per second.
    """

    lag: float
    timing_offset: float
    switching_rate: float
    level_dbfs: float | None = None
    sample_rate: float | None = None


def calibrate(format: _ris.packet_format, radio: Radio) -> Calibration:
    """Measures the lag between the surface and the carrier, and the controller's switching rate.

    It sends a test burst, and warns if the receiver clips. It raises a RuntimeError if the receiver
    does not detect the carrier, or if switching the surface does not change the signal.
    """
    check_type("radio", radio, Radio, "a ris.hardware.Radio")
    with radio._unchecked(format) as opened:
        lag, level_dbfs = opened.measure_lag()
        offset, most_rate = radio.timing_offset - lag, opened.pacer.most_rate
        return Calibration(lag, offset, most_rate, level_dbfs, opened.sample_rate)
