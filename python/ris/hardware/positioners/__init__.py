"""Turntables and slides, which move an antenna or the surface during a campaign."""

from ._positioner import Positioner
from ._registry import open_positioner
