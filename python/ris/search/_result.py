"""The result of a search."""

import functools
from dataclasses import dataclass, field

from .. import _ris
from .._numerics import Floats
from .._states import States
from ._location import Location
from ._model import Model
from ._observations import Observations


@dataclass
class SearchResult:
    """The best pattern that a search found, and the readings that led to it.

    states: the best pattern, as each element's state, row by row and board by board.
    before_db, after_db: fresh readings with every element in state 0, and with the best pattern.
    powers_db: every reading in turn, with NaN for one that failed.
    purposes: why each reading was taken, as in the log.
    notices: descriptions of the faults that were detected. Each was also issued as a warning.
    loss_db: with the virtual meter, how far the best pattern is below the strongest possible.
    direct_db: with the virtual meter, the power of the direct path alone, if there is one.
    locations: the user's possible locations, if the source's was given. There are several if
        the readings cannot tell them apart, and none if they show no line of sight.
    """

    states: States
    before_db: float
    after_db: float
    powers_db: Floats
    purposes: list[str]
    notices: list[str]
    loss_db: float | None = None
    direct_db: float | None = None
    locations: list[Location] | None = None
    _fit: tuple[Model, Observations] = field(init=False, repr=False)

    @property
    def readings(self) -> int:
        """The number of readings that were taken, including any that failed."""
        return len(self.powers_db)

    @property
    def gain_db(self) -> float:
        """The change of power in dB from `before_db` to `after_db`."""
        return self.after_db - self.before_db

    def channel(self) -> _ris.channel_state:
        """Returns the cascades and the direct path that best explain the readings."""
        return self._channel

    @functools.cached_property
    def _channel(self) -> _ris.channel_state:
        model, seen = self._fit
        model.update(seen)
        return model.channel()
