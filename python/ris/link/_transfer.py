"""Sending data through a flowgraph, with retransmission of unacknowledged packets (ARQ)."""

import contextlib
import io
import math
import os
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import pmt
from gnuradio import gr

from .. import _ris
from .._checks import check_choice, check_type
from .._files import check_apart, open_regular
from ..blocks._flowgraph import running
from ..blocks._mailbox import Mailbox, as_pdu, passed_crc, payload_of
from ..files._input import FilePath
from ._air import Air
from ._capture import recording_paths
from ._csi import as_message, assumed_state, checked_state
from ._medium import Hardware, LevelChecking, Medium, Progress
from ._output import Outcome, delivered
from ._pieces import Assembly, Pieces
from ._recording import Recorder, recorded
from ._watchdog import Watchdog

_WINDOW = 32  # At most this many packets are queued at once, which bounds the memory use.
_JUDGED_PACKETS = 8  # Coinciding points are blamed if most of the last packets had them.
_PIECE, _DELIVERED, _COINCIDE = map(pmt.intern, ["piece", "delivered", "points_coincide"])


@dataclass(kw_only=True)
class Transfer(Outcome):
    """The result of `send`.

    `data` is the received content, and `bytes` is its length. `data` is None if the content went to
    a file or is not `complete`. If it is incomplete, `fault` says what is missing.

    `packets_sent` includes the retransmissions, which `resent` counts. `seconds` is the wall-clock
    duration. `radio_faults` counts underflows, overflows and late commands, and is empty for a
    simulated channel. `sample_rate` is the rate at which the receiving radio ran, if there was one.
    """

    packets_sent: int = 0
    packets_received: int = 0
    resent: int = 0
    seconds: float = 0
    radio_faults: dict[str, int] = field(default_factory=dict)
    sample_rate: float | None = None


