"""Analytic error rates of PSK and QAM that are sent via an ideal surface.

In Craig's form, the BER of Gray-labelled PSK or QAM in white noise is a weighted sum of terms
exp(-a SNR). Fading replaces each term with its mean over the surface's power gain.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _ris
from .._checks import check_choice, check_type
from .._numerics import Floats, each_snr, quadrature

_ANGLES = 64
_GAINS = 256


def qam_ber(scheme: _ris.qam, snr_db: ArrayLike, *, model: str = "ap") -> Floats:
    """The bit error rate of `ris.qam` on `ris.qrm_channel` of this `model`, with no direct path.

    The surface must have continuous phase. If the scheme's `focus` is off, the result is exact. If
    it is on, the distribution of the surface's gain is approximated by a gamma distribution. For
    any other link, use `exact_ber`.
    """
    check_type("scheme", scheme, _ris.qam, "a ris.qam")
    check_choice("model", model, ("ap", "iot"))
    own = scheme.parameters
    if scheme.surface is None or scheme.surface.states is not None:
        raise ValueError("`qam_ber` is for a surface with continuous phase: use `exact_ber`")
    points = _points(scheme)
    is_psk = np.ptp(abs(points)) < 1e-5
    if not (own["focus"] or is_psk or own["symbols_from"] == "carrier"):
        raise ValueError("without `focus`, a surface keeps only the shape of PSK: use `exact_ber`")

    exponents, weights = _psk_terms(len(points)) if is_psk else _grid_terms(points)
    powers, shares = (_focused_powers if own["focus"] else _blind_powers)(scheme.elements, model)

    def ber(snr: float) -> float:
        means = (
            np.exp(-snr * power * exponents) if own["focus"] else 1 / (1 + snr * power * exponents)
            for power in powers
        )
        return float(shares @ [weights @ mean for mean in means]) / scheme.bits_per_symbol

    return each_snr(ber, snr_db)


def _points(scheme: _ris.qam) -> NDArray[np.complex128]:
    """Returns the received points by label, in a channel whose focused gain is 1."""
    cascade = np.full(scheme.elements, 1 / scheme.elements)
    book = scheme.design(_ris.channel_state(cascade))
    responses = book.coefficients @ cascade
    return np.asarray(responses[book.probe_patterns] * book.probe_carriers[:, 0])


def _wrong_bits(sent: NDArray[np.int64], decided: NDArray[np.int64]) -> int:
    """Counts the bits in which the Gray labels of these point numbers differ."""
    differing = sent ^ decided
    return int(np.unpackbits((differing ^ differing >> 1).view(np.uint8)).sum())


def _craig_terms(exponents: Floats, limits: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Discretises Craig integrals into terms w exp(-a SNR), and returns the arrays a and w.

    Each integral is weight / pi times the integral of exp(-exponent SNR / sin^2(t)), for t from 0
    to its limit.
    """
    nodes, widths = quadrature(0, 1, _ANGLES)
    return (
        (exponents[:, None] / np.sin(np.outer(limits, nodes)) ** 2).ravel(),
        np.outer(weights * limits / np.pi, widths).ravel(),
    )


def _psk_terms(count: int) -> tuple[Floats, Floats]:
    """Returns the Craig terms for the mean bit errors per PSK symbol.

    There is one integral for each decision boundary.
    """
    sent = np.arange(count)
    wrong = [_wrong_bits(sent, (sent + k) % count) / count for k in range(count // 2 + 1)]
    boundaries = np.arange(1, count, 2) * np.pi / count
    return _craig_terms(np.sin(boundaries) ** 2, np.pi - boundaries, np.diff(wrong))


def _grid_terms(points: NDArray[np.complex128]) -> tuple[Floats, Floats]:
    """Returns the Craig terms for the mean bit errors per QAM or PAM symbol.

    The I and Q axes are decided independently.
    """
    bits = len(points).bit_length() - 1
    rows = 1 << bits // 2 if abs(points.imag).max() > 1e-4 else 1
    columns = len(points) // rows
    half_spacing = points.real.max() / (columns - 1)
    weights = np.zeros(columns - 1)
    for levels in (columns, rows):
        for k in range(1, levels):
            sent = np.arange(levels - k)
            more = _wrong_bits(sent, sent + k) - _wrong_bits(sent, sent + k - 1)
            weights[k - 1] += 2 * more / levels
    boundaries = np.arange(1, 2 * columns - 1, 2) * half_spacing
    return _craig_terms(boundaries**2, np.full(columns - 1, np.pi / 2), weights)


def _gamma_nodes(mean: float, variance: float) -> tuple[Floats, Floats]:
    """Discretises a gamma distribution, and returns the values and their probabilities.

    The values reach far into the lower tail, because deep fades dominate the BER at high SNR.
    """
    from scipy.special import gammainccinv, gammaincinv

    shape = mean**2 / variance
    values = np.geomspace(gammaincinv(shape, 1e-30), gammainccinv(shape, 1e-12), _GAINS)
    density = np.exp(shape * np.log(values / shape) + shape - values)
    return values * mean / shape, density / density.sum()


def _focused_powers(elements: int, model: str) -> tuple[Floats, Floats]:
    """Returns values of a focused surface's power gain, and their probabilities.

    That gain is the squared sum of the cascades' magnitudes.
    """
    if model == "iot":
        sums, shares = _gamma_nodes(elements * np.pi / 4, elements * (1 - np.pi**2 / 16))
        return sums**2, shares
    # A sum of Rayleigh amplitudes is nearly Nakagami, so its square is nearly gamma. The moments
    # of that square follow from the sum's cumulants.
    root, pi = math.sqrt(math.pi), math.pi
    k1, k2, k3, k4 = elements * np.array(
        [root / 2, 1 - pi / 4, root * (pi - 3) / 4, (12 * pi - 3 * pi**2 - 8) / 8]
    )
    return _gamma_nodes(k1**2 + k2, k4 + 4 * k3 * k1 + 2 * k2**2 + 4 * k2 * k1**2)


def _blind_powers(elements: int, model: str) -> tuple[Floats, Floats]:
    """Returns values of the total power incident on the surface, and their probabilities.

    Without focusing, the link is Rayleigh fading, and this power is its mean power gain.
    """
    if model == "ap":
        return np.array([float(elements)]), np.ones(1)
    return _gamma_nodes(elements, elements)
