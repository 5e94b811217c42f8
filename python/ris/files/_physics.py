"""Making STAR, active, connected and coupled surfaces, for `ris.surface` and scene files."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from .. import _ris
from .._checks import check_range, check_type, checked_count
from .._dipoles import dipole_coupling
from .._numerics import Complexes
from ..scenes import SPEED_OF_LIGHT
from ._input import opened, text_lines
from .element import in_hertz, read_network

PHYSICS_KEYS = (
    "kind",
    "split",
    "quadrature",
    "power_dbm",
    "noise_dbm",
    "connected",
    "coupling",
    "dipole_wavelengths",
)
# A measured S-matrix may deviate from symmetry and from passivity by this much.
_MEASURING_ERROR = 0.02
_MOST_BYTES = 1 << 28


def with_physics(
    surface: _ris.surface,
    *,
    kind: str | None = None,
    split: float | str | None = None,
    quadrature: bool | None = None,
    power_dbm: float | None = None,
    noise_dbm: float | None = None,
    connected: int | None = None,
    coupling: Any = None,
    dipole_wavelengths: float | None = None,
) -> _ris.surface:
    """Returns the same grid of elements, but with these arguments of `ris.surface`."""
    check_type("kind", kind, str | None, "passive, star or active")
    check_type("quadrature", quadrature, bool | None, "true or false")
    is_switched = isinstance(split, str) and split == "switched"
    for name, value in {"power_dbm": power_dbm, "noise_dbm": noise_dbm}.items():
        check_type(name, 0 if value is None else value)
    if split is not None and not is_switched:
        check_type("split", split, what='the share that is reflected, or "switched"')
    block = checked_count("connected", 1 if connected is None else connected, _ris.most_elements)
    are_dipoles = isinstance(coupling, str) and coupling == "dipoles"
    if dipole_wavelengths is not None and not are_dipoles:
        raise ValueError('`dipole_wavelengths` is for the `coupling` "dipoles"')
    if coupling is not None and surface.elements > _ris.most_coupled_elements:
        raise ValueError(
            f"with `coupling`, a surface may have {_ris.most_coupled_elements} elements, but this "
            f"has {surface.elements}"
        )

    def made(matrix: Any) -> _ris.surface:
        star = None if is_switched else split, is_switched, bool(quadrature)
        saved = np.asarray(matrix, np.complex64).tobytes()
        return surface._with_physics(
            ("passive" if kind is None else kind, power_dbm, noise_dbm, *star, block, saved)
        )

    if coupling is None:
        return made([])
    # A trial with a zero matrix rejects a surface that does not support coupling, before the slow
    # computation of the real matrix.
    made(np.zeros(surface.elements**2))
    if are_dipoles:
        return made(
            _of_dipoles(surface, 0.25 if dipole_wavelengths is None else dipole_wavelengths)
        )
    if not isinstance(coupling, str | os.PathLike):
        return made(_checked(coupling, surface.elements))
    with opened(coupling) as file:
        network = read_network(Path(coupling), text_lines(file, _MOST_BYTES))
        return made(_checked(_at_frequency(*network, surface), surface.elements))


def _of_dipoles(surface: _ris.surface, length: float) -> Complexes:
    check_range("dipole_wavelengths", length, 0.01, 0.9)
    across = down = 0.5
    if surface.pitch:
        if surface.frequency is None:
            raise ValueError("dipoles at a `pitch` need the `frequency`")
        across, down = (each * surface.frequency / SPEED_OF_LIGHT for each in surface.pitch)
    if surface.rows > 1 and length > down * 1.001:
        raise ValueError(
            f"dipoles of {length:g} wavelengths would overlap, since the rows are {down:.3g} "
            "apart: give shorter `dipole_wavelengths`"
        )
    if surface.rows > 1:
        # The check above lets the dipoles exceed a rounded pitch by 0.1%, so remove that excess.
        length = min(length, down)
    return dipole_coupling(surface.rows, surface.columns, across, down, length)


def _at_frequency(frequencies: Any, matrices: Complexes, surface: _ris.surface) -> Complexes:
    """Interpolates the S-matrix linearly at the surface's frequency. `frequencies` must ascend."""
    if (wanted := surface.frequency) is None:
        raise ValueError("it needs the surface's `frequency`")
    if not 0.999 * frequencies[0] <= wanted <= 1.001 * frequencies[-1]:
        raise ValueError(
            f"it runs from {in_hertz(frequencies[0])} to {in_hertz(frequencies[-1])}, but the "
            f"surface is at {in_hertz(wanted)}"
        )
    low, share = divmod(float(np.interp(wanted, frequencies, range(len(frequencies)))), 1)
    return np.asarray((1 - share) * matrices[int(low)] + share * matrices[int(low) + (share > 0)])


def _checked(given: Any, elements: int) -> Complexes:
    matrix = np.asarray(given)
    if matrix.shape != (elements, elements) or matrix.dtype.kind not in "iufc":
        raise ValueError(
            f"`coupling` must have a port for each of the {elements} elements, but its S-matrix is "
            f"{f'of the shape {matrix.shape}' if matrix.ndim else repr(given)[:40]}"
        )
    if not abs(matrix - matrix.T).max() <= _MEASURING_ERROR:
        raise ValueError("`coupling` must be finite and reciprocal, with the same S12 as S21")
    matrix = (matrix + matrix.T) / 2
    if (gain := np.linalg.norm(matrix, 2)) > 1 + _MEASURING_ERROR:
        raise ValueError(
            f"`coupling` must be passive, but its S-matrix gains {20 * np.log10(gain):.2g} dB"
        )
    return np.asarray(matrix / max(float(gain), 1), complex)