def send(
    data: bytes | os.PathLike[str],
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
) -> Transfer:
    """Sends bytes, or the file at a `Path`, to a receiver that estimates its own timing and CSI.

    `channel` is a channel model, a `ris.hardware.Radio` or a `ris.hardware.ExternalCarrier`.
    Hardware first checks the link, and warns if the receiver clips, hears nothing or does not hear
    the surface. For a model, `snr_db` is the SNR per slot, and None means no noise. The model's
    `frame_length` must span many packets: 2**24 slots keep the channel constant. The format's
    `symbol_rate` converts the model's delays to slots.

    output: a file for the received data, which is created only if the data is complete.
    record: the name of a SigMF recording of the received samples, which `receive` can decode.
    fec: the payload's channel code, "convolutional" or "none".
    packet_size: the number of bytes per packet.
    timeout: the transfer gives up after this many seconds without a confirmed packet. It also gives
        up once 8 packets in a row are lost over at least 3 seconds.
    progress: a callback that gets the fraction of the packets that have been confirmed.
    csi: the channel from which the transmitter chooses its patterns, in place of any sounding. It
        is a channel state, such as a search's `channel()`, or a model, whose frame 0 is taken.
        A format with `envelope` never sounds. It needs `csi`, unless the channel is simulated.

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
    check_type("timeout", timeout or 0)
    if timeout is not None and not timeout > 0:
        raise ValueError(f"`timeout` must be above 0 seconds, but is {timeout:g}")
    check_type("snr_db", snr_db or 0)
    check_choice("fec", fec, ("convolutional", "none"))
    is_envelope = format.parameters["envelope"]
    if csi is None and is_envelope and isinstance(channel, _ris.channel_model):
        csi = channel
    state = None if csi is None else checked_state(csi, format)
    if isinstance(channel, _ris.channel_model):
        snr_db = math.inf if snr_db is None else snr_db
        opened = contextlib.nullcontext(Air(channel, snr_db, format, *impairments))
    elif isinstance(channel, Hardware) and snr_db is None and not is_impaired:
        opened = channel._opened(format)
    else:
        raise ValueError(
            "`channel` must be a channel model, or a ris.hardware.Radio or ExternalCarrier with "
            "neither `snr_db` nor simulated impairments"
        )
    if isinstance(data, str | int):
        raise ValueError(
            "`data` must be bytes, or a pathlib.Path to a file, and not text or a number"
        )
    path = Path(data) if isinstance(data, os.PathLike) else None
    output = None if output is None else Path(output)
    check_apart(path, output, *(recording_paths(Path(record)) if record else ()))
    recording = recorded(Path(record), format) if record else contextlib.nullcontext()

    def fill(sink: BinaryIO) -> Transfer:
        with recording as recorder, opened as medium:
            known = medium.check_level(state) if isinstance(medium, LevelChecking) else state
            if known is None and is_envelope:
                known = assumed_state(format)
            return _transfer(pieces, sink, medium, fec, timeout, recorder, progress, known)

    with open_regular(path) if path else io.BytesIO(data) as source:  # type: ignore[arg-type]
        pieces = Pieces(source, packet_size)
        _packet_slots(format, pieces, fec)  # This refuses an oversized packet before any is sent.
        return delivered(fill, output)


def _packet_slots(packet_format: _ris.packet_format, pieces: Pieces, fec: str) -> int:
    *_, patterns = _ris.sender(packet_format).packet(pieces.piece(0), fec != "none")
    return len(patterns)


class _Window:
    """A sliding window: keeps a few pieces queued at the transmitter, and resends the lost ones."""

    def __init__(self, pieces: Pieces, transmitter: gr.block, result: Transfer) -> None:
        self._pieces, self._transmitter, self._result = pieces, transmitter, result
        self._unsent = iter(range(pieces.count))
        self.delivered = 0
        for _ in range(_WINDOW):
            self._send(next(self._unsent, None))

    def settle(self, status: Any) -> bool:
        """Handles one status message from the transmitter, and returns whether it was an ACK.

        An ACK queues the next piece. Otherwise the lost piece is queued again.
        """
        if confirmed := bool(pmt.to_bool(pmt.dict_ref(status, _DELIVERED, pmt.PMT_F))):
            self.delivered += 1
            self._send(next(self._unsent, None))
        else:
            self._result.resent += 1
            self._send(pmt.to_long(pmt.dict_ref(status, _PIECE, pmt.PMT_NIL)))
        return confirmed

    def _send(self, number: int | None) -> None:
        if number is not None:
            metadata = pmt.dict_add(pmt.make_dict(), _PIECE, pmt.from_long(number))
            self._transmitter._post(pmt.intern("in"), as_pdu(self._pieces.piece(number), metadata))
            self._result.packets_sent += 1


def _transfer(
    pieces: Pieces,
    sink: BinaryIO,
    medium: Medium,
    fec: str,
    timeout: float | None,
    recorder: Recorder | None,
    progress: Progress | None,
    known: _ris.channel_state | None,
) -> Transfer:
    assembly, packet_format = Assembly(sink), medium.format
    packet_slots = _packet_slots(packet_format, pieces, fec)
    symbol_rate = packet_format.parameters["symbol_rate"] if medium.real_time else None
    watchdog = Watchdog(packet_slots, symbol_rate, timeout)
    rate = packet_format.samples_per_symbol
    flowgraph, mailbox = gr.top_block(), Mailbox("status", "packets", "csi")
    feedback_slots = _ris.default_feedback_timeout(rate) + max(0, round(medium.delay / rate))
    unsounded: dict[str, Any] = {} if known is None else {"sounding_interval": None}
    transmitter = _ris.packet_transmitter(
        packet_format, fec=fec, feedback_timeout=feedback_slots, **unsounded
    )
    if known is not None:
        transmitter._post(pmt.intern("csi"), as_message(known))
    receiver = _ris.packet_receiver(packet_format)
    antennas = medium.connect(flowgraph, transmitter)
    for port, antenna in enumerate(antennas):
        flowgraph.connect(antenna, (receiver, port))
    flowgraph.msg_connect(receiver, "csi", transmitter, "csi")
    flowgraph.msg_connect(transmitter, "status", mailbox, "status")
    flowgraph.msg_connect(receiver, "csi", mailbox, "csi")
    for name in ("out", "rejected"):
        flowgraph.msg_connect(receiver, name, mailbox, "packets")
    if recorder:
        recorder.connect(flowgraph, antennas, medium)

    result, start = Transfer(bytes=pieces.size), time.monotonic()
    window = _Window(pieces, transmitter, result)
    is_recording = recorder.is_behind if recorder else lambda: False
    coinciding: deque[bool] = deque(maxlen=_JUDGED_PACKETS)
    with running(flowgraph) as ends_within:
        while is_recording() or window.delivered < pieces.count or not assembly.complete:
            if ends_within(0.002):
                raise RuntimeError("the flowgraph stopped before the file had crossed")
            for pdu in mailbox.take("packets"):
                if recorder:
                    recorder.annotate(pmt.to_python(pmt.car(pdu)))
                coinciding.append(pmt.to_bool(pmt.dict_ref(pmt.car(pdu), _COINCIDE, pmt.PMT_F)))
                if passed_crc(pmt.car(pdu)):
                    result.packets_received += 1
                    assembly.add(payload_of(pdu))
            for _ in mailbox.take("csi"):
                watchdog.note_burst_detected()
            for status in mailbox.take("status"):
                watchdog.note_packet(delivered=window.settle(status))
            if progress:
                progress(window.delivered / pieces.count)
            if watchdog.has_expired():
                break
    result.seconds, result.fault = time.monotonic() - start, assembly.fault()
    result.radio_faults = medium.faults()
    result.sample_rate = station.sample_rate if (station := medium.station) else None
    if result.fault:
        advice = medium.advice(packet_slots)
        if not advice and 2 * sum(coinciding) > len(coinciding):
            advice = _ris.coincidence_advice(packet_format)
        result.fault += f". {advice[0].upper()}{advice[1:]}" if advice else ""
    return result
