"""Pointing a real surface from power readings alone."""

from ._search import find_pattern
from ._session import SearchResult

__all__ = ["SearchResult", "find_pattern"]
