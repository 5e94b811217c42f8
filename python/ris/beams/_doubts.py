"""Checking whether fitted states can be trusted, and finding the likely cause of a poor fit.

Each check raises a ValueError if the states are meaningless. If they are only uncertain, it yields
a "doubt", which is the text of a warning.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .. import _ris
from .._numerics import Complexes, Floats
from .._states import checked_states
from .._text import listed
from ._power_model import Bench, Solution, best_fit, scaled_fit, starts_around

# These are thresholds on R², the fraction of the readings' variance that the model explains. Fits
# to published measurements reach 0.4 to 0.6.
_LEAST_EXPLAINED, _WELL_EXPLAINED = 0.2, 1 / 3
_CHANCE = 1e-3  # The significance level at which a model must beat a simpler one.
# A fit is clearly better than another only if its squared error is at most this fraction of the
# other's.
_CLEARLY_LESS = 0.9
# These are thresholds on the distance between two sets of states, after each set is normalised to
# the strongest state. 0.35 corresponds to a difference of 3 dB or 20 degrees.
_UNCERTAIN, _UNRELATED = 0.35, 0.6
_TIE = 9  # Two fits tie if their squared errors differ by less than this many noise variances.
# The search for an alternative fit adds a penalty, with this weight, for states that lie too close
# to the best fit. An alternative that ties then keeps at least 90% of the required distance.
_STIFFNESS = 30
_LEAST_NOISE_DB = 0.02
# A reading is an outlier if its residual exceeds both `_GLITCH_DB` and `_GLITCH_RATIO` times the
# median residual.
_GLITCH_DB, _GLITCH_RATIO = 30, 15
_MOST_ROWS = 1000  # Alternative geometries are fitted to at most this many readings.
_GEOMETRY = (
    "check that the angles are degrees from the surface's normal, that each row has its own "
    "pattern and power, and `turning`, `source_deg`, the elevations, `distance`, `frequency` and "
    "`pitch`"
)


def check_determined(sums: Complexes) -> None:
    """Raises a ValueError if the measured patterns and angles cannot determine the states.

    The test uses the Jacobian of the predicted powers at an arbitrary set of states, with the
    common phase held fixed. If the Jacobian has a null space, some change of the states leaves
    every power unchanged, so no measured values could reveal that change.
    """
    levels = sums.shape[1]
    if len(unused := np.flatnonzero(~sums.any(0))):
        raise ValueError(
            f"a state is never used, so the data cannot tell state {listed(map(str, unused), 'or')}"
            ": measure patterns that have every state, or give fewer states"
        )
    states = np.linspace(1, 0.6, levels) * np.exp(2.4j * np.arange(levels))
    weakest_db = 10 * np.log10(np.mean(abs(sums @ states) ** 2)) - 10
    by_floor, by_states = Solution(states, weakest_db).slopes(sums)
    # The real part is the derivative with respect to the log magnitude, and the imaginary part is
    # the derivative with respect to the phase.
    by_logarithms = by_states * states.conj()
    jacobian = np.c_[by_logarithms.real, by_logarithms.imag[:, 1:], by_floor]
    _, strengths, changes = np.linalg.svd(jacobian, full_matrices=False)
    is_free = np.linalg.norm(changes[strengths < 1e-6 * strengths[0]], axis=0) > 1e-2
    names = [f"the magnitude of state {k}" for k in range(levels)]
    names += [f"the phase of state {k}" for k in range(1, levels)]
    if unknown := [name for name, free in zip(names, is_free, strict=False) if free]:
        raise ValueError(
            f"the data cannot tell {listed(unknown, 'or')}, since other values give the same "
            "powers: measure several patterns that mix the states, each at several angles"
        )


@dataclass(frozen=True)
class Review:
    """Checks a `fit` to the powers that were measured on `bench`. `sums` is `bench.sums()`."""

    bench: Bench
    sums: Complexes
    measured_db: Floats
    fit: Solution

    def doubts(self) -> Iterator[str]:
        if np.ptp(self.measured_db) == 0:
            raise ValueError("all of its powers are the same, so the model explains nothing")
        self._check_decibels()
        yield from self._glitches()
        yield from self._explanation()
        yield from self._uncertainty()

    @property
    def _spare_readings(self) -> int:
        """The residual degrees of freedom: the number of readings minus the fitted parameters."""
        return len(self.measured_db) - 2 * len(self.fit.states)

    def _check_decibels(self) -> None:
        """Raises a ValueError if the readings look like linear powers or amplitudes, not dB."""
        readings = self.measured_db
        if readings.min() < 0:
            return
        positive = np.maximum(readings, readings[readings > 0].min() / 2)
        for factor in (10, 20):
            fit = best_fit(self.sums, factor * np.log10(positive), starts_around(self.fit.states))
            # As in a Box-Cox test, the geometric mean of the readings converts this fit's error
            # from dB to the readings' own unit, so that the two fits can be compared.
            slope = np.exp(np.log(positive).mean()) * np.log(10) / factor
            if readings.max() <= 1 or fit.squared_error * slope**2 < self.fit.squared_error / 2:
                raise ValueError(
                    f"its powers run from {readings.min():.3g} to {readings.max():.3g}, and look "
                    "like watts, milliwatts or volts and not like dB: convert them to dB, or head "
                    "a column of powers with power_mw or power_w"
                )

    def _glitches(self) -> Iterator[str]:
        """Yields a warning about outliers, such as a -200 logged for a failed measurement."""
        misses = abs(self.fit.powers_db(self.sums) - self.measured_db)
        is_glitch = misses > max(_GLITCH_DB, _GLITCH_RATIO * float(np.median(misses)))
        readings = zip(self.measured_db[is_glitch], self.bench.angles_deg[is_glitch], strict=True)
        if texts := [f"{power:g} dB at {angle:g}°" for power, angle in readings]:
            yield (
                f"the states may be wrong, since the model misses {listed(texts)} by over "
                f"{_GLITCH_DB} dB: delete any reading that failed"
            )

    def _explanation(self) -> Iterator[str]:
        """Checks that the fit explains the readings better than other models do.

        The other models are a constant power, a surface whose states are all equal, and the same
        measurement with a common setup mistake corrected.
        """
        levels, count = len(self.fit.states), len(self.measured_db)
        spread = count * float(np.var(self.measured_db))
        share = max(1 - self.fit.squared_error / spread, 0)
        explained = (
            f"{share:.0%} of the powers' variance, with an RMS error of "
            f"{np.sqrt(self.fit.squared_error / count):.1f} dB"
        )
        better, is_decisive = self._better_geometry()
        advice = better or _GEOMETRY
        if share < _LEAST_EXPLAINED or not self._beats(spread, 2 * levels - 1):
            raise ValueError(
                f"the model explains nothing, or too little to trust ({explained}, over {count} "
                f"rows): {advice}"
            )
        if is_decisive:
            raise ValueError(f"the geometry does not match the powers: {better}")
        alike = scaled_fit(self.sums, self.measured_db, np.ones(levels, np.complex128))
        if not self._beats(alike.squared_error, 2 * levels - 2):
            raise ValueError(
                "the patterns explain nothing, since a surface that never switches fits the powers "
                f"as well: {better or 'check the patterns, and that the board switched'}"
            )
        if better or share < _WELL_EXPLAINED:
            yield f"the states may be wrong, since the model explains {explained}: {advice}"

    def _beats(self, squared_error: float, more_parameters: int) -> bool:
        """Whether the fit is better than a model with fewer parameters, by an F-test."""
        from scipy.special import fdtri

        spare = self._spare_readings
        by_chance = 1 + fdtri(more_parameters, spare, 1 - _CHANCE) * more_parameters / spare
        return bool(squared_error > self.fit.squared_error * max(by_chance, 1 / _CLEARLY_LESS))

    def _better_geometry(self) -> tuple[str | None, bool]:
        """Looks for a common setup mistake whose correction clearly reduces the fit's error.

        Returns a description of the mistake, or None, and whether the evidence is decisive. It is
        decisive if the correction halves the RMS error and clearly changes the states.
        """
        rows = np.random.default_rng(0).permutation(len(self.measured_db))[:_MOST_ROWS]
        bench, measured = self.bench, self.measured_db[rows]
        bench = replace(bench, patterns=bench.patterns[rows], angles_deg=bench.angles_deg[rows])
        starts = [self.fit.states, self.fit.states.conj(), starts_around(self.fit.states)[-1]]
        fits = {}
        for mistake, corrected in _usual_mistakes(bench):
            # The corrected geometry may put an antenna too close to the surface.
            with contextlib.suppress(ValueError):
                fits[mistake] = best_fit(corrected.sums(), measured, starts)
        mistake = min(fits, key=lambda name: fits[name].squared_error)
        ours = np.mean((self.fit.powers_db(self.sums[rows]) - measured) ** 2)
        theirs = max(fits[mistake].squared_error / len(rows), _LEAST_NOISE_DB**2)
        # About thirty geometries were tried, so the best must improve on the fit by more than
        # chance alone would.
        if theirs > ours * min(_CLEARLY_LESS, _CHANCE ** (3 / self._spare_readings)) or (
            theirs > (1 - _LEAST_EXPLAINED) * np.var(measured)
        ):
            return None, False
        return (
            f"the error falls from {ours**0.5:.1f} to {theirs**0.5:.1f} dB if {mistake}",
            theirs < ours / 4 and self._distance(fits[mistake].states) > _UNCERTAIN,
        )

    def _uncertainty(self) -> Iterator[str]:
        """Looks for other states that explain the powers as well as the fitted ones."""
        if (near := self._rival(self._log_distance, _UNCERTAIN)) is None:
            return
        advice = "measure more patterns that mix the states, at more angles, and check the places"
        if far := self._rival(self._distance, _UNRELATED):
            raise ValueError(f"the data cannot tell the states, since {far}: {advice}")
        yield f"the states are uncertain, since {near}: {advice}"

    def _rival(self, distance: Callable[[Complexes], float], least: float) -> str | None:
        """Looks for states that fit equally well at a `distance` of about `least` or more.

        Returns a description of those states for a message, or None if there are none.
        """
        noise_db: float = max(
            (self.fit.squared_error / self._spare_readings) ** 0.5, _LEAST_NOISE_DB
        )
        rival = best_fit(
            self.sums,
            self.measured_db,
            [self.fit.states.conj(), *starts_around(self.fit.states)[1:]],
            lambda states: _STIFFNESS * noise_db * max(1 - distance(states) / least, 0),
        )
        if rival.squared_error > self.fit.squared_error + _TIE * noise_db**2:
            return None
        theirs, ours = self._against_strongest(rival.states)
        k, strongest = abs(np.log(theirs / ours)).argmax(), abs(self.fit.states).argmax()
        other, own = (
            f"{20 * np.log10(abs(state)):.1f} dB and {np.angle(state, deg=True):.0f}°"
            for state in (theirs[k], ours[k])
        )
        return f"state {k} fits as well at {other} from state {strongest} as at {own}"

    def _against_strongest(self, states: Complexes) -> tuple[Complexes, Complexes]:
        strongest = abs(self.fit.states).argmax()
        return states / states[strongest], self.fit.states / self.fit.states[strongest]

    def _distance(self, states: Complexes) -> float:
        """Returns the largest complex-plane distance between `states` and the fitted states."""
        return float(abs(np.subtract(*self._against_strongest(states))).max())

    def _log_distance(self, states: Complexes) -> float:
        """Returns the largest |log(state / fitted state)|, which combines nepers and radians.

        On this scale, a weak state counts as much as a strong one.
        """
        return float(abs(np.log(np.divide(*self._against_strongest(states)))).max())


def _usual_mistakes(bench: Bench) -> Iterator[tuple[str, Bench]]:
    """Yields each common setup mistake as a description and a `Bench` with it corrected."""
    angles, surface = bench.angles_deg, bench.surface
    yield (
        "the angles have the opposite sign, as when left and right are exchanged",
        replace(bench, angles_deg=-angles),
    )
    if abs(angles).max() <= 2 * np.pi:
        yield (
            "the angles are radians: head their column with angle_rad",
            replace(bench, angles_deg=np.degrees(angles)),
        )
    for shift in (-90, -10, -3, 3, 10, 90):
        yield (
            f"the surface's normal is at {shift}° of the table's angles, and not at 0°",
            replace(bench, angles_deg=angles - shift),
        )
    turning = "surface" if bench.turning == "receiver" else "receiver"
    yield f"`turning` is {turning}", replace(bench, turning=turning)
    for source in (-bench.source_deg, *(bench.source_deg + np.array([-30, -10, -3, 3, 10, 30]))):
        yield f"`source_deg` is {source + 0:g}", replace(bench, source_deg=source)
    if bench.turning == "surface":
        yield (
            f"`target_deg` is {-bench.target_deg:g}",
            replace(bench, target_deg=-bench.target_deg),
        )
    for factor in (0.1, 0.4, 3):
        hops = (factor * bench.hops[0], factor * bench.hops[1])
        yield f"`distance` is {hops[0]:.3g},{hops[1]:.3g}", replace(bench, hops=hops)
    for factor in (0.7, 0.9, 1.1, 1.4):
        other = _ris.surface(
            surface.rows,
            surface.columns,
            phase_levels=len(checked_states(surface)),
            frequency=surface.frequency,
            pitch=factor * np.array(surface.pitch),
        )
        yield (
            f"the `pitch` is {factor:g} times as many wavelengths",
            replace(bench, surface=other),
        )
    grids = bench.patterns.reshape(-1, surface.rows, surface.columns)
    for order, patterns in {
        "from right to left": grids[:, :, ::-1],
        "column by column": grids.reshape(-1, surface.columns, surface.rows).transpose(0, 2, 1),
    }.items():
        yield (
            f"the patterns list their elements {order}",
            replace(bench, patterns=patterns.reshape(len(grids), -1)),
        )
