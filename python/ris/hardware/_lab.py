"""Radios and a controller as the air of a file transfer, and their calibration."""

import contextlib
import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .. import _ris
from .._flowgraph import running
from ..link._air import Port
from ..link._transfer import Mailbox
from ._controller import trial_patterns
from ._driver import checked_states
from ._usrp import usrp_receiver, usrp_transmitter

_CODE = 63  # Slots in each of the calibration's two sequences.
_STEADY = 16  # Slots between them. The lag may be half as many.


@dataclass
class Lab:
    format: _ris.packet_format
    usrp: str
    receiver_usrp: str
    controller: str
    frequency: float
    tx_gain_db: float = 0
    rx_gain_db: float = 0
    timing_offset: float = 0

    @contextlib.contextmanager
    def opened(self) -> Iterator["OpenLab"]:
        receiver = usrp_receiver(
            self.format, self.receiver_usrp, self.frequency, gain_db=self.rx_gain_db
        )
        transmitter = usrp_transmitter(
            self.format,
            self.usrp,
            self.controller,
            self.frequency,
            gain_db=self.tx_gain_db,
            timing_offset=self.timing_offset,
        )
        with contextlib.closing(transmitter):
            yield OpenLab(self.format.scheme, transmitter, receiver)


@dataclass
class OpenLab:
    scheme: _ris.scheme
    transmitter: usrp_transmitter
    receiver: usrp_receiver
    delay: float = 0  # Samples that feedback takes beyond the usual.
    real_time = True

    def connect(
        self, flowgraph: gr.top_block, transmitter: _ris.packet_transmitter, samples_per_symbol: int
    ) -> list[Port]:
        for port in range(self.scheme.transmitters + 1):
            flowgraph.connect((transmitter, port), (self.transmitter, port))
        flowgraph.msg_connect(self.transmitter, "done", transmitter, "done")
        return [(self.receiver, port) for port in range(self.scheme.receivers)]

    def faults(self) -> dict[str, int]:
        return self.transmitter.faults() | self.receiver.faults()


@dataclass(frozen=True)
class Calibration:
    lag: float  # Seconds by which the pattern is later than it should be.
    timing_offset: float  # That takes the lag away.
    switching_rate: float  # The most slots a second that the controller can hold.


def calibrate(lab: Lab) -> Calibration:
    """Sends one sequence of signs on the carrier and one on the surface, and times both."""
    from scipy.signal import max_len_seq, welch

    code = max_len_seq(6)[0].astype(int)
    steady, quiet = np.zeros(_STEADY, int), np.zeros(_CODE, int)
    carrier = 1 - 2 * np.hstack([quiet, code, steady, quiet, steady])
    patterns = np.hstack([quiet, quiet, steady, code[::-1], steady])
    with lab.opened() as bench:
        samples = _play(bench, lab.format, carrier, patterns)
        pacer = bench.transmitter._controller._pacer

    each, rate = lab.format.samples_per_symbol, lab.format.parameters["symbol_rate"]
    # Short windows, since the steady stretches may cancel each other in a long one.
    tones, powers = welch(
        samples, nperseg=32 * each, nfft=512 * each, detrend=False, return_onesided=False
    )
    tone = tones[powers.sum(0).argmax()]
    samples = samples * np.exp(-2j * np.pi * tone * np.arange(samples.shape[1]))
    expected = _found(samples, code, each, "carrier") + (_CODE + _STEADY) * each
    first = expected - _STEADY // 2 * each
    switched = first + _found(
        samples[:, first : first + (_CODE + _STEADY) * each], code[::-1], each, "surface"
    )
    lag = (switched - expected) / (each * rate) - pacer.aim
    return Calibration(lag, lab.timing_offset - lag, pacer.most_rate)


def calibrated(lab: Lab) -> Lab:
    return dataclasses.replace(lab, timing_offset=calibrate(lab).timing_offset)


def _found(samples: NDArray[np.complex128], code: NDArray[np.int64], each: int, what: str) -> int:
    """The sample at which a sequence starts."""
    from scipy.signal import correlate

    template = np.repeat(code - code.mean(), each)
    fits = sum(abs(correlate(row, template, "valid")) ** 2 for row in samples)
    best = int(np.argmax(fits))
    slots = samples[:, best : best + len(template)].reshape(len(samples), -1, each).mean(2)
    if not np.max(fits) > 0.4 * each * (template @ template) * len(code) * slots.var(1).sum():
        raise RuntimeError(
            f"calibration did not hear the {what} switch: check the gains, the antennas and the "
            "wiring"
        )
    return best


def _play(
    bench: OpenLab,
    packet_format: _ris.packet_format,
    carrier: NDArray[np.int64],
    patterns: NDArray[np.int64],
) -> NDArray[np.complex128]:
    scheme, each = bench.scheme, packet_format.samples_per_symbol
    if scheme.surface:
        codebook = _ris.codebook(checked_states(scheme.surface)[trial_patterns(scheme.surface)])
    else:
        codebook = _ris.sender(packet_format).packet(b"", False)[0]
        patterns = patterns * (len(codebook) - 1)
    mark = {
        "number": 0,
        "slots": len(patterns),
        "slot_duration": 1 / packet_format.parameters["symbol_rate"],
        "idle": False,
    }
    tags = [
        gr.python_to_tag({"offset": 0, "key": pmt.intern(key), "value": value})
        for key, value in [("ris_codebook", codebook.to_pmt()), ("ris_burst", pmt.to_pmt(mark))]
    ]

    flowgraph, mailbox = gr.top_block(), Mailbox("done")
    for port in range(scheme.transmitters):
        flowgraph.connect(
            blocks.vector_source_c(carrier.astype(complex)),
            blocks.repeat(gr.sizeof_gr_complex, each),
            (bench.transmitter, port),
        )
    flowgraph.connect(
        blocks.vector_source_i(patterns.tolist(), tags=tags),
        (bench.transmitter, scheme.transmitters),
    )
    flowgraph.msg_connect(bench.transmitter, "done", mailbox, "done")
    sinks = [blocks.vector_sink_c() for _ in range(scheme.receivers)]
    for port, sink in enumerate(sinks):
        flowgraph.connect((bench.receiver, port), sink)
    with running(flowgraph) as ends_within:
        while all(map(pmt.is_null, mailbox.take("done"))):
            ends_within(0.02)
        ends_within(0.3)
    rows = [sink.data() for sink in sinks]
    if min(map(len, rows)) < len(patterns) * each:
        raise RuntimeError("calibration got too few samples from the receiver")
    return np.array([row[: min(map(len, rows))] for row in rows])
