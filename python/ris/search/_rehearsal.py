"""A simulated room with emulated boards and a meter, to rehearse a search without hardware."""

import contextlib
import math
import warnings
from typing import Any
from urllib.parse import SplitResult, urlsplit

import numpy as np

from .. import _ris
from .._checks import check_choice, check_range
from .._numerics import Complexes
from ..beams._placement import at_angle
from ..beams._states import States
from ..hardware import Driver, Meter, open_driver
from ..hardware._driver import checking_settings, settings
from ..hardware._emulators import Hold
from ..hardware._virtual_boards import EMULATORS
from ..hardware.sequencer._emulator import SequencerBoard
from ._panel import Panel, strongest_pattern

_OPTIMUM_DB = -30  # The virtual meter reads this with the strongest pattern and no direct path.
_K_FACTOR = 10


def is_virtual(url: object) -> bool:
    """Returns whether this is the URL of the virtual meter or of a virtual board."""
    parts = urlsplit(url if isinstance(url, str) else "")
    return "virtual" in (parts.scheme or parts.path, parts.netloc)


class Room(Meter):
    """The meter virtual://, which sees the virtual boards through a random room.

    The elements' true states differ from the surfaces' by `mismatch`, as a real board's do.
    """

    def __init__(self, url: SplitResult, frequency: float, panel: Panel, seed: int) -> None:
        super().__init__(url._replace(scheme="virtual"), frequency)
        levels = {"direct": math.nan, "noise": -45.0, "jitter": 0.2, "mismatch": 0.2}
        chosen = settings(self.url, scene="sight", phase=0, **levels)
        if math.isnan(chosen["direct"]):
            chosen["direct"] = -15 if chosen["scene"] == "rayleigh" else -math.inf
        with checking_settings():
            check_choice("scene", chosen["scene"], ("sight", "rayleigh"))
            check_range("noise", chosen["noise"], -math.inf, 40, "dB")
            check_range("direct", chosen["direct"], -math.inf, 40, "dB")
            check_range("jitter", chosen["jitter"], 0, 10, "dB")
            check_range("mismatch", chosen["mismatch"], 0, 1)

        self.has_phase, self._panel = bool(chosen["phase"]), panel
        self._rng = np.random.default_rng([seed, 1, 1])
        self._pattern = panel.blank()
        self._states = panel.states * np.exp(chosen["mismatch"] * self._normal(*panel.states.shape))
        self._cascade, self._direct = self._cascades(chosen["scene"], seed), 0j
        self._cascade *= 10 ** (_OPTIMUM_DB / 20) / self._optimum()
        self._direct = 10 ** ((_OPTIMUM_DB + chosen["direct"]) / 20) * np.exp(
            2j * np.pi * self._rng.random()
        )
        self._noise, self._jitter_db = (
            self._optimum() * 10 ** (chosen["noise"] / 20),
            chosen["jitter"],
        )

    @property
    def direct_db(self) -> float | None:
        return 20 * math.log10(abs(self._direct)) if self._direct else None

    def loss_db(self, pattern: States) -> float:
        """Returns how far the pattern's true power lies below that of the strongest pattern."""
        return 20 * math.log10(self._optimum() / max(abs(self._amplitude(pattern)), 1e-30))

    def read(self) -> float | complex:
        value = self._amplitude(self._pattern) + self._noise * complex(self._normal())
        value *= 10 ** (self._jitter_db * self._rng.standard_normal() / 20)
        return value if self.has_phase else 20 * math.log10(max(abs(value), 1e-15))

    def connect(self, url: str, board: int, stack: contextlib.ExitStack) -> Driver:
        """Returns the driver of a virtual board. A real board's driver gets an emulator of it."""
        parts, surface, own = urlsplit(url), self._panel.surfaces[board], self._panel.boards[board]

        def hold(states: States) -> None:
            self._pattern[own] = states[: surface.elements]

        if parts.scheme == "sequencer":
            sequencer = SequencerBoard(parts, surface.elements, self._panel.levels, hold)
            return open_driver(stack.enter_context(contextlib.closing(sequencer)).url, surface)
        if parts.scheme not in EMULATORS:
            return _InstantBoard(parts, hold)
        if (surface.elements, self._panel.levels) != (256, 2):
            raise ValueError(
                f"the emulated {parts.scheme} board has 16 x 16 elements with 2 states"
            )
        emulator = stack.enter_context(contextlib.closing(EMULATORS[parts.scheme](hold)))
        return open_driver(f"{emulator.url}?{parts.query}", surface)

    def _normal(self, *shape: int) -> Complexes:
        return np.asarray(self._rng.standard_normal((*shape, 2)) @ [1, 1j] / math.sqrt(2))

    def _cascades(self, scene: str, seed: int) -> Complexes:
        """Draws each board's cascades. In line of sight, the boards stand side by side."""
        ends = [at_angle(self._rng.uniform(2, 6), self._rng.uniform(-60, 60)) for _ in range(2)]
        ends = [np.r_[end[:2], self._rng.uniform(-0.5, 0.5)] for end in ends]
        cascades, place = [], 0.0
        for board, surface in enumerate(self._panel.surfaces):
            own = int(np.random.SeedSequence([seed, board]).generate_state(1)[0])
            channel: _ris.channel_model = _ris.fading_channel(surface, seed=own)
            if scene == "sight":
                placed = _ris.surface(
                    surface.rows, surface.columns, frequency=self.frequency, pitch=surface.pitch
                )
                scattering: dict[str, Any] = {
                    "incident_k": _K_FACTOR,
                    "reflected_k": _K_FACTOR,
                    "seed": own,
                }
                channel = _ris.geometric_channel(
                    placed, *ends, surface_position=(0, place, 0), **scattering
                )
                place += surface.columns * (placed.pitch or (0, 0))[0]
            cascades.append(channel.state().cascade.ravel())
        return np.asarray(np.concatenate(cascades), np.complex128)

    def _amplitude(self, pattern: States) -> complex:
        return complex(self._direct + self._states[self._panel.board_of, pattern] @ self._cascade)

    def _optimum(self) -> float:
        return abs(
            self._amplitude(
                strongest_pattern(self._panel, self._states, self._cascade, self._direct)
            )
        )


class _InstantBoard(Driver):
    """The board virtual://, which has any size and any states, and switches at once."""

    def __init__(self, url: SplitResult, hold: Hold) -> None:
        super().__init__(url, None)
        self._hold = hold
        if url.query:
            warnings.warn(
                f"the board virtual:// has no settings, so {url.query!r} does nothing", stacklevel=1
            )

    def set(self, states: States) -> None:
        self._hold(states)
