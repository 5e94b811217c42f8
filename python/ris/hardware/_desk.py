"""Emulated lab hardware: a surface controller and the channel that the virtual USRP sees."""

import contextlib
import socket
import struct
import threading

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from .._checks import check_type
from ..beams._states import States, checked_states
from ._emulators import CodebookHolder, Emulator, LoopbackServer, OpenRisBoard, OpenSourceRisBoard
from ._sample_rate import SAMPLE_RATE
from ._usrp import AMPLITUDE

CONTROLLERS = ("gpio", "opensourceris", "openris")
_CHANNELS = 4  # The largest emulated radios have this many channels in each direction.

_NOISE_PEAK = 4  # The noise practically never exceeds this many times its RMS value.


class _RadioLine(LoopbackServer):
    """Sends the channel's latest responses to every virtual USRP that is connected."""

    def __init__(self) -> None:
        self._lock, self._latest = threading.Lock(), b""
        self._radios: list[socket.socket] = []
        super().__init__()

    def publish(self, responses: NDArray[np.complex64]) -> None:
        """Sends the channel gains, shaped (GPIO pin values, receivers, transmitters)."""
        pin_values = 1 << (len(responses) - 1).bit_length()
        table = np.zeros((pin_values, _CHANNELS, _CHANNELS), np.complex64)
        table[tuple(map(slice, responses.shape))] = responses
        with self._lock:
            self._latest = struct.pack("=I", table.size) + table.tobytes()
            self._radios = [radio for radio in self._radios if self._send(radio)]

    def close(self) -> None:
        super().close()
        for radio in self._radios:
            radio.close()

    def _serve_client(self, client: socket.socket) -> None:
        with self._lock:
            self._radios += filter(self._send, [client.dup()])

    def _send(self, radio: socket.socket) -> bool:
        with contextlib.suppress(OSError):
            radio.sendall(self._latest)
            return True
        radio.close()
        return False


class Desk:
    """Emulates a `controller` ("gpio", "opensourceris" or "openris") and a radio, in real time.

    The radio's signal passes through frame 0 of `channel`, with the surface in the pattern that the
    controller holds. The channel is scaled so that the magnitudes of all paths to the strongest
    receiver, and the noise's peaks, sum to 1. Pass the attributes `usrp` and `url` to the blocks or
    to a `Radio`, and `close` the desk afterwards. The radio is a B210, unless you append another
    model to `usrp`, as in ",model=x310".

    `surface` is None for RF mirrors. `snr_db` is the SNR per slot at `symbol_rate` slots per
    second. `frequency_offset` is the CFO in hertz, and the surface switches `lag` seconds late.
    """

    def __init__(
        self,
        surface: _ris.surface | None,
        channel: _ris.channel_model,
        controller: str,
        snr_db: float,
        symbol_rate: float,
        *,
        frequency_offset: float = 0,
        lag: float = 0,
    ) -> None:
        check_type("surface", surface, (_ris.surface, type(None)), "a ris.surface or None")
        if controller not in CONTROLLERS or (surface is None and controller != "gpio"):
            raise ValueError(
                f"the desk's `controller` must be one of {', '.join(CONTROLLERS)}, and gpio for "
                f"mirrors, but is {controller!r}"
            )
        if max(channel.transmitters, channel.receivers) > _CHANNELS:
            raise ValueError(
                f"no emulated radio has more than {_CHANNELS} channels: choose fewer antennas"
            )
        channel._check_flat("an emulated radio", "leave the radio out, and simulate the link")
        is_board = controller != "gpio"
        if surface and is_board and (surface.elements, len(checked_states(surface))) != (256, 2):
            raise ValueError(f"the emulated {controller} board has 16 x 16 elements with 2 states")
        self._states = checked_states(surface) if surface else np.zeros(0, np.complex64)
        state = channel.state()
        # A lab would set its gains like this, so that signal and noise just fit into the ADC.
        density = _ris.noise_power_at(snr_db) / symbol_rate
        strongest = abs(state.cascade).sum((1, 2)).max() + abs(state.direct).sum(1).max()
        gain = 1 / max(strongest + _NOISE_PEAK * np.sqrt(density * SAMPLE_RATE), 1e-30)
        self._cascade, self._direct = gain * state.cascade, gain * state.direct
        noise = density * (gain * AMPLITUDE) ** 2

        self._line = _RadioLine()
        self.usrp = (
            f"type=virtual,desk={self._line.address.split(':')[1]},noise={noise:.6g},"
            f"offset={frequency_offset:g},lag={lag:g}"
        )
        self._emulator: Emulator | None = None
        self.url = "gpio://FP0"
        if surface is None:
            one, two = np.divmod(np.arange(channel.elements**2), channel.elements)
            antennas = [self._cascade[:, one, 0].T, self._cascade[:, two, 1].T]
            self._line.publish(np.stack(antennas, axis=2))
            return
        emulator: Emulator
        if controller == "gpio":
            emulator = CodebookHolder(self._hold, channel.elements, len(self._states))
        else:
            emulator = (OpenRisBoard if controller == "openris" else OpenSourceRisBoard)(self._hold)
        self._emulator, self.url = emulator, emulator.url

    def close(self) -> None:
        if self._emulator:
            self._emulator.close()
        self._line.close()

    def __enter__(self) -> "Desk":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _hold(self, states: States) -> None:
        """Publishes the channel gains for the pattern or codebook that the controller now holds."""
        coefficients = self._states[np.atleast_2d(states)[:, : self._cascade.shape[1]]]
        self._line.publish(self._direct + np.einsum("pn,rnt->prt", coefficients, self._cascade))
