"""Sweeping SNR and any other parameters, on this machine or a cluster."""

import contextlib
import itertools
import json
import math
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_range, checked_count, warn_of_idle
from .._files import ClaimedFile, check_apart
from ..files import FilePath, Reading
from ..schemes import describe, description_of
from ._ber import MAX_BITS, MAX_BLOCKS, MIN_ERRORS, BitErrors, check_snr
from ._ber_curve import BerCurveRun
from ._cluster import workers_for
from ._coincidences import Coincidences
from ._curve import CurvePlan, CurveRun, Progress
from ._dispatch import Job, run_jobs
from ._error_tally import ErrorTally
from ._link import Kept, LinkMaker, Reception, SweptChannel, SweptLink
from ._mean import FrameFunction, Mean
from ._metric import Metric
from ._results import LABELS, Curve, Results, stored_parameters
from ._results_file import file_content, is_export, read_results, saved_paths
from ._workers import Workers

MOST_CURVES = 1000
_MOST_POINTS = 100_000
_SAVE_SECONDS = 1


def sweep(
    link: LinkMaker,
    snr_db: ArrayLike = (),
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    target_ber: float | None = None,
    frames: int | None = None,
    min_errors: int = MIN_ERRORS,
    max_bits: int = MAX_BITS,
    theory_frames: int | None = None,
    engine: str = "kernel",
    jobs: int | None = None,
    client: Any = None,
    out: FilePath | None = None,
    progress: Progress | None = None,
    metric: FrameFunction | None = None,
    ebn0_db: ArrayLike = (),
    min_ber: float | None = None,
    pilots: int | None = None,
    fec: Any = None,
    block_length: int | None = None,
    max_blocks: int = MAX_BLOCKS,
    mutual_information: bool = False,
) -> Results:
    """Measures a curve of the BER or of a `metric` for each combination of the values in `vary`.

    link: a function that takes one keyword argument per name in `vary`, and returns (scheme,
        channel).
    snr_db: the SNRs at which each curve is measured.
    target_ber: a BER whose SNR is searched for, and stored in each curve's `crossing`.
    frames, min_errors, max_bits, engine, jobs: as in `measure_ber`.
    theory_frames: the number of channel draws over which the theory is averaged. 0 omits the
        theory.
    client: a Dask client, whose workers are used instead of `jobs` threads.
    out: a file to which the results are saved as the sweep runs. Running the same sweep again
        resumes from that file, or refines its points. A ValueError is raised if another run is
        writing it.
    progress: a callback that gets the fraction done and a description of the current point.
    metric: a function that takes a frame's `channel_state` and the SNR in dB, and returns a number.
        The sweep then measures its mean over `frames` frames, by default 1,000 if the channel
        fades. `link` need only return a channel, and each point is a `MeanPoint`.
    ebn0_db: the values of Eb/N0 at which each curve is measured, in place of `snr_db`.
    min_ber: a curve ends with its first point below this BER, going upwards in SNR.
    pilots: the detector estimates each probe from this many noisy pilots.
    fec: "convolutional", "polar" or "ldpc" for a code of rate 1/2, whose blocks have `block_length`
        coded bits, by default 1,024. It may also be any (encoder, decoder) of gr-fec, or a function
        that returns a new such pair. Only a function works on several threads or a cluster.
    max_blocks: a coded point also ends after this many blocks.
    mutual_information: whether each point gives the bits per slot that the detector's LLRs
        support. A coded point always does.
    """
    if not callable(link):
        wanted = "(scheme, channel)" if metric is None else "a channel"
        raise ValueError(f"`link` must be a function that returns {wanted}, not {link!r}")
    reception = Reception(pilots, fec, block_length, mutual_information)
    errors = BitErrors(frames, min_errors, max_bits, engine, max_blocks, reception)
    extras = target_ber, theory_frames, min_ber, np.size(ebn0_db) or None
    if metric is not None and (errors != BitErrors(frames) or extras != (None,) * len(extras)):
        raise ValueError(
            "a `metric` takes `snr_db`, `vary` and `frames`: the other settings of a point, such "
            "as `target_ber`, `min_errors` and `pilots`, are for bit errors, and not for a `metric`"
        )
    measure = cast(Metric, errors if metric is None else Mean(metric, frames))
    plan = Sweep(link, vary or {}, snr_db, target_ber, measure, theory_frames, (), ebn0_db, min_ber)
    if out is not None:
        plan.save_to(Path(out))
    plan.run(workers_for(jobs, client), progress)
    return plan.results


