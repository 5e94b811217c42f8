"""The multi-user downlink: a channel model with its users, surfaces and subcarriers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_range, check_type, checked_count, warn_of_idle
from .._objects import source_of
from .._states import control_count, kinds_in_words
from ..files import Reading
from ..scenes import Scene
from ._draws import Draws

# Error messages use this text to name the arguments that make the CSI feedback imperfect.
FEEDBACK = "`delay_frames`, `error_db` and `phase_noise_deg`"
SUBCARRIERS = 16
MOST_SUBCARRIERS = 4096
_MOST_GAINS = 1 << 27  # This many complex64 gains take 1 GiB.
_BATCH_GAINS = 1 << 20


class Downlink:
    """A base station that serves one or more users via one or more surfaces.

    source: a `Scene`, or any channel model.
    seed: the seed of a scene's channel.
    users: the number of users, among whom the receive antennas are divided equally and in order.
        The default is the users of the scene or of a file of draws, and otherwise one user.
    weights: each user's weight. The default is that of the scene or the file, and otherwise 1.
    surface: for a channel from a file, a `ris.surface` that says what its elements can reflect. By
        default, they take any phase.
    bandwidth, subcarriers: a band around the carrier, in hertz, and the number of equally spaced
        subcarriers in it, by default 16. A wideband file brings its own subcarriers.
    """

    def __init__(
        self,
        source: Scene | _ris.channel_model,
        *,
        seed: int | None = None,
        users: int | None = None,
        weights: ArrayLike | None = None,
        surface: _ris.surface | None = None,
        bandwidth: float | None = None,
        subcarriers: int | None = None,
    ) -> None:
        check_type("source", source, Scene | _ris.channel_model, "a scene or a channel model")
        if isinstance(source, Scene):
            source = source.channel(seed=1 if seed is None else seed)
        elif seed is not None:
            raise ValueError("`seed` is for a scene: a channel model has its own")
        self.channel = source
        self._origin: Any = source_of(source) if type(source) is _ris.imperfect_feedback else source
        is_placed = isinstance(self._origin, _ris.scene_channel)
        self.scene: Scene | None = source_of(self._origin) if is_placed else None
        # The reader of a channel file stores what it found as attributes of the channel.
        saved = getattr(self._origin, "__dict__", {})
        self.readings: list[Reading] = [saved["reading"]] if "reading" in saved else []
        self.surfaces = self._surfaces(surface, is_file=bool(self.readings))
        self.antennas, self.weights = self._users(users, weights, saved.get("_users"))
        self.offsets_hz = _offsets(bandwidth, subcarriers, saved.get("_offsets_hz"))
        if self.offsets_hz and not source._feeds_back_exactly:
            raise ValueError(
                f"{FEEDBACK} are for the carrier alone, so they cannot go with a `bandwidth`"
            )
        # A sweep's results record these parameters of the downlink.
        self.parameters: dict[str, Any] = {
            "elements": source.elements,
            "antennas": source.transmitters,
            "users": len(self.antennas),
            "receivers": source.receivers,
            "weights": self.weights,
        }
        if bandwidth is not None:
            self.parameters |= {"bandwidth": bandwidth, "subcarriers": subcarriers or SUBCARRIERS}
        self._check_size(1)

    def __repr__(self) -> str:
        sizes = "{antennas} Tx, {users} users, {elements} elements".format(**self.parameters)
        return f"<ris.rates.Downlink: {sizes}>"

    def _surfaces(self, surface: _ris.surface | None, is_file: bool) -> list[_ris.surface]:
        if not is_file:
            if not self.channel.surfaces:
                raise ValueError("rates need a channel with a surface, but this one has RF mirrors")
            if surface is not None:
                raise ValueError("`surface` is for a channel from a file: this one has its own")
            return self.channel.surfaces
        surface = _ris.surface(1, self.channel.elements) if surface is None else surface
        check_type("surface", surface, _ris.surface, "a ris.surface")
        if not surface._is_plain:
            raise ValueError(f"a channel from a file cannot have {kinds_in_words([surface])}")
        if (elements := control_count(surface)) != self.channel.elements:
            raise ValueError(
                f"the surface has {elements} `elements`, but the file has {self.channel.elements}"
            )
        return [surface]

    def _users(
        self, count: int | None, weights: ArrayLike | None, saved: list[tuple[int, float]] | None
    ) -> tuple[list[int], list[float]]:
        receivers = self.channel.receivers
        users = saved or [(receivers, 1)]
        if self.scene:
            ports = self.surfaces[0].polarizations
            users = [
                (ports * each._antenna_count, each.weight)
                for each in self.scene.users
                for _ in range(int(each.count))
            ]
        if count is not None and checked_count("users", count, 10**9) != len(users):
            if self.scene:
                raise ValueError(
                    f"`users` is {count}, but the scene has {len(users)}: leave it out"
                )
            if receivers % count:
                raise ValueError(
                    f"`users` must divide the {receivers} receive antennas, but is {count}"
                )
            users = [(receivers // int(count), 1)] * int(count)
        own = [each for _, each in users] if weights is None else np.ravel(weights).tolist()
        if len(own) != len(users):
            raise ValueError(
                f"`weights` must have one for each of {len(users)} users, but has {len(own)}"
            )
        for weight in own:
            check_range("weights", weight, 0, 1e12)
        if max(own) < 1e-12:
            raise ValueError("`weights` must be above 0 for some user")
        return [antennas for antennas, _ in users], list(map(float, own))

    @property
    def _network_size(self) -> int:
        """The size of one frame's surface-to-surface gain matrix if any, or else of its pattern."""
        if self.scene and self.scene.paths.between:
            return self.channel.elements**2
        return sum(each.controls for each in self.surfaces)

    def _warn_of_idle_seed(self) -> None:
        is_plain_file = self._origin is self.channel and hasattr(self.channel, "reading")
        warn_of_idle("the file has the draws", seed=is_plain_file and self.channel.seed != 1)

    def _check_size(self, frames: int) -> None:
        channel, subcarriers = self.channel, len(self.offsets_hz or [0])
        gains = subcarriers * channel.receivers * channel.elements * channel.transmitters
        gains = max(gains, self._network_size)
        if frames * gains > _MOST_GAINS:
            advice = "fewer `frames` at a time" if frames > 1 else "fewer `subcarriers`"
            raise ValueError(
                f"frames x subcarriers x receivers x elements x transmitters may be {_MOST_GAINS} "
                f"at once, but is {frames * gains}: take {advice}"
            )

    def _batches(self, frames: range, patterns: int = 0) -> Iterator[range]:
        """Splits `frames` into batches that each hold about `_BATCH_GAINS` gains at most.

        `patterns` is the number of patterns whose responses the caller will compute for each frame.
        """
        channel, subcarriers = self.channel, len(self.offsets_hz or [0])
        paths = subcarriers * channel.receivers * channel.transmitters
        size = max(
            1, _BATCH_GAINS // max(paths * max(channel.elements, patterns, 16), self._network_size)
        )
        return (frames[first : first + size] for first in range(0, len(frames), size))

    def _draws(self, frames: range, as_fed_back: bool = False) -> Draws:
        *gains, crosses, between = _ris.draw_frames(
            self.channel, frames, self.offsets_hz or [0], as_fed_back
        )
        direct, incident, reflected = (
            x if x is None or self.offsets_hz else x[:, 0] for x in gains
        )
        positions = None
        if self.scene and not as_fed_back:
            places = np.array([self._origin.receiver_positions(frame) for frame in frames])
            counts = np.array(self.antennas) // self.surfaces[0].polarizations
            positions = np.add.reduceat(places, counts.cumsum() - counts, 1) / counts[:, None]
        return Draws(
            direct,
            None if reflected is None else incident,
            reflected,
            positions,
            frames,
            self.surfaces,
            self.antennas,
            self.weights,
            self.offsets_hz,
            _cascade=incident if reflected is None else None,
            crosses=None if crosses is None else crosses.view(bool),
            between=between,
            noise_dbm=self.channel._noise_dbm,
        )


