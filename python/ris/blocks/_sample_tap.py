"""A sink that captures samples when another thread asks for them, and discards the rest."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import Samples
from ._python_block import PythonBlock


class SampleTap(PythonBlock):
    """Consumes its input all the time, so that no stale samples queue up before it.

    `position` counts the samples since the flowgraph started.
    """

    def __init__(self, name: str = "ris_sample_tap") -> None:
        super().__init__(name, [np.complex64])
        self.position, self._is_running = 0, False
        # The methods use `with self._lock`, and not `with self._changed`. Ctrl-C in the latter
        # could leave the lock held, and the flowgraph could then never stop.
        self._lock = threading.RLock()
        self._changed = threading.Condition(self._lock)
        self._wanted, self._taken = range(0), list[Samples]()

    def start(self) -> bool:
        self.position, self._is_running = 0, True
        return True

    def stop(self) -> bool:
        with self._lock:
            self._is_running = False
            self._changed.notify_all()
        return True

    def work(self, input_items: list[NDArray[np.complex64]], output_items: Any) -> int:
        samples = input_items[0]
        with self._lock:
            start, stop = (
                max(end - self.position, 0) for end in (self._wanted.start, self._wanted.stop)
            )
            self.position += len(samples)
            if start < min(stop, len(samples)):
                self._taken.append(samples[start:stop].copy())
                self._changed.notify_all()
        return len(samples)

    def _take(
        self, count: int, skip: int, first: int = 0, patience: float | None = None
    ) -> Samples | None:
        """Blocks until `count` samples have been captured, and returns them.

        The capture starts `skip` samples after the current position, or after the sample index
        `first` if that is later. The result is None if the flowgraph stops, or if no sample arrives
        for `patience` seconds.
        """
        with self._lock:
            first = max(first, self.position) + skip
            self._wanted, self._taken = range(first, first + count), []
            while self.position < self._wanted.stop:
                before = self.position
                if not self._is_running:
                    return None
                if not self._changed.wait(patience) and self.position == before:
                    return None
            return np.concatenate(self._taken)
