"""A simulated room with emulated boards and a meter, to rehearse a search without hardware."""

import contextlib
import math
import warnings
from collections.abc import Callable
from urllib.parse import SplitResult, urlsplit

import numpy as np

from .. import _ris
from .._checks import check_choice, check_range
from .._numerics import Complexes, Floats, amplitude_db
from .._states import States, states_near
from ..hardware import (
    EMULATED_BOARDS,
    Driver,
    Hold,
    Meter,
    Positioner,
    SequencerBoard,
    checking_settings,
    emulated_board,
    open_driver,
    settings,
)
from ..optimizer import exact_focus
from ..scenes import Scene, check_angles
from ._location import Location
from ._panel import Panel
from ._rooms import RandomRoom, SceneRoom

_OPTIMUM_DB = -30  # The virtual meter reads this with the strongest pattern and no direct path.
# A meter's narrow filter passes this many dB less noise than a scene's receiver does.
_NARROW_BAND_DB = 30
_BLOCKAGE_DB = 30
_TURNING_DEG = 60  # A user who walks turns round this far from the normal.


def is_virtual(url: object) -> bool:
    """Returns whether this is the URL of the virtual meter or of a virtual board."""
    parts = urlsplit(url if isinstance(url, str) else "")
    return "virtual" in (parts.scheme or parts.path, parts.netloc)


def meter_kind(
    meter: object, scene: Scene | None, seed: int, source: Location | None = None
) -> str:
    """Returns "real" or "virtual" for the log, with a number for a virtual scene or source.

    The number differs between simulated rooms, so that a run cannot resume in another room.
    """
    if not is_virtual(meter):
        return "real"
    if not scene:
        return (
            f"virtual source {source._direction() @ [1, 10, 100] + (source.distance_m or 0):.2f}"
            if source
            else "virtual"
        )
    cascade, direct = SceneRoom(scene, seed).paths(scene.frequency, None)
    mixed = direct + cascade @ np.exp(1j * np.arange(cascade.size) ** 2)
    return f"virtual scene {amplitude_db(mixed).item():.2f}"


