"""The driver of a sequencer, which exchanges frames with it over a serial port."""

import contextlib
import time
import zlib
from urllib.parse import SplitResult, urlsplit

import numpy as np

from ... import _ris
from ..._checks import check_choice, check_range
from ..._states import States, checked_pattern, checked_states
from ...files import Wiring
from .._serial import ask_for_low_latency, open_port, port_path, port_watched, wire_seconds
from .._urls import checking_settings, settings
from ..boards import Driver, retried
from ._emulator import SequencerBoard
from ._protocol import (
    ANSWER_BYTES,
    ANSWER_MARK,
    ASK_MARK,
    PLAY_MARK,
    SETTINGS,
    SILENCE,
    STEP_BITS,
    Answer,
    Body,
    Rows,
    index_bits,
    with_crc,
)

# The wait for an urgent answer, in seconds. The sequencer rejects an incomplete frame only after
# its timeout, and an FTDI chip may delay that answer by another 16 ms.
_ANSWER_TIME = SILENCE + 0.02
_PATIENCE = 0.5  # The wait for an answer that is not urgent, in seconds.
# The sequencer's and the host's clock rates differ by less than this fraction.
_CLOCK_TOLERANCE = 1e-3
# A sequencer that ignores this many RISP frames (untriggered bursts) in a row lacks that feature.
_PROBES = 3


