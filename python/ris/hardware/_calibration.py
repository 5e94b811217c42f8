"""Measuring how late a surface switches, relative to the radio's carrier."""

from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .. import _ris
from .._checks import check_type
from .._numerics import Complexes
from ..beams._states import checked_states
from ..blocks._flowgraph import running
from ..blocks._mailbox import Mailbox
from ._controller import trial_patterns
from ._radio import OpenRadio, Radio

_Ints = NDArray[np.int64]
_CODE = 63  # This is the length in slots of each of the two m-sequences.
_STEADY = 16  # The gap between the sequences, in slots, is twice the largest measurable lag.


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` measured.

    lag: the time in seconds by which the surface switches later than it should.
    timing_offset: the value of `Radio.timing_offset`, in seconds, that removes the lag.
    switching_rate: the highest rate that the controller can sustain, in slots per second.
    """

    lag: float
    timing_offset: float
    switching_rate: float


def calibrate(format: _ris.packet_format, radio: Radio) -> Calibration:
    """Measures the lag between the surface and the carrier, and the controller's switching rate.

    The radio first modulates its carrier with a BPSK m-sequence, and the surface then switches by a
    second m-sequence. Both sequences are located by correlation. A RuntimeError is raised if either
    is not received.
    """
    from scipy.signal import max_len_seq, welch

    check_type("radio", radio, Radio, "a ris.hardware.Radio")
    code = max_len_seq(6)[0].astype(int)
    steady, quiet = np.zeros(_STEADY, int), np.zeros(_CODE, int)
    carrier = 1 - 2 * np.hstack([quiet, code, steady, quiet, steady])
    patterns = np.hstack([quiet, quiet, steady, code[::-1], steady])
    with radio._opened(format) as opened:
        samples = _transmit(opened, format, carrier, patterns)
        pacer = opened.transmitter._controller._pacer

    sps, rate = format.samples_per_symbol, format.parameters["symbol_rate"]
    # The strongest spectral line is at the CFO. The Welch windows are short, because the
    # unmodulated stretches have opposite signs and could cancel within a long window.
    windows = {"nperseg": 32 * sps, "nfft": 512 * sps, "detrend": False}
    frequencies, powers = welch(samples, **windows, return_onesided=False)
    cfo = frequencies[powers.sum(0).argmax()]
    samples = samples * np.exp(-2j * np.pi * cfo * np.arange(samples.shape[1]))
    expected = _start_of(samples, code, sps, "carrier") + (_CODE + _STEADY) * sps
    first = expected - _STEADY // 2 * sps
    later = samples[:, first : first + (_CODE + _STEADY) * sps]
    switched = first + _start_of(later, code[::-1], sps, "surface")
    lag = (switched - expected) / (sps * rate) - pacer.planned_lag
    return Calibration(lag, radio.timing_offset - lag, pacer.most_rate)


def _start_of(samples: Complexes, code: _Ints, sps: int, what: str) -> int:
    """Returns the sample index at which `code` starts, from the peak of the correlation.

    `samples` is shaped (receivers, samples), and `sps` is the number of samples per slot. `what`
    names the sequence in the RuntimeError that a weak peak raises.
    """
    from scipy.signal import correlate

    template = np.repeat(code - code.mean(), sps)
    correlation = sum(abs(correlate(row, template, "valid")) ** 2 for row in samples)
    best = int(np.argmax(correlation))
    slots = samples[:, best : best + len(template)].reshape(len(samples), -1, sps).mean(2)
    if not np.max(correlation) > 0.4 * sps * (template @ template) * len(code) * slots.var(1).sum():
        raise RuntimeError(
            f"calibration did not hear the {what} switch: check the gains, the antennas and the "
            "wiring"
        )
    return best


def _transmit(
    opened: OpenRadio, format: _ris.packet_format, carrier: _Ints, patterns: _Ints
) -> Complexes:
    """Transmits one burst, and returns the received samples shaped (receivers, samples).

    For each slot, `carrier` is +1 or -1 and `patterns` is 0 or 1.
    """
    scheme, sps = opened.scheme, format.samples_per_symbol
    if scheme.surface:
        codebook = _ris.codebook(checked_states(scheme.surface)[trial_patterns(scheme.surface)])
    else:
        codebook = _ris.sender(format).packet(b"", False)[0]
        patterns = patterns * (len(codebook) - 1)
    slot = 1 / format.parameters["symbol_rate"]
    burst = {"number": 0, "slots": len(patterns), "slot_duration": slot, "idle": False}
    tags = [
        gr.python_to_tag({"offset": 0, "key": pmt.intern(key), "value": value})
        for key, value in [("ris_codebook", codebook.to_pmt()), ("ris_burst", pmt.to_pmt(burst))]
    ]

    flowgraph, mailbox = gr.top_block(), Mailbox("done")
    for port in range(scheme.transmitters):
        signs = blocks.vector_source_c(carrier.astype(complex))
        flowgraph.connect(
            signs, blocks.repeat(gr.sizeof_gr_complex, sps), (opened.transmitter, port)
        )
    indices = blocks.vector_source_i(patterns.tolist(), tags=tags)
    flowgraph.connect(indices, (opened.transmitter, scheme.transmitters))
    flowgraph.msg_connect(opened.transmitter, "done", mailbox, "done")
    sinks = [blocks.vector_sink_c() for _ in range(scheme.receivers)]
    for port, sink in enumerate(sinks):
        flowgraph.connect((opened.receiver, port), sink)
    with running(flowgraph) as ends_within:
        while all(map(pmt.is_null, mailbox.take("done"))):
            ends_within(0.02)
        ends_within(0.3)
    rows = [sink.data() for sink in sinks]
    if min(map(len, rows)) < len(patterns) * sps:
        raise RuntimeError("calibration got too few samples from the receiver")
    return np.array([row[: min(map(len, rows))] for row in rows])
