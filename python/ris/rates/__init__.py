"""Optimizes a surface's pattern and a precoder for achievable rate, on batches of channel draws."""

from ._block import precoder
from ._covering import covering_pattern
from ._design import STEPS, Design, design
from ._downlink import Downlink, Source, as_downlink, draws
from ._draws import Draws
from ._evaluation import Quality, quality
from ._methods import METHODS, Algorithm, Measured, Method, Recipe
from ._pilots import ESTIMATORS, Pilots
from ._saving import saving_designs, write_draws
from ._settings import downlink_of, downlink_settings

__all__ = ["Design", "Downlink", "Draws", "Pilots", "design", "draws", "quality", "write_draws"]
