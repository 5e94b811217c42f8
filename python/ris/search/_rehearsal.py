"""A simulated room with emulated boards and a meter, to rehearse a search without hardware."""

import contextlib
import math
import warnings
from urllib.parse import SplitResult, urlsplit

import numpy as np

from .. import _ris
from .._checks import check_choice, check_range
from .._numerics import Complexes, amplitude_db
from .._states import States
from ..hardware import (
    EMULATORS,
    Driver,
    Hold,
    Meter,
    SequencerBoard,
    checking_settings,
    open_driver,
    settings,
)
from ..optimizer import exact_focus
from ..scenes import PathModel, Paths, PlacedSurface, Scene, Transmitter, User, at_angle
from ._panel import Panel

_OPTIMUM_DB = -30  # The virtual meter reads this with the strongest pattern and no direct path.
_K_FACTOR = 10
_NARROW_BAND_DB = 30  # A meter's filter passes this much less noise than a scene's receiver has.


def is_virtual(url: object) -> bool:
    """Returns whether this is the URL of the virtual meter or of a virtual board."""
    parts = urlsplit(url if isinstance(url, str) else "")
    return "virtual" in (parts.scheme or parts.path, parts.netloc)


def meter_kind(meter: object, scene: Scene | None, seed: int) -> str:
    """Says whether a meter is real or virtual, with a number that tells scenes apart."""
    if not (is_virtual(meter) and scene):
        return "virtual" if is_virtual(meter) else "real"
    state = _first_link(scene, seed)
    mixed = state.response(np.exp(1j * np.arange(state.cascade.size) ** 2))
    return f"virtual scene {amplitude_db(mixed).item():.2f}"


class Room(Meter):
    """The meter virtual://, which sees the virtual boards through a `scene` or a random room.

    The elements' true states differ from the surfaces' by `mismatch`, as a real board's do.
    """

    def __init__(
        self,
        url: SplitResult,
        frequency: float,
        panel: Panel,
        seed: int,
        scene: Scene | None = None,
    ) -> None:
        super().__init__(url._replace(scheme="virtual"), frequency)
        room = {} if scene else {"scene": "sight", "direct": math.nan}
        chosen = settings(self.url, **room, phase=0, noise=math.nan, jitter=0.2, mismatch=0.2)
        noise_dbm = scene.noise_dbm if scene and math.isnan(chosen["noise"]) else None
        usual = {"noise": -45, "direct": -15 if chosen.get("scene") == "rayleigh" else -math.inf}
        chosen |= {name: x for name, x in usual.items() if math.isnan(chosen.get(name, math.nan))}
        with checking_settings():
            check_choice("scene", chosen.get("scene", "sight"), ("sight", "rayleigh"))
            check_range("noise", chosen["noise"], -math.inf, 40, "dB")
            check_range("direct", chosen["direct"], -math.inf, 40, "dB")
            check_range("jitter", chosen["jitter"], 0, 10, "dB")
            check_range("mismatch", chosen["mismatch"], 0, 1)

        self.has_phase, self._panel = bool(chosen["phase"]), panel
        self._rng = np.random.default_rng([seed, 1, 1])
        self._pattern, self._jitter_db = panel.blank(), chosen["jitter"]
        self._states = panel.states * np.exp(chosen["mismatch"] * self._normal(*panel.states.shape))
        if scene:
            self._channel = _first_link(scene, seed)
        else:
            self._channel = _ris.channel_state(cascade := self._cascades(chosen["scene"], seed))
            direct = 10 ** (chosen["direct"] / 20) * np.exp(2j * np.pi * self._rng.random())
            level = 10 ** (_OPTIMUM_DB / 20)
            self._channel = _ris.channel_state(cascade * level / self._optimum(), direct * level)
        self._noise = self._optimum() * 10 ** (chosen["noise"] / 20)
        if noise_dbm is not None:
            self._noise = 10 ** ((noise_dbm - _NARROW_BAND_DB) / 20)

    @property
    def direct_db(self) -> float | None:
        return amplitude_db(direct).item() if (direct := self._channel.direct.item()) else None

    def loss_db(self, pattern: States) -> float:
        """Returns how far the pattern's true power lies below that of the strongest pattern."""
        return float(amplitude_db(self._optimum()) - amplitude_db(self._amplitude(pattern)))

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
                f"the emulated {parts.scheme} board has 16 x 16 elements with 2 states, but "
                f"surface {board} has {surface} with {self._panel.levels}: virtual:// takes any"
            )
        emulator = stack.enter_context(contextlib.closing(EMULATORS[parts.scheme](hold)))
        return open_driver(f"{emulator.url}?{parts.query}", surface)

    def _normal(self, *shape: int) -> Complexes:
        return np.asarray(self._rng.standard_normal((*shape, 2)) @ [1, 1j] / math.sqrt(2))

    def _cascades(self, kind: str, seed: int) -> Complexes:
        """Draws each board's cascades. In line of sight, the boards stand side by side."""
        ends = [at_angle(self._rng.uniform(2, 6), self._rng.uniform(-60, 60)) for _ in range(2)]
        source, user = ((x, y, self._rng.uniform(-0.5, 0.5)) for x, y, _ in ends)
        cascades, place, hop = [], 0.0, PathModel(k=_K_FACTOR)
        for board, surface in enumerate(self._panel.surfaces):
            own = int(np.random.SeedSequence([seed, board]).generate_state(1)[0])
            channel: _ris.channel_model = _ris.fading_channel(surface, seed=own)
            if kind == "sight":
                size = surface.rows, surface.columns
                grid = _ris.surface(*size, frequency=self.frequency, pitch=surface.pitch)
                placed = PlacedSurface(grid, (0, place, 0))
                scene = Scene(Transmitter(source), [placed], [User(user)], Paths(None, hop, hop))
                channel = scene.channel(seed=own)
                place += surface.columns * (grid.pitch or (0, 0))[0]
            cascades.append(channel.state().cascade.ravel())
        return np.concatenate(cascades)

    def _amplitude(self, pattern: States) -> complex:
        return complex(self._channel.response(self._states[self._panel.board_of, pattern]).item())

    def _optimum(self) -> float:
        paths = self._channel.cascade.ravel().astype(np.complex128), self._channel.direct.item()
        return abs(self._amplitude(exact_focus(self._panel.sections(self._states), *paths)[0]))


def _first_link(scene: Scene, seed: int) -> _ris.channel_state:
    """Returns frame 0 between the scene's first antennas, scaled so that powers are in dBm."""
    state = scene.channel(seed=seed).state()
    if state.direct.size > 1:
        warnings.warn("the meter hears only the scene's first antenna at each end", stacklevel=1)
    level = 10 ** ((scene.transmitter.power_dbm or 0) / 20)
    return _ris.channel_state(level * state.cascade[0, :, 0], level * state.direct[0, 0])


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
