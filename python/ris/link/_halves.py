"""Running one end of a link, whose other end is in another process or on another computer."""

import contextlib
import threading
import time
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import _ris
from .._checks import check_type
from .._files import check_apart
from ..files import FilePath
from ._capture import recording_paths
from ._csi import checked_state, warn_of_unknown_channel
from ._ends import Monitor, Operator, ReceivingEnd, TransmittingEnd, feedback_slots, with_advice
from ._medium import (
    Progress,
    Receiving,
    ReceivingSide,
    Transmitting,
    TransmittingSide,
    sample_rate_of,
)
from ._recording import Recorder, recorded
from ._return_link import ReceiversEnd, TransmittersEnd
from ._sinks import FileSink, Sink, filled, output_path
from ._sources import Data, FileSource, Source, opened_source
from ._transfer import Transfer
from ._watchdog import Patience

# These times are in seconds.
# The receiver's buffers and the network may together delay the feedback by this long.
_FEEDBACK_DELAY = 1
# The transmitter waits this long for the receiver to connect, so that the first channel estimate is
# not lost.
_CONNECTING = 1
# The file is sent again if the receiver has not confirmed it this long after acknowledging its last
# packet, because the receiver must then have lost some pieces.
_CONFIRMING = 3


def transmit(
    data: Data,
    format: _ris.packet_format,
    hardware: Transmitting,
    *,
    return_link: str | None = None,
    csi: _ris.channel_state | _ris.channel_model | None = None,
    fec: str = "convolutional",
    packet_size: int = 1024,
    queue_time: float | None = None,
    timeout: float | None = None,
    stop: threading.Event | None = None,
    progress: Progress | None = None,
) -> Transfer:
    """Sends bytes, the file at a `Path` or the datagrams that arrive at "udp://HOST:PORT".

    This is the first half of `send`, and `listen` is the second. `hardware` is a
    `ris.hardware.Radio`, or a `ris.hardware.ExternalCarrier`, whose radio is not used.

    return_link: "tcp://HOST:PORT", where the receiver listens. The receiver sends its channel
        estimates and acknowledgements over this link. A file transfer ends when the receiver has
        saved the file.
    csi: the channel from which the patterns are designed until an estimate arrives. Without a
        `return_link`, no estimate arrives, and a file is repeated until Ctrl-C, `stop` or
        `timeout`.
    timeout: the seconds without a confirmed packet after which the call ends.

    The other arguments are those of `send`.
    """
    check_type("format", format, _ris.packet_format, "a ris.packet_format")
    check_type("hardware", hardware, Transmitting, "a ris.hardware.Radio or ExternalCarrier")
    operator = Operator(timeout, stop, progress)
    known = None if csi is None else checked_state(csi, format)
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(opened_source(data, format, fec, packet_size, queue_time))
        back = None
        if return_link is not None:
            back = stack.enter_context(TransmittersEnd(format, return_link))
        side = stack.enter_context(hardware._transmitting(format))
        if known is None:
            _warn_if_blind(format, has_return_link=back is not None)
        result = _transmit(source, side, format, fec, known, back, operator)
    return result  # noqa: RET504 (inside an ExitStack, mypy reports a missing return)


def _warn_if_blind(format: _ris.packet_format, has_return_link: bool) -> None:
    scheme: Any = format.scheme
    needs_csi = scheme.surface and (not isinstance(scheme, _ris.qam) or scheme.parameters["focus"])
    if format.parameters["envelope"]:
        warn_of_unknown_channel("`envelope` cannot sound the channel")
    elif needs_csi and not has_return_link:
        warn_of_unknown_channel("the transmitter has no `return_link`")


