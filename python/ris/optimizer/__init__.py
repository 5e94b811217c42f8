"""Choosing the surfaces' patterns that maximise an objective on a given channel."""

from ._configuration import Configuration, Section, without_stuck
from ._focus import element_loss_db, exact_focus
from ._local_search import LocalSearch
from ._objectives import Focus, MaxMin, MeanRate, Null
from ._optimize import best_coefficients, optimize

__all__ = ["Configuration", "Focus", "MaxMin", "MeanRate", "Null", "optimize"]
