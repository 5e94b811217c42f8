"""Running both ends of a link in one flowgraph, whose feedback needs no network."""

import contextlib
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gnuradio import gr

from .. import _ris
from .._checks import check_type
from .._files import check_apart, is_stream
from ..files import FilePath
from ._capture import recording_paths
from ._csi import assumed_state, checked_state
from ._ends import Monitor, Operator, ReceivingEnd, TransmittingEnd, feedback_slots, with_advice
from ._medium import Hardware, LevelChecking, Medium, Progress
from ._output import Outcome
from ._recording import Recorder, recorded
from ._simulated_medium import SimulatedMedium
from ._sinks import Sink, StreamSink, filled, output_path
from ._sources import Data, FileSource, Source, StreamSource, opened_source, path_of
from ._watchdog import Patience, Watchdog


@dataclass(kw_only=True)
class Transfer(Outcome):
    """The result of `send`, `transmit` or `listen`.

    `data` is the received content, and `bytes` is its length. `data` is None if the content went
    elsewhere or is not `complete`. If it is incomplete, `fault` says what is missing. A stream has
    a `fault` only if nothing arrived.

    `packets_sent` includes the retransmissions, which `resent` counts. Each count of packets is
    None if this end cannot know it. `counts` has further counters: a stream's datagrams, the return
    link's faults, and the packets lost from a remote transmitter. `seconds` is the wall-clock
    duration. `radio_faults` counts underflows, overflows and late commands, and is empty for a
    simulated channel. `sample_rate` is the rate at which the receiving radio ran, if there was one.
    """

    packets_sent: int | None = 0
    packets_received: int | None = 0
    resent: int | None = 0
    seconds: float = 0
    radio_faults: dict[str, int] = field(default_factory=dict)
    sample_rate: float | None = None
    counts: dict[str, int] = field(default_factory=dict)


def send(
    data: Data,
    format: _ris.packet_format,
    channel: _ris.channel_model | Hardware,
    snr_db: float | None = None,
    *,
    output: FilePath | None = None,
    record: FilePath | None = None,
    fec: str = "convolutional",
    packet_size: int = 1024,
    timeout: float | None = None,
    progress: Progress | None = None,
    frequency_offset: float = 0,
    clock_offset: float = 0,
    delay: float = 0,
    settling: float = 0,
    lag: float = 0,
    echoes: Sequence[tuple[float, float]] = (),
    dc_offset_db: float | None = None,
    spur: tuple[float, float] | None = None,
    csi: _ris.channel_state | _ris.channel_model | None = None,
    queue_time: float | None = None,
    stop: threading.Event | None = None,
    monitor: Monitor | None = None,
) -> Transfer:
    """Sends bytes, or the file at a `Path`, to a receiver that estimates its own timing and CSI.

    If `data` and `output` are both "udp://HOST:PORT", the datagrams that arrive at the first go to
    the second. Such a stream runs until Ctrl-C, `stop` or `timeout`, and repeats no lost packet.

    `channel` is a channel model, a `ris.hardware.Radio` or a `ris.hardware.ExternalCarrier`. With
    hardware, `send` first checks the link, and warns if the receiver clips, hears nothing or sees
    no effect from the surface. For a model, `snr_db` is the SNR per slot, and None means no noise.
    The model's `frame_length` must span many packets: 2**24 slots keep the channel constant. The
    format's `symbol_rate` converts the model's delays to slots.

    output: a file for the received data, which is created only if the data is complete.
    record: the name of a SigMF recording of the received samples, which `receive` can decode.
    fec: the payload's channel code, "convolutional" or "none".
    packet_size: the number of bytes per packet.
    timeout: the transfer gives up after this many seconds without a confirmed packet. A file is
        also given up once 8 packets in a row are lost over at least 3 seconds.
    progress: a callback that gets the fraction of the packets that have been confirmed.
    csi: the channel from which the transmitter chooses its patterns, in place of any sounding. It
        is a channel state, such as a search's `channel()`, or a model, whose frame 0 is taken.
        A format with `envelope` never sounds. It needs `csi`, unless the channel is simulated.
    queue_time: a datagram that has waited this many seconds is dropped. The default is 1, or the
        time of two packets if that is longer.
    stop: an event that another thread sets to end the link.
    monitor: a callback that gets the receiver's `Quality` five times a second.

    The remaining arguments impair a simulated channel:

    frequency_offset: the CFO in cycles per slot.
    clock_offset: the sample clock's error in parts per million.
    delay: the propagation delay in samples.
    settling: the time that the surface takes to switch, in slots.
    lag: the time by which the surface switches late, in slots.
    echoes: the delay in slots and the level in dB of each echo.
    dc_offset_db: the level of the receiver's DC offset.
    spur: the frequency in cycles per slot and the level in dB of a steady tone.

    The levels are relative to the signal, with the surface focused and without its echoes.
    """
    impairments = frequency_offset, clock_offset, delay, settling, lag, echoes, dc_offset_db, spur
    is_impaired = any(impairments) or dc_offset_db is not None
    opened: contextlib.AbstractContextManager[Medium]
    check_type("format", format, _ris.packet_format, "a ris.packet_format")
    check_type("snr_db", snr_db or 0)
    operator = Operator(timeout, stop, progress, monitor)
    is_envelope = format.parameters["envelope"]
    if csi is None and is_envelope and isinstance(channel, _ris.channel_model):
        csi = channel
    state = None if csi is None else checked_state(csi, format)
    if isinstance(channel, _ris.channel_model):
        snr_db = math.inf if snr_db is None else snr_db
        opened = contextlib.nullcontext(SimulatedMedium(channel, snr_db, format, *impairments))
    elif isinstance(channel, Hardware) and snr_db is None and not is_impaired:
        opened = channel._opened(format)
    else:
        raise ValueError(
            "`channel` must be a channel model, or a ris.hardware.Radio or ExternalCarrier with "
            "neither `snr_db` nor simulated impairments"
        )
    if is_stream(data) != is_stream(output):
        raise ValueError("`input` and `output` must both be files, or both be udp://HOST:PORT")
    recorded_files = recording_paths(Path(record)) if record else ()
    check_apart(path_of(data), output_path(output), *recorded_files)

    def fill(sink: Sink) -> Transfer:
        _check_no_loop(source, sink)
        with recorded(record, format) as recorder, opened as medium:
            known = medium.check_level(state) if isinstance(medium, LevelChecking) else state
            if known is None and is_envelope:
                known = assumed_state(format)
            return _transfer(source, sink, medium, fec, recorder, known, operator)

    with opened_source(data, format, fec, packet_size, queue_time) as source:
        return filled(fill, output)


