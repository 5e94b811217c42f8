"""Steering a surface's beam, mapping its coverage, and fitting its states to measured beams."""

from ..files import read_pattern, read_patterns
from ._block import beam_steering
from ._coverage import Coverage, floor_grid, map_coverage
from ._fitting import TOP_DB, TURNINGS, StateFit, fit_level, fit_states
from ._steering import (
    Beam,
    beams_of,
    check_beam_size,
    gains_db_at,
    given_patterns,
    offset_to,
    steer,
    steered,
    target_angles,
)

__all__ = [
    "Beam",
    "Coverage",
    "StateFit",
    "fit_level",
    "fit_states",
    "map_coverage",
    "read_pattern",
    "read_patterns",
    "steer",
]
