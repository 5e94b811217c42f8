"""Steering the beam of a surface, and fitting its states to measured beams."""

from ._fitting import StateFit, fit_states
from ._steering import Beam, steer

__all__ = ["Beam", "StateFit", "fit_states", "steer"]
