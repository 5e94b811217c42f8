"""The two ends of a packet link, and the loop that runs their flowgraph."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pmt
from gnuradio import gr

from .. import _ris
from .._checks import check_type
from ..blocks import Mailbox, Quality, QualityMeter, passed_crc, payload_of, running
from ._csi import as_message
from ._medium import Port, Progress, Station
from ._recording import Recorder
from ._sinks import Sink
from ._sources import Source

Monitor = Callable[[Quality], object]
# A failure is blamed on coinciding constellation points if the receiver reported them for most of
# this many latest packets.
_JUDGED_PACKETS = 8
_REPORT_INTERVAL = 0.2  # In seconds.
# The transmitter and receiver are polled about every this many slots, which is half a short burst.
_POLLED_SLOTS = 500
_DELIVERED, _PORT, _COINCIDE = map(pmt.intern, ["delivered", "port", "points_coincide"])


class TransmittingEnd:
    """A packet transmitter, which is the attribute `block`, and the source that feeds it.

    `options` are passed to the block. `known` is a channel from which to design the codebook, or
    None. `sent` counts the packets that the block has reported as delivered or lost, and
    `confirmed` the delivered ones. `refused` counts the feedback messages that the block rejected.
    """

    def __init__(
        self,
        flowgraph: gr.top_block,
        format: _ris.packet_format,
        source: Source,
        known: _ris.channel_state | None,
        **options: Any,
    ) -> None:
        self.block, self._mailbox = _ris.packet_transmitter(format, **options), Mailbox("status")
        self._source, self.sent, self.confirmed, self.refused = source, 0, 0, 0
        if known is not None:
            self.feed_back(as_message(known))
        flowgraph.msg_connect(self.block, "status", self._mailbox, "status")
        source.connect(flowgraph, self.block)

    def feed_back(self, message: Any) -> None:
        self.block._post(pmt.intern("csi"), message)

    def poll(self) -> list[bool]:
        """Returns a bool for each packet reported since the last call: True if it was delivered."""
        verdicts = []
        for status in self._mailbox.take("status"):
            if pmt.dict_has_key(status, _PORT):
                self.refused += 1
                continue
            verdicts.append(bool(pmt.to_bool(pmt.dict_ref(status, _DELIVERED, pmt.PMT_F))))
            self._source.settle(status, verdicts[-1])
        self.sent, self.confirmed = self.sent + len(verdicts), self.confirmed + sum(verdicts)
        return verdicts


def feedback_slots(format: _ris.packet_format, delay: float) -> int:
    """Returns the feedback timeout in slots, for a medium that adds `delay` samples."""
    rate = format.samples_per_symbol
    return _ris.default_feedback_timeout(rate) + max(0, round(delay / rate))


class ReceivingEnd:
    """A packet receiver, which is the attribute `block`, with its sink and any recorder."""

    def __init__(
        self,
        flowgraph: gr.top_block,
        format: _ris.packet_format,
        antennas: list[Port],
        station: Station | None,
        sink: Sink,
        recorder: Recorder | None,
    ) -> None:
        self.block, self._mailbox = _ris.packet_receiver(format), Mailbox("packets", "csi")
        self._format, self._sink, self._recorder = format, sink, recorder
        self.meter = QualityMeter(format)
        self._coinciding: deque[bool] = deque(maxlen=_JUDGED_PACKETS)
        for port, antenna in enumerate(antennas):
            flowgraph.connect(antenna, (self.block, port))
        flowgraph.msg_connect(self.block, "csi", self._mailbox, "csi")
        for name in ("out", "rejected"):
            flowgraph.msg_connect(self.block, name, self._mailbox, "packets")
        if recorder:
            recorder.connect(flowgraph, antennas, format, station)

    @property
    def is_recording(self) -> bool:
        """Whether the recording still lacks some samples of a packet that has arrived."""
        return bool(self._recorder and self._recorder.is_behind())

    def poll(self) -> list[Any]:
        """Passes new packets to the sink and recorder, and returns the new feedback messages."""
        feedback = self._mailbox.take("csi")
        for pdu in self._mailbox.take("packets"):
            metadata = pmt.car(pdu)
            self.meter.add(pdu)
            self._coinciding.append(pmt.to_bool(pmt.dict_ref(metadata, _COINCIDE, pmt.PMT_F)))
            if self._recorder:
                self._recorder.annotate(pmt.to_python(metadata))
            if passed_crc(metadata):
                self._sink.add(payload_of(pdu))
        return feedback

    def advice(self) -> str | None:
        """Returns the likely cause of a failure, if the packets show one."""
        is_crowded = 2 * sum(self._coinciding) > len(self._coinciding)
        return _ris.coincidence_advice(self._format) if is_crowded else None


def with_advice(fault: str | None, advice: str | None) -> str | None:
    return f"{fault}. {advice[0].upper()}{advice[1:]}" if fault and advice else fault


@dataclass(frozen=True)
class Operator:
    """The caller's controls for a running link: a timeout, a stop event and two callbacks."""

    timeout: float | None
    stop: threading.Event | None
    progress: Progress | None
    monitor: Monitor | None = None

    def __post_init__(self) -> None:
        check_type("timeout", self.timeout or 0)
        if self.timeout is not None and not self.timeout > 0:
            raise ValueError(f"`timeout` must be above 0 seconds, but is {self.timeout:g}")
        check_type("stop", self.stop, threading.Event | None, "a threading.Event")

    def run(
        self,
        flowgraph: gr.top_block,
        step: Callable[[], bool],
        data: Source | Sink,
        symbol_rate: float | None,
        quality: Callable[[], Quality] | None = None,
        ends_at_interrupt: bool = True,
    ) -> float:
        """Runs the flowgraph until `step` returns True or the caller stops the link.

        It returns the elapsed seconds. `symbol_rate` is None unless the link runs in real time.
        """
        poll = min(max(_POLLED_SLOTS / (symbol_rate or math.inf), 0.002), 0.05)
        start = next_report = time.monotonic()
        with running(flowgraph) as ends_within:
            try:
                while not (self.stop and self.stop.is_set()):
                    if ends_within(poll):
                        raise RuntimeError("the flowgraph stopped before the data had crossed")
                    is_over = step()
                    if self.progress:
                        self.progress(data.share)
                    if self.monitor and quality and time.monotonic() > next_report:
                        self.monitor(quality())
                        next_report = time.monotonic() + _REPORT_INTERVAL
                    if is_over:
                        break
            except KeyboardInterrupt:
                if not ends_at_interrupt:
                    raise
        return time.monotonic() - start