class Room(Meter):
    """The meter virtual://, which simulates the channel of a `scene` or of a random room.

    As on a real board, the elements' true states differ from the nominal ones. The URL's setting
    `mismatch` says by how much.
    """

    def __init__(
        self,
        url: SplitResult,
        frequency: float,
        panel: Panel,
        seed: int,
        scene: Scene | None = None,
        source: Location | None = None,
    ) -> None:
        super().__init__(url._replace(scheme="virtual"), frequency)
        room = {} if scene else {"scene": "sight", "direct": math.nan}
        motion = {"walk": 0.0, "stand": 0, "block": 0, "block_for": 60}
        chosen = settings(
            self.url, **room, **motion, phase=0, noise=math.nan, jitter=0.2, mismatch=0.2
        )
        noise_dbm = scene.noise_dbm if scene and math.isnan(chosen["noise"]) else None
        usual = {"noise": -45, "direct": -15 if chosen.get("scene") == "rayleigh" else -math.inf}
        chosen |= {name: x for name, x in usual.items() if math.isnan(chosen.get(name, math.nan))}
        with checking_settings():
            check_choice("scene", chosen.get("scene", "sight"), ("sight", "rayleigh"))
            check_range("noise", chosen["noise"], -math.inf, 40, "dB")
            check_range("direct", chosen["direct"], -math.inf, 40, "dB")
            check_range("jitter", chosen["jitter"], 0, 10, "dB")
            check_range("mismatch", chosen["mismatch"], 0, 1)
            check_range("walk", chosen["walk"], -10, 10, "degrees a reading")
            for name in ("stand", "block", "block_for"):
                check_range(name, chosen[name], 0, math.inf, "readings")

        self.has_phase, self._panel = bool(chosen["phase"]), panel
        self._rng = np.random.default_rng([seed, 1, 1])
        self._pattern = panel.blank()
        self._mismatch = np.exp(chosen["mismatch"] * self._normal(*panel.states.shape))
        self._chosen, self._readings = chosen, 0
        self._user_deg: float | None = None
        self._room: SceneRoom | RandomRoom
        if scene:
            self._room = SceneRoom(scene, seed)
        else:
            self._room = drawn = RandomRoom(
                chosen["scene"], panel, frequency, seed, self._rng, source
            )
            self.tune(frequency)
            direct = 10 ** (chosen["direct"] / 20) * np.exp(2j * np.pi * self._rng.random())
            level = 10 ** (_OPTIMUM_DB / 20)
            drawn.scale, drawn.direct = level / self._optimum(), direct * level
        self.tune(frequency)
        self._step_deg = chosen["walk"]
        self._noise = self._optimum() * 10 ** (chosen["noise"] / 20)
        if noise_dbm is not None:
            self._noise = 10 ** ((noise_dbm - _NARROW_BAND_DB) / 20)

    @property
    def direct_db(self) -> float | None:
        return amplitude_db(self._direct).item() if self._direct else None

    def loss_db(self, pattern: States) -> float:
        """Returns how far the pattern's true power lies below that of the strongest pattern."""
        return float(amplitude_db(self._optimum()) - amplitude_db(self._amplitude(pattern)))

    def read(self) -> float | complex:
        chosen, self._readings = self._chosen, self._readings + 1
        if self._step_deg and self._readings > chosen["stand"]:
            self._walk()
        is_blocked = chosen["block"] and 0 <= self._readings - chosen["block"] < chosen["block_for"]
        value = self._amplitude(self._pattern) * 10 ** (-_BLOCKAGE_DB * bool(is_blocked) / 20)
        value += self._noise * complex(self._normal())
        value *= 10 ** (chosen["jitter"] * self._rng.standard_normal() / 20)
        return value if self.has_phase else 20 * math.log10(max(abs(value), 1e-15))

    def tune(self, frequency: float) -> None:
        states = [states_near(each, frequency) for each in self._panel.surfaces]
        if any(
            each._measured_at and not each._measured_at[0] <= frequency <= each._measured_at[-1]
            for each in self._panel.surfaces
        ):
            self.notice = "the virtual board keeps its last states beyond their measured range"
        self.frequency, self._states = frequency, np.array(states) * self._mismatch
        self._place_user(self._user_deg)

    def turntable(self, url: str, angles_deg: Floats) -> Positioner:
        """Returns a virtual turntable, which moves the receiver around the first surface."""
        settings(parts := urlsplit(url)._replace(scheme="virtual"))
        check_angles(positions=angles_deg)
        self._place_user(self._room.user_deg)
        return _Turntable(parts, self._place_user)

    def connect(self, url: str, board: int, stack: contextlib.ExitStack) -> Driver:
        """Returns a virtual board's driver. A real board's driver is connected to an emulator."""
        parts, surface, own = urlsplit(url), self._panel.surfaces[board], self._panel.boards[board]

        def hold(states: States) -> None:
            self._pattern[own] = states[: surface.elements]

        if parts.scheme == "sequencer":
            sequencer = SequencerBoard(parts, surface, hold)
            return open_driver(stack.enter_context(contextlib.closing(sequencer)).url, surface)
        if parts.scheme not in EMULATED_BOARDS:
            return _InstantBoard(parts, hold)
        emulator = stack.enter_context(contextlib.closing(emulated_board(parts, surface, hold)))
        return open_driver(f"{emulator.url}?{parts.query}", surface)

    def _normal(self, *shape: int) -> Complexes:
        return np.asarray(self._rng.standard_normal((*shape, 2)) @ [1, 1j] / math.sqrt(2))

    def _walk(self) -> None:
        angle = self._room.user_deg if self._user_deg is None else self._user_deg
        if angle * np.sign(self._step_deg) >= _TURNING_DEG:
            self._step_deg *= -1
        self._place_user(angle + self._step_deg)

    def _place_user(self, angle_deg: float | None) -> None:
        self._user_deg = angle_deg
        self._cascade, self._direct = self._room.paths(self.frequency, angle_deg)
        self._channel = _ris.channel_state(self._cascade, self._direct)

    def _amplitude(self, pattern: States) -> complex:
        coefficients = self._states[self._panel.board_of, self._panel.possible(pattern)]
        return complex(self._channel.response(coefficients).item())

    def _optimum(self) -> float:
        paths = self._cascade.astype(np.complex128), self._direct
        return abs(self._amplitude(exact_focus(self._panel.sections(self._states), *paths)[0]))


class _Turntable(Positioner):
    def __init__(self, url: SplitResult, place_user: Callable[[float], None]) -> None:
        super().__init__(url)
        self._place_user = place_user

    def move(self, position: float) -> None:
        self._place_user(position)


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
