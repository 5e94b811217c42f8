"""The optimizer's entry points, which check their arguments and choose a method."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_type
from .._numerics import Complexes
from .._states import control_count
from ._configuration import Configuration, configuration_of, sections_of
from ._focus import exact_focus
from ._local_search import LocalSearch
from ._objectives import Focus, MeanRate, Objective

_MOST_GAINS = 1 << 24
# A user's objective may have at most this many links, because its numerical gradient takes one
# evaluation per link.
_MOST_OWN_LINKS = 1024
_FOCUS = Focus()


def optimize(
    surfaces: _ris.surface | Sequence[_ris.surface],
    channel: _ris.channel_state | Sequence[_ris.channel_state],
    objective: Objective = _FOCUS,
    *,
    offsets_hz: ArrayLike | None = None,
) -> Configuration:
    """Returns the configuration of the `surfaces` that is best for the `objective`.

    surfaces: a surface, or the `surfaces` of a channel model.
    channel: a frame's `channel_state`, or a list of them, such as one for each subcarrier. Each
        receive antenna of each state is one link. Its power is its squared gain, summed over the
        transmit antennas.
    objective: `Focus()`, `Null()`, `MaxMin()`, `MeanRate(snr_db)` or a function of your own, which
        takes the powers, shaped (links, candidates), and returns a score for each candidate.
    offsets_hz: the frequency offset of each channel state from the carrier. With it, the search
        includes the frequency response of measured elements.

    The result is the exact optimum for `Focus()` with one link, one transmit antenna and no
    `offsets_hz`. In every other case it comes from a local search.
    """
    boards: list[Any] = list(surfaces) if isinstance(surfaces, Sequence) else [surfaces]
    states: list[Any] = list(channel) if isinstance(channel, Sequence) else [channel]
    for surface in boards or [surfaces]:
        check_type("surfaces", surface, _ris.surface, "a ris.surface, or a list of them")
    for state in states or [channel]:
        check_type("channel", state, _ris.channel_state, "what a channel model's `state` returns")
    if not all(state._is_plain for state in states):
        raise ValueError(
            "this optimizer is for passive, diagonal surfaces, with no path between them: "
            "ris.rates.design serves the other kinds"
        )
    check_type("objective", objective, Callable, "a function of the powers, such as Focus()")
    if isinstance(objective, type):
        raise ValueError(f"`objective` must be an object: give {objective.__name__}()")
    shapes = {state.cascade.shape for state in states}
    (receivers, elements, _), needed = max(shapes), sum(map(control_count, boards))
    if len(shapes) > 1 or elements != needed:
        raise ValueError(
            f"each state of the `channel` must have the same antennas and the surfaces' {needed} "
            f"elements, but their cascades have the shapes {sorted(shapes)}"
        )
    _check_sizes(len(states), math.prod(max(shapes)), offsets_hz=offsets_hz)
    if len(states) * receivers > _MOST_OWN_LINKS and not hasattr(objective, "_slopes"):
        raise ValueError(f"an `objective` of your own may have at most {_MOST_OWN_LINKS} links")
    cascades = np.concatenate([state.cascade.transpose(0, 2, 1) for state in states])
    direct = np.concatenate([state.direct for state in states])
    if offsets_hz is not None:
        offsets_hz = np.repeat(np.broadcast_to(offsets_hz, len(states)), receivers)
    return _best(boards, cascades, direct, objective, offsets_hz)


def best_coefficients(
    surface: _ris.surface,
    paths: ArrayLike,
    direct: ArrayLike = 0,
    *,
    snr_db: float | None = None,
    offsets_hz: ArrayLike | None = None,
) -> Complexes:
    """Returns the reflection coefficients that are best at one frequency, or across a band.

    At one frequency, `paths` has one complex gain per element, and the result is the exact maximum
    of |h|, where h = direct + sum(coefficients * paths).

    For a band, `paths` has the shape (subcarriers, elements), and `direct` has a gain for each
    subcarrier. The search then maximises the mean rate, log2(1 + SNR |h|^2), where `snr_db` is the
    transmit power over the noise power. Without `snr_db`, it maximises the mean of |h|^2. The
    search is local, but its result is never worse than focusing on the middle subcarrier. To
    include the frequency response of measured elements, give each subcarrier's offset from the
    carrier in `offsets_hz`.
    """
    check_type("surface", surface, _ris.surface, "a ris.surface")
    # The paths of a dual-polarized surface may be those of one polarization, or of both.
    shape, counts = np.shape(paths), (surface.elements, control_count(surface))
    if len(shape) not in (1, 2) or shape[-1] not in counts:
        either = f" (or {counts[1]} for V and H)" * (surface.polarizations == 2)
        advice = ": flatten a grid row by row" * (math.prod(shape) in counts)
        raise ValueError(
            f"the last axis of `paths` must have one gain for each of the {surface.elements} "
            f"elements{either}, but the shape is {shape}{advice}"
        )
    if len(shape) == 1 and (snr_db is not None or offsets_hz is not None or np.ndim(direct)):
        raise ValueError("for a band, `paths` must have the shape (subcarriers, elements)")
    _check_sizes(count := math.prod(shape[:-1]), shape[-1], direct=direct, offsets_hz=offsets_hz)
    cascades, bypass = np.reshape(paths, (count, 1, -1)), np.broadcast_to(direct, count)[:, None]
    if not (np.isfinite(cascades).all() and np.isfinite(bypass).all()):
        raise ValueError("`paths` and `direct` must be finite")
    objective: Any = _FOCUS if snr_db is None else MeanRate(snr_db)
    return _best([surface], cascades, bypass, objective, offsets_hz).coefficients


def _check_sizes(count: int, gains_each: int, **one_for_each: Any) -> None:
    if not 1 <= count * gains_each <= _MOST_GAINS:
        raise ValueError(
            f"the channel must have 1 to {_MOST_GAINS} gains, but has {count} x {gains_each}"
        )
    for name, values in one_for_each.items():
        if np.shape(values) not in ((), (count,)):
            raise ValueError(f"`{name}` must have one value for each of the {count} subcarriers")


def _best(
    surfaces: list[_ris.surface], cascades: Any, direct: Any, objective: Objective, offsets_hz: Any
) -> Configuration:
    cascades, direct = np.asarray(cascades, np.complex128), np.asarray(direct, np.complex128)
    hertz = None if offsets_hz is None else np.broadcast_to(offsets_hz, len(direct))
    sections = sections_of(surfaces, cascades.shape[2], hertz)
    if isinstance(objective, Focus) and direct.size == 1 and hertz is None:
        return configuration_of(sections, *exact_focus(sections, cascades.ravel(), direct.item()))
    middle = len(direct) // 2 if hertz is None else int(abs(hertz).argmin())
    return LocalSearch(sections, cascades, direct, objective).best(middle)
