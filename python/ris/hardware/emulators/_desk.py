"""Emulated lab hardware: a surface controller and the channel that the virtual radios see."""

import contextlib
import warnings
from typing import Any
from urllib.parse import parse_qs, quote, urlencode, urlsplit

import numpy as np
from numpy.typing import NDArray

from ... import _ris
from ..._checks import check_choice, check_type
from ..._numerics import Samples
from ..._states import States, checked_states
from ...optimizer import optimize
from .._closable import Closable
from .._emulated_device import Emulator
from .._models import AMPLITUDE, SAMPLE_RATE, device_keys
from ..sequencer import SequencerBoard, is_sequencer
from ._boards import CodebookHolder
from ._radio_line import CHANNELS, RadioLine
from ._receiver import NOISE_PEAK
from ._virtual_drivers import EMULATED_BOARDS, emulated_board

CONTROLLERS = ("gpio", *EMULATED_BOARDS, "sequencer")
# A burst that starts without a trigger edge is delayed by this many seconds, so that the virtual
# radios learn of it before it begins. A triggered burst needs no delay, because the radio that gave
# the edge waits for it.
_NOTICE = 0.03


class Desk(Closable):
    """Emulates a radio and a `controller` in real time.

    `controller` is gpio, sequencer, opensourceris or openris, or serial or tcp for a board file.

    The radio's signal passes through frame 0 of `channel`, with the surface in the pattern that the
    controller holds. The channel is scaled so that the largest possible signal amplitude plus the
    noise's peak is 1, which is full scale. Pass the attributes `usrp` and `url` to the blocks or to
    a `Radio`, and `close` the desk afterwards. The radio is a B210, unless you append another model
    to `usrp`, as in ",model=x310". The radios of all processes hear each other.

    The attribute `radio` is a receiver's URL. It names the emulated USRP. If `carrier` is
    "external", it instead names a low-cost SDR that receives the desk's own signal generator.

    `surface` is None for RF mirrors. `snr_db` is the SNR per slot at `symbol_rate` slots per
    second. `frequency_offset` is the CFO in hertz, and the surface switches `lag` seconds late.
    `settings` configures an emulated sequencer, as in "ppm=20&chains=16".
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
        settings: str = "",
        carrier: str = "own",
    ) -> None:
        check_choice("carrier", carrier, ("own", "external"))
        if carrier == "external" and (controller == "gpio" or surface is None):
            raise ValueError(
                "the desk's external `carrier` needs a surface on a sequencer or a board, since no "
                "USRP drives any pins"
            )
        check_type("surface", surface, (_ris.surface, type(None)), "a ris.surface or None")
        is_board = controller not in ("gpio", "sequencer")
        if controller not in CONTROLLERS or (surface is None and is_board):
            raise ValueError(
                f"the desk's `controller` must be one of {', '.join(CONTROLLERS)}, and gpio or "
                f"sequencer for mirrors, but is {controller!r}"
            )
        if max(channel.transmitters, channel.receivers) > CHANNELS:
            raise ValueError(
                f"no emulated radio has more than {CHANNELS} channels: choose fewer antennas"
            )
        channel._check_flat("an emulated radio", "leave the radio out, and simulate the link")
        if not channel._is_plain:
            raise ValueError(
                "an emulated radio needs passive, diagonal surfaces, with no path between them"
            )
        self._states = checked_states(surface) if surface else np.zeros(0, np.complex64)
        state = self._channel = channel.state()
        # Scale the channel so that signal plus noise just fits the ADC's range, as in a lab.
        density = _ris.noise_power_at(snr_db) / symbol_rate
        strongest = abs(state.cascade).sum((1, 2)).max() + abs(state.direct).sum(1).max()
        gain = 1 / max(
            strongest + NOISE_PEAK * np.sqrt(density * max(SAMPLE_RATE, 4 * symbol_rate)), 1e-30
        )
        self._gain, self._elements = gain, channel.elements
        noise = density * (gain * AMPLITUDE) ** 2

        self._line = RadioLine()
        self.usrp = (
            f"type=virtual,desk={self._line.path},noise={noise:.6g},"
            f"offset={frequency_offset:g},lag={lag:g}"
        )
        self._cheap_receiver = (
            self._receiver_url(surface, gain * strongest, density * gain**2, frequency_offset)
            if surface and carrier == "external"
            else None
        )
        self._emulator: Emulator | None = None
        self.url = "gpio://FP0"
        with contextlib.ExitStack() as unless_refused:
            unless_refused.callback(self._line.close)
            if emulator := self._new_emulator(controller, surface, settings):
                self._emulator, self.url = emulator, emulator.url
            unless_refused.pop_all()

    @property
    def radio(self) -> str:
        """The URL of an emulated receiver that is connected to this desk."""
        return self._cheap_receiver or f"usrp://{quote(self.usrp, safe='=,/+')}"

    def close(self) -> None:
        """Stops the emulated controller, and disconnects the virtual radios."""
        if self._emulator:
            self._emulator.close()
        self._line.close()

    def _receiver_url(
        self, surface: _ris.surface, peak: float, noise: float, frequency_offset: float
    ) -> str:
        """Returns the virtual receiver's URL, which carries the signal and noise levels.

        The receiver adds a direct path of its own only if the channel has none.
        """
        paths = _ris.channel_state(self._gain * self._channel.cascade[0].sum(1))
        focused = abs(paths.response(optimize(surface, paths).coefficients).item())
        # The generator's power is split between the transmit antennas.
        levels = {"noise": noise * self._channel.direct.shape[1], "focused": focused, "peak": peak}
        if frequency_offset:
            levels["offset"] = frequency_offset
        if self._channel.direct.any():
            levels["direct"] = -np.inf
        query = urlencode({name: f"{value:.6g}" for name, value in levels.items()})
        return f"virtual?desk={quote(self._line.path)}&{query}"

    def _new_emulator(
        self, controller: str, surface: _ris.surface | None, settings: str
    ) -> Emulator | None:
        """Starts the emulated controller, or returns None for RF mirrors on the radio's pins."""
        elements, url = self._elements, urlsplit(f"{controller}://virtual?{settings}")
        if controller == "sequencer":
            board = SequencerBoard(url, surface or elements, self._hold, self._play)
            self._line.on_edge = board.expect_edge
            return board
        if surface is None:
            self._hold(np.transpose(np.divmod(np.arange(elements**2), elements)).astype(np.uint8))
            return None
        if controller == "gpio":
            return CodebookHolder(self._hold, elements, len(self._states))
        return emulated_board(url, surface, self._hold)

    def _hold(self, states: States) -> None:
        """Publishes the channel gains for the pattern or codebook that the controller now holds."""
        self._line.publish(self._responses(np.atleast_2d(states)))

    def _play(
        self, edge: float | None, table: States, indices: NDArray[Any], first: float, slot: float
    ) -> None:
        if edge is None:
            edge, first = 0, first + _NOTICE
        self._line.play(edge, self._responses(table), indices, first, slot)

    def _responses(self, table: States) -> Samples:
        """Returns each pattern's gains, shaped (patterns, receivers, transmitters)."""
        if len(self._states) == 0:  # Each antenna's mirrors select one of its gains.
            gains: Any = self._channel._mirror_response(table)
        else:
            gains = self._channel.response(self._states[table[:, : self._elements]])
        return np.asarray(self._gain * gains, np.complex64)


def needs_desk(usrp: str) -> bool:
    keys = device_keys(usrp)
    return keys.get("type") == "virtual" and "desk" not in keys


def warn_if_unheard(controller: str, usrp: str = "") -> None:
    """Warns if the controller or USRP is emulated without a desk, so no other process hears it."""
    if urlsplit(controller).netloc == "virtual" or needs_desk(usrp):
        warnings.warn(
            "no other process hears this emulator: run gr-ris desk, and give the addresses that it "
            "prints",
            stacklevel=1,
        )


def emulated_url(url: str, emulator: str) -> str:
    """Rewrites a controller's URL to point at the emulator whose URL is `emulator`.

    A gpio:// URL gets the emulator's `load` setting. A board's URL is redirected only if its host
    is "virtual".
    """
    parts = urlsplit(url)
    if parts.scheme == "gpio":
        for port in parse_qs(parts.query).get("load", []):
            warnings.warn(f"an emulated controller stands in for the one at {port}", stacklevel=1)
        return url + ("&" if parts.query else "?") + urlsplit(emulator).query
    if parts.netloc != "virtual":
        return url
    return emulator if is_sequencer(url) else f"{emulator}?{parts.query}"
