"""The mutual coupling of parallel thin dipoles, by the induced-EMF method.

Each dipole carries a sinusoidal current, as in chapter 8 of Balanis, "Antenna Theory". Lengths are
in wavelengths, and impedances refer to the feed points.
"""

import functools

import numpy as np
from numpy.typing import ArrayLike

from ._numerics import Complexes, quadrature

# The field is singular on a dipole's axis, so it is evaluated at least this far from the axis.
_ON_AXIS = 1e-7


def mutual_impedance(across: ArrayLike, along: ArrayLike, length: float) -> Complexes:
    """Returns the mutual impedance of two parallel dipoles, in ohms.

    `across` is the offset between their centres perpendicular to their axes, and `along` is the
    offset parallel to their axes.
    """
    half, (nodes, weights) = length / 2, quadrature(0, 1, 96)
    # The quadrature nodes are densest at the feed and the tip, because the field of a close
    # neighbour peaks there.
    heights, weights = (
        half * np.sin(np.pi * nodes / 2) ** 2,
        weights * half * np.pi / 2 * np.sin(np.pi * nodes),
    )
    currents = np.tile(np.sin(2 * np.pi * (half - heights)) * weights, 2)
    places = np.asarray(along)[..., None] + np.concatenate([heights, -heights])
    field = np.zeros((), complex)
    for source, strength in [(half, 1), (-half, 1), (0, -2 * np.cos(np.pi * length))]:
        distance = np.hypot(np.maximum(across, _ON_AXIS)[..., None], places - source)
        field = field + strength * np.exp(-2j * np.pi * distance) / distance
    return np.asarray(30j * (field @ currents) / np.sin(np.pi * length) ** 2)


@functools.lru_cache(maxsize=2)
def dipole_coupling(
    rows: int, columns: int, across: float, down: float, length: float
) -> Complexes:
    """Returns the S-matrix of a grid of vertical dipoles, each matched as if it were isolated."""
    table = mutual_impedance(np.arange(columns) * across, np.arange(rows)[:, None] * down, length)
    # Matching normalises all impedances to the self-resistance, and cancels the self-reactance.
    table /= table[0, 0].real
    table[0, 0] = 1
    row, column = np.divmod(np.arange(rows * columns), columns)
    impedances, unit = (
        table[abs(row[:, None] - row), abs(column[:, None] - column)],
        np.eye(len(row)),
    )
    return np.asarray(np.linalg.solve(impedances + unit, impedances - unit))
