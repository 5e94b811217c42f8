"""Restarting a USRP's receive stream when its samples stop arriving."""

import threading
from typing import Any

import numpy as np

from ...blocks import PythonBlock

_PATIENCE = 0.5  # The block checks for new samples at this interval, in seconds.
_START_DELAY = 0.1  # The channels start together, this many seconds after the command.


class Restarter(PythonBlock):
    """Restarts the `uhd.usrp_source` `radio` if its samples, fed to this block decimated, stop.

    After an overflow, UHD restarts the receiver with a command that is timed 10 to 50 ms ahead. If
    that command waits behind timed GPIO commands, the radio drops it, and UHD does not try again.
    """

    def __init__(self, radio: Any) -> None:
        super().__init__("ris_restarter", [np.complex64])
        self._radio, self._silent_intervals = radio, 0

    def start(self) -> bool:
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopped.set()
        self._thread.join()
        return True

    def work(self, input_items: Any, output_items: Any) -> int:
        self._silent_intervals = 0
        return len(input_items[0])

    def _watch(self) -> None:
        self._silent_intervals = 0
        while not self._stopped.wait(_PATIENCE):
            self._silent_intervals += 1
            if self._silent_intervals > 2:
                self._silent_intervals = 0
                try:
                    self._restart()
                except RuntimeError as error:
                    self._fail(ConnectionError(f"lost the receiving radio: {error}"))
                    return

    def _restart(self) -> None:
        from gnuradio import uhd

        self._radio.issue_stream_cmd(uhd.stream_cmd(uhd.stream_mode_t.STREAM_MODE_STOP_CONTINUOUS))
        start = uhd.stream_cmd(uhd.stream_mode_t.STREAM_MODE_START_CONTINUOUS)
        start.stream_now = False
        # Reading the time waits for the queue of timed commands to empty. gr-uhd holds the GIL
        # meanwhile, so the queue is not refilled. If the start command is still late, `_watch`
        # tries again.
        start.time_spec = uhd.time_spec(self._radio.get_time_now().get_real_secs() + _START_DELAY)
        self._radio.issue_stream_cmd(start)
