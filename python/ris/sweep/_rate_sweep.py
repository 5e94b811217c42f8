"""Planning and running a sweep of rates."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_choice
from .._commands import as_flags, as_list, as_vary_flags
from .._files import check_apart
from .._text import name_of
from ..files import FilePath, check_batches_path, named_function
from ..rates import (
    ESTIMATORS,
    METHODS,
    STEPS,
    Algorithm,
    Downlink,
    Method,
    Recipe,
    Source,
    as_downlink,
    saving_designs,
)
from ..schemes import Levels
from ._cluster import workers_for
from ._curve import Progress
from ._rate import RATE, Rates, SweptMethod
from ._results import Results
from ._results_file import saved_paths
from ._sweep import Sweep, grid_of
from ._workers import Workers

_SNR_DEFINITION = "transmit power over noise power"
_Methods = str | Algorithm | Iterable[str | Algorithm] | Mapping[str, str | Algorithm]


def sweep_rate(
    link: Source | Callable[..., Source],
    snr_db: ArrayLike = (),
    *,
    power_dbm: ArrayLike = (),
    noise_dbm: float | None = None,
    methods: _Methods = "joint",
    vary: Mapping[str, Iterable[Any]] | None = None,
    frames: int | None = None,
    objective: str = "sum",
    precoder: str = "mmse",
    steps: int = STEPS,
    outage_rate: float | None = None,
    pilots: int | None = None,
    estimator: Any = "lmmse",
    pilot_power_dbm: float = 15,
    ignore_coupling: bool = False,
    designs: FilePath | None = None,
    jobs: int | None = None,
    client: Any = None,
    out: FilePath | None = None,
    progress: Progress | None = None,
) -> Results:
    """Measures a curve of `RatePoint`s for each method and each combination in `vary`.

    link: a scene, a channel model or a `ris.rates.Downlink`. It may also be a function that returns
        one, and takes a keyword argument for each name in `vary`.
    snr_db, power_dbm, noise_dbm: the transmit power over the noise power, or else both powers. A
        scene supplies any power that is left out.
    methods: "joint", "random", "none" and any algorithms of your own, which a dictionary can name.
        An algorithm takes a `Draws` and the SNR in dB, and returns (coefficients, precoder) as in a
        `Design`. If it returns only the coefficients, gr-ris computes the precoder.
    vary: lists of values for `link`, or for the arguments from `objective` to `ignore_coupling`.
    frames: the frames of each point. The default is 1,000 if anything is random, and otherwise 1.
    objective, precoder, steps, ignore_coupling: as in `ris.rates.design`.
    outage_rate: each point's `outage` is the share of frames whose rate is below this.
    pilots, pilot_power_dbm: the designs are made from this many uplink pilots, of this power.
    estimator: "ls", "lmmse", "waves", or a function that takes `Pilots` and returns (direct,
        cascade).
    designs: a file for each frame's design, if the sweep has only one point.
    jobs, client, out, progress: as in `sweep`.
    """
    snrs, powers = (np.ravel(each).tolist() or None for each in (snr_db, power_dbm))
    recipe = Recipe(
        objective, precoder, steps, outage_rate, pilots, estimator, pilot_power_dbm, ignore_coupling
    )
    levels = Levels(snr=snrs, power_dbm=powers, noise_dbm=noise_dbm)
    plan = RateSweep(link, levels, methods, vary or {}, recipe, frames, designs, out)
    plan.run(workers_for(jobs, client), progress)
    return plan.results


class RateSweep(Sweep):
    """A planned sweep of rates, with the settings of `sweep_rate`.

    A method or an estimator may also be given as the text FILE.py:FUNCTION.
    """

    def __init__(
        self,
        link: Source | Callable[..., Source],
        levels: Levels,
        methods: _Methods,
        vary: Mapping[str, Iterable[Any]],
        recipe: Recipe,
        frames: int | None,
        designs: FilePath | None,
        out: FilePath | None,
    ) -> None:
        self._source, self._levels, self._recipe = link, levels, recipe
        self._methods, self._rates = _named(methods), Rates(frames)
        self._given_methods, self._vary = methods, vary
        self._downlink: tuple[dict[str, Any], Downlink] | None = None
        if "method" in vary:
            raise ValueError("`methods` already gives one curve each, so `vary` cannot have method")
        grid = grid_of(vary)
        lists = {name: [varied[name] for varied in grid] for name in vary}
        snrs = [levels.snrs_db(self._downlink_at(varied).scene) for varied in grid]
        if not all(snrs):
            raise ValueError(
                "give `snr_db`, or `power_dbm` and `noise_dbm`, or a scene that has both"
            )
        own_snrs = (
            [each for each in snrs for _ in self._methods]
            if snrs.count(snrs[0]) < len(snrs)
            else []
        )
        lists["method"] = [*self._methods]
        super().__init__(self._made, lists, snrs[0], None, self._rates, own_snrs=own_snrs)
        self._designs = None if designs is None else Path(designs)
        if self._designs:
            check_batches_path(self._designs)
            check_apart(self._designs, *(saved_paths(Path(out)) if out else ()))
            if (points := len(self._methods) * sum(map(len, snrs))) > 1:
                raise ValueError(
                    f"`designs` holds one point, but this sweep has {points}: give one method and "
                    "one power, without `vary`"
                )
        if out is not None:
            self.save_to(Path(out))

    def describe(self, settings: Mapping[str, Any]) -> str:
        """Stores the command that repeats the sweep, and returns the flags for the link alone.

        `settings` holds the downlink and design flags that the user gave.
        """
        link = f"{as_flags(settings)} {as_vary_flags(self._vary)}".strip()
        levels = {
            name: as_list(np.ravel(x).tolist())
            for name, x in vars(self._levels).items()
            if x is not None
        }
        counts = as_flags({"method": self._given_methods, **levels, "frames": self._rates.frames})
        self.results.command = " ".join(filter(None, ["gr-ris rate", link, counts]))
        return link

    def _downlink_at(self, varied: dict[str, Any]) -> Downlink:
        """Returns the downlink for `varied`. The latest is cached, since all methods share it."""
        own = {name: value for name, value in varied.items() if name not in vars(self._recipe)}
        if self._downlink is None or self._downlink[0] != own:
            if own and not callable(self._source):
                raise ValueError(
                    f"to `vary` {', '.join(own)}, `link` must be a function that takes that"
                )
            made = self._source(**own) if callable(self._source) else self._source
            self._downlink = own, as_downlink(made)
        return self._downlink[1]

    def _made(self, method: str, **varied: Any) -> SweptMethod:
        downlink = self._downlink_at(varied)
        own = {name: value for name, value in varied.items() if name in vars(self._recipe)}
        recipe = dataclasses.replace(self._recipe, **own)
        if isinstance(recipe.estimator, str):
            estimator = _choice_or_function("estimator", recipe.estimator, ESTIMATORS, "pilots")
            recipe = dataclasses.replace(recipe, estimator=estimator)
        noise_dbm = self._levels.noise_dbm
        if noise_dbm is None and downlink.scene:
            noise_dbm = downlink.scene.noise_dbm
        if (own_dbm := downlink.channel._noise_dbm) is not None:
            if noise_dbm not in (None, own_dbm):
                raise ValueError(
                    f"with an active surface, `noise_dbm` is the channel's own, {own_dbm:g}: set "
                    "it in the scene"
                )
            noise_dbm = own_dbm
        made = Method(downlink, self._methods[method], recipe, noise_dbm)
        made.warn_of_idle_settings(set(varied))
        if (
            "random" not in self._methods.values()
            and recipe.pilots is None
            and "pilots" not in varied
        ):
            downlink._warn_of_idle_seed()
        return SweptMethod(
            RATE,
            downlink.channel,
            downlink.parameters | recipe.recorded(noise_dbm),
            _SNR_DEFINITION,
            downlink.readings,
            method=made,
            method_name=method,
            noise_dbm=noise_dbm if self._levels.snr is None else None,
        )

    def run(self, workers: Workers, progress: Progress | None = None) -> None:
        with contextlib.ExitStack() as stack:
            if self._designs:
                self._rates.take_designs = self._resumed_designs(self._designs, stack)
            super().run(workers, progress)

    def _resumed_designs(self, path: Path, stack: contextlib.ExitStack) -> Callable[[Any], None]:
        """Opens the file of designs, and returns a function that appends a design to it.

        If the sweep is resumed, the designs of the finished frames are computed and written again.
        """
        [curve], [snr_db] = self.results.curves, self.results.snr_list
        link = cast(SweptMethod, self._link(curve.varied))
        counted = curve._sums[snr_db].frames if snr_db in curve._sums else 0
        frames = max(counted, self._rates.tally(link).most_frames)
        add = stack.enter_context(saving_designs(path, link.method.downlink, frames))
        for batch in link.method.downlink._batches(range(counted)):
            add(cast(Any, link.method.measure(batch, snr_db, keeps_design=True).design))
        return add


def _choice_or_function(flag: str, name: str, choices: tuple[str, ...], *arguments: str) -> Any:
    if ":" in name:
        return named_function(flag, name, *arguments)
    check_choice(flag, name, [*choices, "FILE.py:FUNCTION"])
    return name


def _named(methods: _Methods) -> dict[str, str | Algorithm]:
    listed = [methods] if isinstance(methods, str) or callable(methods) else methods
    pairs = listed.items() if isinstance(listed, Mapping) else ((None, each) for each in listed)
    named: dict[str, str | Algorithm] = {}
    for name, given in pairs:
        how = given
        if not callable(how):
            how = _choice_or_function("methods", str(given), METHODS, "draws", "snr_db")
        name = str(name or (name_of(how) if callable(how) else how))
        if name in named or (name in METHODS and name != how):
            raise ValueError(f"two `methods` would have the name {name}: rename one of them")
        named[name] = how
    if not named:
        raise ValueError("`methods` is empty")
    return named
