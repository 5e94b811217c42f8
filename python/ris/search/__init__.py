"""Searches for a surface's best pattern, tracks a user, and runs measurement campaigns."""

from ._block import beam_search
from ._campaign import Campaign
from ._devices import board_of
from ._location import Location
from ._measure import campaign_files, measure
from ._methods import METHODS
from ._plan import GOALS
from ._rehearsal import is_virtual
from ._result import SearchResult
from ._search import find_pattern
from ._track import TrackResult, track

__all__ = [
    "Campaign",
    "Location",
    "SearchResult",
    "TrackResult",
    "find_pattern",
    "measure",
    "track",
]
