"""Plots of error rates, constellations, elements and beams. None needs a screen."""
