"""The search as a block, which takes samples and gives patterns as messages."""

import contextlib
import math
import queue
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import _ris
from .._checks import check_range, checked_count, warn_of_idle
from .._states import States
from ..blocks import SampleTap
from ._history import Entry
from ._panel import Panel
from ._plan import Plan
from ._result import SearchResult
from ._session import Session
from ._tracker import Tracker

_PATTERN, _DONE, _RESULT = map(pmt.intern, ["pattern", "done", "result"])
_MOST_SAMPLES = 1 << 26
_PATIENCE = 20  # A controller has this many seconds to confirm a pattern, including its retries.


class _Stopped(Exception):
    """The flowgraph has stopped, or the search was switched off."""


class beam_search(SampleTap):
    """Searches for the pattern of `surface` that gives its input the most or the least power.

    It publishes each pattern on the message port `pattern`, as a u8vector of states, and waits for
    the same message on `done`. Connect both ports to a controller that has no symbol rate. The
    block then drops `settling` samples, which must cover the receiver's buffers, and reads the mean
    power of the next `averaged`. The other settings are those of `ris.search.find_pattern`.

    The last pattern is the best. The block then publishes a dictionary on `result`, sets its
    attribute `result`, and ends the flowgraph if `exit_when_done` is true.

    With `follow`, the block finds a user in line of sight and keeps the beam there for as long as
    it runs, as `ris.search.track` does. It publishes on `result` each time that it has found the
    user.

    While `enabled` is false, the block does not search. Switching it off puts every element into
    its first state, and switching it on starts a new search.
    """

    def __init__(
        self,
        surface: _ris.surface,
        *,
        goal: str = "max",
        readings: int | None = None,
        method: str = "fit",
        settling: int = 32768,
        averaged: int = 4096,
        seed: int = 1,
        exit_when_done: bool = False,
        enabled: bool = True,
        follow: bool = False,
    ) -> None:
        super().__init__("ris_beam_search")
        self._plan = Plan(Panel([surface]), goal, method, readings, seed)
        self._task = self._track if follow else self._search
        if follow and (goal != "max" or method != "fit" or exit_when_done):
            raise ValueError("`follow` never ends, and needs the `goal` max and the `method` fit")
        if follow:
            warn_of_idle("`follow` never ends", readings=readings is not None)
        check_range("settling", settling, 0, _MOST_SAMPLES, "samples")
        self._settling, self._averaged = (
            int(settling),
            checked_count("averaged", averaged, _MOST_SAMPLES),
        )
        self._exit_when_done, self._has_failed = exit_when_done, False
        self._is_enabled = bool(enabled)
        self._thread: threading.Thread | None = None
        self._acknowledged: queue.Queue[bytes | None] = queue.Queue()
        self.result: SearchResult | None = None
        self.message_port_register_out(_PATTERN)
        self.message_port_register_out(_RESULT)
        self.message_port_register_in(_DONE)
        self.set_msg_handler(_DONE, self._acknowledge)

    def start(self) -> bool:
        super().start()
        self._acknowledged, self._has_failed = queue.Queue(), False
        if self.result is None and self._is_enabled:
            self._hand_over_to(self._task)
        elif not self._is_enabled and self._thread:  # It was switched off after a search.
            self._hand_over_to(self._rest)
        return True

    def stop(self) -> bool:
        super().stop()
        self._acknowledged.put(None)
        if self._thread:
            self._thread.join()
        return True

    def set_enabled(self, enabled: bool) -> None:
        """Starts a new search when switched on, and sets every state to 0 when switched off."""
        if bool(enabled) != self._is_enabled:
            self._is_enabled, self.result = bool(enabled), None
            if self._is_running:
                self._hand_over_to(self._task if enabled else self._rest)

    def work(self, input_items: list[NDArray[np.complex64]], output_items: Any) -> int:
        if self._has_failed or (self.result and self._exit_when_done):
            return int(gr.WORK_DONE)
        return super().work(input_items, output_items)

    def _acknowledge(self, message: Any) -> None:
        if pmt.is_u8vector(message):
            self._acknowledged.put(bytes(pmt.u8vector_elements(message)))

    def _hand_over_to(self, task: Callable[[], None]) -> None:
        """Runs `task` on a new thread, so that samples do not queue up while a model is fitted.

        Any earlier search stops at its next reading. The new thread waits for that, and then starts
        `task`.
        """

        def run(earlier: threading.Thread | None) -> None:
            if earlier:
                earlier.join()
            self.result = None
            try:
                with contextlib.suppress(_Stopped):
                    task()
            except Exception as error:
                self._fail(error)
                self._has_failed = True

        self._thread = threading.Thread(target=run, args=[self._thread], daemon=True)
        self._thread.start()

    def _rest(self) -> None:
        self.message_port_pub(_PATTERN, pmt.make_u8vector(self._plan.panel.elements, 0))

    def _search(self) -> None:
        result = Session(self._plan, self._plan.budget(False), self._measure).run()
        # The search may fall back to the blank pattern without setting it, so set it here.
        if np.array_equal(result.states, self._plan.panel.blank()):
            self._measure(result.states)
        self._publish(result.states, result.before_db, result.after_db, result.readings)
        self.result = result

    def _track(self) -> None:
        def announce(entry: Entry) -> None:
            blank = tracker.history.entries[1]
            self._publish(entry.pattern, blank.power_db, entry.power_db, tracker.readings)

        panel = self._plan.panel
        tracker: Tracker = Tracker(
            panel, panel.surfaces[0].frequency, self._plan.seed, self._measure, on_found=announce
        )
        tracker.run()

    def _publish(self, states: States, before_db: float, after_db: float, readings: int) -> None:
        fields = pmt.to_pmt({"before_db": before_db, "after_db": after_db, "readings": readings})
        self.message_port_pub(
            _RESULT, pmt.dict_add(fields, pmt.intern("states"), _as_message(states))
        )

    def _measure(self, pattern: States) -> float:
        if threading.current_thread() is not self._thread or not self._is_running:
            raise _Stopped
        self.message_port_pub(_PATTERN, _as_message(pattern))
        try:
            while (message := self._acknowledged.get(timeout=_PATIENCE)) != pattern.tobytes():
                if message is None:
                    raise _Stopped
        except queue.Empty:
            raise TimeoutError(
                f"no pattern was confirmed within {_PATIENCE} seconds: connect the port done to "
                "the controller's"
            ) from None
        if (samples := self._take(self._averaged, self._settling)) is None:
            raise _Stopped
        return 10 * math.log10(max(float(np.mean(abs(samples) ** 2)), 1e-30))


def _as_message(pattern: States) -> Any:
    return pmt.init_u8vector(len(pattern), pattern.tolist())