class Sweep:
    """A planned sweep. It checks its settings first, and keeps its points if it is interrupted.

    If the curves differ in their SNRs, `own_snrs` has a list for each in place of `snr_db`.
    """

    def __init__(
        self,
        maker: Callable[..., object],
        vary: Mapping[str, Iterable[Any]],
        snr_db: ArrayLike,
        target_ber: float | None,
        metric: Metric,
        theory_frames: int | None = None,
        own_snrs: Sequence[list[float]] = (),
        ebn0_db: ArrayLike = (),
        min_ber: float | None = None,
    ) -> None:
        if np.size(ebn0_db) and (np.size(snr_db) or own_snrs):
            raise ValueError("`ebn0_db` replaces `snr_db` and the powers, so give only one of them")
        self._ebn0s = _checked_snrs(ebn0_db, None) if np.size(ebn0_db) else []
        snrs = [] if own_snrs or self._ebn0s else _checked_snrs(snr_db, target_ber)
        if target_ber is not None:
            check_range("target_ber", target_ber, 1e-14, 0.4)
        if min_ber is not None:
            check_range("min_ber", min_ber, 1e-14, 1)
        if max(map(len, [snrs, self._ebn0s, *own_snrs])) <= 1:
            warn_of_idle("no curve has a list of several SNRs", min_ber=min_ber)
        self._own_snrs = [_checked_snrs(each, target_ber) for each in own_snrs]
        self._maker = maker
        self._plan = CurvePlan(snrs, metric, target_ber, theory_frames, min_ber)
        if theory_frames not in (None, 0):
            checked_count("theory_frames", theory_frames or 0, 1 << 40)
        grid = grid_of(vary)
        if len(grid) * len(snrs or self._ebn0s) + sum(map(len, own_snrs)) > _MOST_POINTS:
            raise ValueError(f"a sweep may have {_MOST_POINTS} points: split this one")
        self._latest: tuple[dict[str, Any], SweptChannel] | None = None
        self._left_open: list[tuple[Curve, str]] = []  # Each is a curve and a parameter's name.
        self._kept: Kept = {}
        # These describe the data that was read from the links' input files.
        self.readings: list[Reading] = []
        curves = [self._empty_curve(varied) for varied in grid]
        if isinstance(metric, BitErrors):
            metric.warn_of_idle_settings(["fec" in curve.parameters for curve in curves])
        if self._ebn0s and all(each == self._own_snrs[0] for each in self._own_snrs):
            snrs = self._own_snrs[0]
        schemes = _pooled(curves, "scheme", ", ")
        definitions = _pooled(curves, "snr_definition", ", or ")
        version, command = _ris.__version__, shlex.join(sys.argv)
        self.results = Results(
            schemes,
            definitions,
            version,
            command,
            curves,
            snrs,
            None if isinstance(metric, BitErrors) else schemes,
            self._ebn0s,
        )
        # The noise power of each curve, if bit errors are measured against the transmit power.
        self.noises_dbm: list[float] = []
        self._files: list[ClaimedFile] = []
        self._next_save = 0.0

    def save_to(self, path: Path) -> None:
        """Saves to `path` from now on, and resumes from any results that are already there.

        A ValueError is raised if the file holds a different sweep, or if another run is writing it.
        """
        state, *_ = paths = saved_paths(path)
        check_apart(*paths)
        files = list(map(ClaimedFile, paths))
        # Check `path` before `state`, since another run may create both files between the two
        # checks.
        was_there = path.exists()
        if state.exists():
            self._resume(read_results(state), state)
        elif was_there:
            raise ValueError(f"{path} exists, without the {state.name} to go on from: move it away")
        if path != state and path.exists() and not is_export(path):
            raise ValueError(f"{path} exists, and is not an export of {state.name}: move it away")
        self._files = files

    def run(self, workers: Workers, progress: Progress | None = None) -> None:
        self._curves_done = 0.0
        self._coincidences = Coincidences()
        jobs = (self._job(k, progress) for k in range(len(self.results.curves)))
        with contextlib.ExitStack() as claims:
            for file in self._files:
                claims.enter_context(file)
            self._save()  # Saving first reveals a full disk before any work is done.
            try:
                run_jobs(jobs, self._plan.metric, workers)
            except BaseException:
                with contextlib.suppress(OSError):  # The first error is the one to report.
                    self._save()
                raise
            self._save()
        self._coincidences.warn(self.results.curves)

    def _link(self, varied: dict[str, Any]) -> SweptChannel:
        """Makes a curve's link. Only the latest is cached, since a link may hold a large file."""
        if self._latest is None or self._latest[0] is not varied:
            self._latest = varied, self._plan.metric.link(self._maker(**varied), self._kept)
        return self._latest[1]

    def _empty_curve(self, varied: dict[str, Any]) -> Curve:
        link = self._link(varied)
        self.readings += [each for each in link.readings if each not in self.readings]
        tally, target = self._plan.metric.tally(link), self._plan.target_ber
        if isinstance(tally, ErrorTally):
            if target and target * tally.most_frames * tally.size.bits < 10:
                limits = "`max_blocks` and `max_bits`" if tally.size.blocks else "`max_bits`"
                raise ValueError(
                    f"`target_ber` {target:g} needs {10 / target:g} bits a point at least: raise "
                    f"{'`frames`' if tally.min_errors == math.inf else limits}"
                )
            if self._ebn0s:
                shift_db = tally.size.ebn0_less_snr_db
                self._own_snrs.append([round(each - shift_db, 12) for each in self._ebn0s])
        parameters = json.loads(json.dumps(link.parameters))
        curve = Curve(
            varied,
            parameters,
            link.channel.seed,
            channel_draws=link.channel.draws,
            scheme=link.name,
            snr_definition=link.snr_definition,
            departures=link.departures,
        )
        self._left_open += [(curve, name) for name in link.left_open]
        return curve

    def _keep_saved_values(self, saved: Results) -> None:
        """Gives each parameter that the user did not set the value that it has in `saved`.

        A curve that is not in `saved` takes the value of a saved curve that has the same default.
        """
        kept: dict[tuple[str, Any], Any] = {}
        for curve, name in self._left_open:
            if old := next((old for old in saved.curves if old.varied == curve.varied), None):
                stored = stored_parameters(old, describe(curve.scheme or self.results.scheme))
                kept.setdefault((name, curve.parameters[name]), stored[name])
        if any(value != usual for (_, usual), value in kept.items()):
            self._kept, self._latest = kept, None
            for curve, name in self._left_open:
                usual = curve.parameters[name]
                curve.parameters[name] = kept.get((name, usual), usual)

    def _resume(self, saved: Results, path: Path) -> None:
        """Adopts the `saved` curves, after checking that they belong to this sweep's links."""

        def refuse(difference: str) -> ValueError:
            return ValueError(f"{path} holds another sweep ({difference}): give `out` a new name")

        curves = self.results.curves
        # Some files name one scheme for all curves, so each curve's own scheme is checked only by
        # its fingerprint.
        if not _schemes(saved) <= _schemes(self.results) or saved.metric != self.results.metric:
            raise refuse(f"of {saved.scheme}")
        self._keep_saved_values(saved)
        for old in saved.curves:
            at = next((k for k, curve in enumerate(curves) if curve.varied == old.varied), None)
            if at is None:
                values = ", ".join(f"{name} {value}" for name, value in old.varied.items())
                raise refuse(f"it has a curve for {values}" if values else "it varies nothing")
            new, link = curves[at], self._link(curves[at].varied)
            description = description_of(link.scheme) if isinstance(link, SweptLink) else None
            theirs = {"seed": old.seed} | stored_parameters(old, description)
            ours = {"seed": new.seed} | new.parameters
            for name in theirs | ours:
                if theirs.get(name) != ours.get(name):
                    raise refuse(f"{name} is {theirs.get(name)} there, and {ours.get(name)} here")
            if old.points and not old._sums:
                raise refuse("it was printed, and not saved with `out`")
            if old._sums and not link.matches(old._fingerprint):
                raise refuse("its channel, elements or design differ, or a function of yours does")
            if not all(self._plan.metric.confirms(link, *each) for each in old._sums.items()):
                raise refuse(
                    "a function of yours had other numbers in it then, or gave other values"
                )
            for name in ("varied", "parameters", "channel_draws", *LABELS):
                setattr(old, name, getattr(new, name))
            curves[at] = old

    def _job(self, place: int, progress: Progress | None) -> Job[None]:
        curve = self.results.curves[place]
        plan = replace(self._plan, snrs=self._own_snrs[place]) if self._own_snrs else self._plan
        link, own_share = self._link(curve.varied), 0.0
        # Resuming may have changed a parameter, and with it the departures from the published form.
        curve.departures = link.departures
        if self._files:
            curve._fingerprint = link.extended(link.fingerprint, link.span * _most_frames(curve))
        values = [f"{name} {value}" for name, value in curve.varied.items()]

        def show(share: float, text: str) -> None:
            nonlocal own_share
            self._curves_done, own_share = self._curves_done + share - own_share, share
            if self._files and link.channel.draws:
                curve._fingerprint = link.extended(
                    curve._fingerprint, link.span * _most_frames(curve)
                )
            if progress:
                done = round(self._curves_done / len(self.results.curves), 9)
                progress(done, ", ".join([*values, text]))
            if time.monotonic() >= self._next_save:
                self._save()

        if isinstance(link, SweptLink):
            yield from BerCurveRun(plan, curve, link, show).job()
            self._coincidences.look(curve, link)
        else:
            yield from CurveRun(plan, curve, link, show).job()

    def _save(self) -> None:
        start = time.monotonic()
        for curve, noise_dbm in zip(self.results.curves, self.noises_dbm, strict=False):
            curve.points[:] = [
                replace(point, power_dbm=round(point.snr_db + noise_dbm, 9))
                for point in curve.points
            ]
        for file in self._files:
            file.replace(file_content(self.results, file.path))
        # Space the saves out, so that saving takes at most 5% of the run time.
        self._next_save = start + max(_SAVE_SECONDS, 20 * (time.monotonic() - start))


