"""The block that steers a surface to an angle."""

from typing import Any, cast

import pmt
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_type
from .._states import States, checked_states
from ..blocks import PythonBlock
from ._steering import steer

_PATTERN = pmt.intern("pattern")


class beam_steering(PythonBlock):
    """Publishes the pattern that steers `surface` to a target, at the start and at each change.

    The output port `pattern` carries a u8vector of state indices. It can drive a reflector block,
    or a controller block that has no symbol rate. The settings are those of `ris.beams.steer`, and
    each has a setter. The attribute `states` holds the latest pattern.
    """

    def __init__(
        self,
        surface: _ris.surface,
        target_deg: float,
        *,
        target_elevation_deg: float = 0,
        source_deg: float = 0,
        source_elevation_deg: float = 0,
        distance: ArrayLike = 10,
    ) -> None:
        super().__init__("ris_beam_steering")
        check_type("surface", surface, _ris.surface, "a ris.surface")
        checked_states(surface)
        self.message_port_register_out(_PATTERN)
        self._surface, self._places = surface, dict[str, Any]()
        self._steer(
            target_deg=target_deg,
            target_elevation_deg=target_elevation_deg,
            source_deg=source_deg,
            source_elevation_deg=source_elevation_deg,
            distance=distance,
        )

    def start(self) -> bool:
        self._publish()
        return True

    def set_target_deg(self, degrees: float) -> None:
        """Steers to another angle from the normal."""
        self._steer(target_deg=degrees)

    def set_target_elevation_deg(self, degrees: float) -> None:
        """Steers to another elevation."""
        self._steer(target_elevation_deg=degrees)

    def set_source_deg(self, degrees: float) -> None:
        """Steers for a source at another angle from the normal."""
        self._steer(source_deg=degrees)

    def set_source_elevation_deg(self, degrees: float) -> None:
        """Steers for a source at another elevation."""
        self._steer(source_elevation_deg=degrees)

    def set_distance(self, metres: ArrayLike) -> None:
        """Focuses for another distance: one for both antennas, or (source, receiver)."""
        self._steer(distance=metres)

    def _steer(self, **changes: Any) -> None:
        """Steers with new settings. If one is refused, the block keeps all of its old settings."""
        self.states = cast(States, steer(self._surface, **self._places | changes).states)
        self._places |= changes
        self._publish()

    def _publish(self) -> None:
        self.message_port_pub(_PATTERN, pmt.init_u8vector(len(self.states), self.states.tolist()))
