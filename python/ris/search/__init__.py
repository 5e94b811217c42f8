"""Pointing a real surface from power readings alone."""

from ._block import beam_search
from ._methods import METHODS
from ._plan import GOALS
from ._rehearsal import is_virtual
from ._result import SearchResult
from ._search import board_of, find_pattern

__all__ = ["SearchResult", "find_pattern"]
