"""Pointing a real surface from power readings alone."""

from ._result import SearchResult
from ._search import find_pattern

__all__ = ["SearchResult", "find_pattern"]