def _pooled(curves: list[Curve], label: str, separator: str) -> str:
    """Joins the curves' distinct values of a label. If all agree, it clears the label on each."""
    values = dict.fromkeys(getattr(curve, label) for curve in curves)
    for curve in curves if len(values) == 1 else ():
        setattr(curve, label, None)
    return separator.join(values)


def _schemes(results: Results) -> set[str]:
    return {curve.scheme or results.scheme for curve in results.curves}


def _most_frames(curve: Curve) -> int:
    return max((sums.frames for sums in curve._sums.values()), default=0)


def _checked_snrs(snr_db: ArrayLike, target_ber: float | None) -> list[float]:
    snrs = np.ravel(snr_db).tolist()
    for snr in snrs:
        check_snr(snr)
        if math.isinf(snr):
            raise ValueError("`snr_db` must be finite in a sweep")
    if target_ber is None and not snrs:
        raise ValueError("give `snr_db`, `target_ber` or both")
    return list(dict.fromkeys(map(float, snrs)))


def grid_of(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """Lists every combination of the values, with the last name changing fastest."""
    lists = []
    for name, given in vary.items():
        several = isinstance(given, Iterable) and not isinstance(given, str)
        values = [
            value.item() if isinstance(value, np.generic) else value
            for value in itertools.islice(given if several else [given], MOST_CURVES + 1)
        ]
        if not values or not all(map(_is_plain, values)):
            raise ValueError(f"`vary` needs finite numbers, text, booleans or None for {name}")
        lists.append(list(dict.fromkeys(values)))
    if math.prod(map(len, lists)) > MOST_CURVES:
        raise ValueError(f"`vary` may make {MOST_CURVES} curves at most")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*lists)]


def _is_plain(value: Any) -> bool:
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, int | str | None)