def _offsets(
    bandwidth: float | None, subcarriers: int | None, saved: list[float] | None
) -> list[float] | None:
    if bandwidth is None:
        if subcarriers is not None:
            raise ValueError("`subcarriers` needs a `bandwidth`, in hertz")
        return saved
    if saved:
        raise ValueError(f"the file has its own {len(saved)} subcarriers: leave out `bandwidth`")
    check_range("bandwidth", bandwidth, 1, 1e12, "hertz")
    count = SUBCARRIERS if subcarriers is None else subcarriers
    count = checked_count("subcarriers", count, MOST_SUBCARRIERS)
    return [(k - (count - 1) / 2) * bandwidth / count for k in range(count)]


Source = Downlink | Scene | _ris.channel_model


def as_downlink(source: Source) -> Downlink:
    return source if isinstance(source, Downlink) else Downlink(source)


def draws(source: Source, frames: int | range = 1) -> Draws:
    """Returns the channel gains of a `Downlink`, a scene or a channel model for a batch of frames.

    `frames` is a number of frames, or a range of frame numbers. Each frame's draw depends only on
    the seed and the frame's number, so successive ranges give successive batches.
    """
    downlink = as_downlink(source)
    if not isinstance(frames, range):
        frames = range(checked_count("frames", frames, 10**15))
    if not frames or not 0 <= min(frames[0], frames[-1]) <= max(frames[0], frames[-1]) < 2**63:
        raise ValueError(f"`frames` must hold numbers from 0 on, but is {frames}")
    downlink._check_size(len(frames))
    return downlink._draws(frames)
