"""Steering a surface's beam, mapping its coverage, and fitting its states to measured beams."""

from ._coverage import Coverage, map_coverage
from ._fitting import StateFit, fit_states
from ._pattern_file import read_pattern, read_patterns
from ._steering import Beam, steer

__all__ = [
    "Beam",
    "Coverage",
    "StateFit",
    "fit_states",
    "map_coverage",
    "read_pattern",
    "read_patterns",
    "steer",
]