class Sequencer(Driver):
    """The driver for the URL sequencer:///dev/ttyUSB0?baud=N&trigger=gpio&bank=FP0&pin=0.

    `answer` is the sequencer's latest answer, which includes its `build`. `damaged_frames` counts
    the frames that it refused or did not answer. The port `virtual` is an emulator.

    The last burst given to `queue` will have started by `has_room_at`, and ended by `ends_at`. Both
    times are in `time.monotonic` seconds.
    """

    def __init__(self, url: SplitResult, surface: _ris.surface | None) -> None:
        super().__init__(url, surface)
        self._surface, self.damaged_frames = surface, 0
        self._wire = Wiring.of(surface).chains(surface) if surface else None
        self.has_room_at = self.ends_at = 0.0
        self._queued = Body(b"")
        with contextlib.ExitStack() as opened:
            if url.netloc == "virtual" and surface:
                board = SequencerBoard(url, surface, _ignore)
                url = urlsplit(opened.enter_context(contextlib.closing(board)).url)
            self.settings = settings(url, **SETTINGS)
            with checking_settings():
                check_range("baud", self.settings["baud"], 115_200, 12_000_000)
                check_choice("trigger", self.settings["trigger"], ("gpio", "atr"))
            self._name = port_path(url, "sequencer")
            self._port = opened.enter_context(
                open_port(self._name, _PATIENCE, self.settings["baud"])
            )
            ask_for_low_latency(self._port)
            self.ask()
            self.build, self.damaged_frames = self.answer.build, 0
            self._number = self.answer.number
            if surface:
                self._check_fits(surface)
            self._opened = opened.pop_all()

    def ask(self) -> None:
        """Refreshes `answer`. The first attempt times out quickly, as the next burst may be due."""
        if not self._exchange(with_crc(ASK_MARK), _ANSWER_TIME):
            retried(lambda: self._exchange(with_crc(ASK_MARK), _PATIENCE), self._name)

    def set(self, states: States) -> None:
        pattern = checked_pattern(states, self._surface) if self._surface else np.ravel(states)
        self.show(self.packed(pattern.astype(np.uint8)[None]))

    def show(self, row: Rows) -> None:
        """Latches one packed pattern at once. This cancels any playing or queued burst."""
        frame = Body(row.tobytes()).frame()
        retried(lambda: self._exchange(frame, _PATIENCE), self._name)
        self.has_room_at = self.ends_at = 0.0

    def close(self) -> None:
        """Closes the port. A burst from `queue` that still plays skips to its last pattern."""
        with self._opened, contextlib.suppress(OSError):
            ends_at, self.ends_at = self.ends_at, 0.0
            if time.monotonic() < ends_at:
                self._exchange(Body(self._queued.last_pattern(self.build)).frame(), _PATIENCE)

    def try_own_clock(self) -> bool:
        """Tests whether the gateware can play bursts without a trigger. This sets all outputs low.

        Gateware with protocol 1 ignores an untriggered burst. A missing answer does not prove that,
        since it may only be late. The test therefore sends a burst, and then asks the sequencer
        whether the burst has started.
        """
        rows = np.zeros((1, self.build.pattern_bytes), np.uint8)
        self.show(rows)
        self._number, damaged = (self.answer.number + 1) % 256, self.damaged_frames
        step = 2**STEP_BITS // self.build.least_ticks
        frame = Body.of(rows, np.zeros(1, int)).frame(self._number, step, mark=PLAY_MARK)
        for _ in range(_PROBES):
            self._exchange(frame, _ANSWER_TIME)
            self.ask()
            self.damaged_frames = damaged
            if self.answer.number == self._number:
                return True
        self._why_slow = (
            ", because its gateware has only protocol 1, so that the host must send each pattern "
            "(build and load the present gateware for the full rate)"
        )
        return False

    def queue(self, body: Body, symbol_rate: float) -> bool:
        """Queues a burst after the current one, and returns whether it will follow without a gap.

        The frame replaces any burst that has not started, so wait for `has_room_at` first.
        """
        self._number, self._queued = (self._number + 1) % 256, body
        step = round(2**STEP_BITS * symbol_rate / self.build.clock_hz)
        frame = body.frame(self._number, step, mark=PLAY_MARK)
        retried(lambda: self._exchange(frame, _PATIENCE), self._name)
        ahead = self.answer.slots_left or 0
        if self.answer.number == self._number:
            # The burst has already started: an earlier try arrived, and only its answer was lost.
            ahead -= body.slots
        # The answer describes a moment in the past, so these times can be late but never early.
        now, slot = time.monotonic(), 2**STEP_BITS / step / self.build.clock_hz
        self.has_room_at = now + ahead * slot * (1 + _CLOCK_TOLERANCE)
        self.ends_at = now + (ahead + 1 + body.slots) * slot * (1 + _CLOCK_TOLERANCE)
        return ahead != 0

    def packed(self, table: States) -> Rows:
        """Packs a codebook's states in the board's order. RF mirrors go to the direct pins."""
        if self._wire:
            return self.build.packed(self._wire.sent(table), self.build.bits)
        mirrors, pins = index_bits(int(table.max()) + 1), self.build.direct_pins
        if 2 * mirrors > pins:
            raise ValueError(
                f"{mirrors} `mirrors` an antenna need {2 * mirrors} direct pins, but the "
                f"sequencer has {pins}"
            )
        return self.build.packed(table, mirrors)

    def arm(self, frame: bytes, deadline: float) -> bool:
        """Sends a burst's frame repeatedly, until it is accepted or would miss the `deadline`.

        It returns whether the frame was accepted. `deadline` is a time of `time.monotonic`.
        """
        while time.monotonic() + self.seconds_for(len(frame)) < deadline:
            if self._exchange(frame, _ANSWER_TIME):
                return True
        return False

    def seconds_for(self, count: int) -> float:
        """Returns the time that `count` bytes take on the wire."""
        return wire_seconds(count, self.settings["baud"])

    def _exchange(self, frame: bytes, patience: float) -> bool:
        """Sends a frame, and returns whether the sequencer accepted it."""
        seconds = self.seconds_for(len(frame) + ANSWER_BYTES)
        with port_watched(self._name):
            self._port.reset_input_buffer()
            self._port.write_timeout, started = 2 + 2 * seconds, time.monotonic()
            self._port.write(frame)
            received, deadline = b"", max(started + seconds, time.monotonic()) + patience
            while True:
                self._port.timeout = max(deadline - time.monotonic(), 0)
                if not (more := self._port.read(ANSWER_BYTES - len(received))):
                    break
                # Noise on the line, or the end of an earlier answer, may come first.
                received += more
                received = (
                    received[at:] if (at := received.find(ANSWER_MARK)) >= 0 else received[-3:]
                )
                if len(received) < ANSWER_BYTES:
                    continue
                answer, received = Answer.of(received), received[4:]
                if answer and answer.is_intact and answer.check == zlib.crc32(frame[:-4]):
                    self.answer = answer
                    return True
                if answer and not answer.is_intact:
                    break
        self.damaged_frames += 1
        return False

    def _check_fits(self, surface: _ris.surface) -> None:
        build, bits = self.build, index_bits(len(checked_states(surface)))
        controls = len(self._wire or ())
        if bits > build.bits or controls * build.bits > 8 * build.pattern_bytes:
            raise ValueError(
                f"the surface has {controls} elements of {bits} bits, but the "
                f"sequencer's registers hold {8 * build.pattern_bytes // build.bits} of "
                f"{build.bits}: build its gateware with other CHAINS, LENGTH or BITS"
            )


def _ignore(states: States) -> None:
    """Discards the patterns of an emulated sequencer that is not connected to a `Desk`."""


def is_sequencer(url: str) -> bool:
    return urlsplit(url).scheme == "sequencer"