def _transmit(
    source: Source,
    side: TransmittingSide,
    format: _ris.packet_format,
    fec: str,
    known: _ris.channel_state | None,
    back: TransmittersEnd | None,
    operator: Operator,
) -> Transfer:
    flowgraph = gr.top_block()
    options: dict[str, Any] = {"feedback_timeout": 1, "sounding_interval": None}
    if back:
        delay = _FEEDBACK_DELAY * sample_rate_of(format)
        options = {"feedback_timeout": feedback_slots(format, delay)}
    end = TransmittingEnd(flowgraph, format, source, known, fec=fec, **options)
    side.connect_transmitter(flowgraph, end.block)

    def trouble() -> str | None:
        if back and not back.is_connected:
            return f"no receiver answers at {back.url}"
        return back.disagreement if back else None

    def notice(seconds: int) -> str | None:
        return with_advice(patience.losses_notice(seconds), trouble()) if back else None

    def is_saved() -> bool:
        label = source.pieces.label.hex() if isinstance(source, FileSource) else None
        return bool(back and label and back.whole_file == label)

    def step() -> bool:
        for is_delivered in end.poll():
            patience.note_packet(delivered=is_delivered)
        # A restarted receiver has lost the pieces that it acknowledged, so send them all again.
        if isinstance(source, FileSource) and source.share == 1 and patience.waited > _CONFIRMING:
            source.start_again()
        return is_saved() or patience.has_expired()

    if back:
        back.on_feedback, deadline = end.feed_back, time.monotonic() + _CONNECTING
        while not back.is_connected and time.monotonic() < deadline:
            time.sleep(0.01)
    patience = Patience(operator.timeout, notice)
    seconds = operator.run(flowgraph, step, source, format.parameters["symbol_rate"])
    result = Transfer(
        bytes=source.size,
        packets_sent=end.sent,
        packets_received=None,
        resent=None,
        seconds=seconds,
        radio_faults=side.faults(),
        counts=source.counts(),
    )
    if back:
        result.packets_received = end.confirmed
        result.counts |= back.counts() | {"messages_dropped": back.dropped + end.refused}
        if isinstance(source, FileSource) and not is_saved():
            result.fault = with_advice("the receiver has not confirmed the file", trouble())
        elif end.sent and not end.confirmed and not is_saved():
            result.fault = with_advice("no packet was confirmed", trouble())
    return result


def listen(
    format: _ris.packet_format,
    receiver: Receiving,
    *,
    output: FilePath | None = None,
    return_link: str | None = None,
    record: FilePath | None = None,
    timeout: float | None = None,
    stop: threading.Event | None = None,
    progress: Progress | None = None,
    monitor: Monitor | None = None,
) -> Transfer:
    """Receives what `transmit` sends, with a `ris.hardware.Receiver`.

    It returns once it has a whole file. If `output` is "udp://HOST:PORT", it passes a stream's
    datagrams on to that address, until Ctrl-C, `stop` or `timeout`.

    return_link: "tcp://HOST:PORT", with an address of this computer. The receiver listens there,
        and gives its feedback to whoever connects. Nothing is authenticated.
    timeout: the seconds without an intact packet after which the call ends.

    The other arguments are those of `send`.
    """
    check_type("format", format, _ris.packet_format, "a ris.packet_format")
    check_type("receiver", receiver, Receiving, "a ris.hardware.Receiver")
    operator = Operator(timeout, stop, progress, monitor)
    check_apart(output_path(output), *(recording_paths(Path(record)) if record else ()))
    saved: list[bytes] = []

    def fill(sink: Sink) -> Transfer:
        with recorded(record, format) as recorder, receiver._receiving(format) as side:
            result = _listen(side, sink, recorder, back, operator)
        if isinstance(sink, FileSink) and sink.label and result.complete:
            saved.append(sink.label)
        return result

    back = None if return_link is None else ReceiversEnd(format, return_link)
    with contextlib.ExitStack() as stack:
        if back:
            stack.enter_context(back)
        result = filled(fill, output)
        # Confirm only after the file is saved, because the transmitter then stops.
        if back and saved:
            back.confirm(*saved)
    return result


def _listen(
    side: ReceivingSide,
    sink: Sink,
    recorder: Recorder | None,
    back: ReceiversEnd | None,
    operator: Operator,
) -> Transfer:
    flowgraph = gr.top_block()
    end = ReceivingEnd(flowgraph, side.format, side.antennas(), side.station, sink, recorder)

    def advice() -> str | None:
        if known := (back and back.disagreement) or side.advice() or end.advice():
            return known
        is_garbled = end.meter.lost > 1 and not end.meter.packets and not back
        return "every packet was damaged: do both ends have the same flags?" if is_garbled else None

    def notice(seconds: int) -> str | None:
        if end.meter.packets and not isinstance(sink, FileSink):
            return None  # A stream may simply pause.
        return with_advice(f"no intact packet has arrived for {seconds} s", advice())

    def step() -> bool:
        side.check_alive()
        before = end.meter.packets
        for message in end.poll():
            if back:
                back.feed_back(message)
        if end.meter.packets > before:
            patience.reset()
        return (not end.is_recording and sink.share == 1) or patience.has_expired()

    patience = Patience(operator.timeout, notice)
    rate = side.format.parameters["symbol_rate"]
    seconds = operator.run(flowgraph, step, sink, rate, lambda: end.meter.quality(side.tuning_hz))
    return Transfer(
        bytes=sink.size,
        fault=with_advice(sink.fault(), advice()),
        packets_sent=None,
        packets_received=end.meter.packets,
        resent=None,
        seconds=seconds,
        radio_faults=side.faults(),
        sample_rate=side.station.sample_rate,
        counts={"packets_lost": end.meter.lost} | sink.counts() | (back.counts() if back else {}),
    )
