"""Steering the beam of a surface."""

from ._steering import Beam, steer

__all__ = ["Beam", "steer"]