def _check_no_loop(source: Source, sink: Sink) -> None:
    if isinstance(source, StreamSource) and isinstance(sink, StreamSink):
        (host, port, *_), (to_host, to_port, *_) = source.address, sink.address
        is_everywhere = host in ("0.0.0.0", "::") and to_host in ("127.0.0.1", "::1")
        if port == to_port and (host == to_host or is_everywhere):
            raise ValueError("`output` would send the stream back to `input`: give it another port")


def _transfer(
    source: Source,
    sink: Sink,
    medium: Medium,
    fec: str,
    recorder: Recorder | None,
    known: _ris.channel_state | None,
    operator: Operator,
) -> Transfer:
    flowgraph, format = gr.top_block(), medium.format
    options = {"fec": fec, "feedback_timeout": feedback_slots(format, medium.delay)}
    unsounded = {} if known is None else {"sounding_interval": None}
    sending = TransmittingEnd(flowgraph, format, source, known, **options, **unsounded)
    antennas = medium.connect(flowgraph, sending.block)
    receiving = ReceivingEnd(flowgraph, format, antennas, medium.station, sink, recorder)
    flowgraph.msg_connect(receiving.block, "csi", sending.block, "csi")

    patience: Patience
    symbol_rate = format.parameters["symbol_rate"] if medium.real_time else None
    if is_file := isinstance(source, FileSource):
        patience = Watchdog(source.pieces.count, source.packet_slots, symbol_rate, operator.timeout)
    else:
        # A live stream does not give up on lost packets, since a person may block the beam for a
        # while.
        patience = Patience(operator.timeout, lambda seconds: patience.losses_notice(seconds))

    def step() -> bool:
        patience.heard += len(receiving.poll())
        for is_delivered in sending.poll():
            patience.note_packet(delivered=is_delivered)
        is_done = not receiving.is_recording and source.share == sink.share == 1
        return is_done or patience.has_expired()

    seconds = operator.run(
        flowgraph,
        step,
        source,
        symbol_rate,
        lambda: receiving.meter.quality(medium.tuning_hz),
        ends_at_interrupt=not is_file,
    )
    lost = sending.sent - sending.confirmed
    fault = sink.fault() if is_file or lost else None  # A stream may have had nothing to send.
    return Transfer(
        bytes=source.size if is_file else sink.size,
        fault=fault
        and with_advice(fault, medium.advice(source.packet_slots) or receiving.advice()),
        packets_sent=source.posted if isinstance(source, FileSource) else sending.sent,
        packets_received=receiving.meter.packets,
        resent=lost if is_file else None,
        seconds=seconds,
        radio_faults=medium.faults(),
        sample_rate=station.sample_rate if (station := medium.station) else None,
        counts=source.counts() | sink.counts(),
    )
