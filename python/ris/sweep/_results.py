"""The results of a sweep, and their conversion to table rows and JSON."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from ..schemes import Description
from ._error_tally import BerPoint
from ._mean import MeanPoint
from ._rate import RatePoint
from ._target import Crossing

FORMAT = 1
# Rows of bit errors have these columns only if some point has a value for them.
_OPTIONAL = ("mutual_information", "bler", "bler_low", "bler_high", "power_dbm")
LABELS = ("scheme", "snr_definition")  # Both a `Curve` and its `Results` have these fields.


@dataclass
class Curve:
    """The measured curve of one link. Each point is a `BerPoint`, `RatePoint` or `MeanPoint`.

    `varied` has this link's values of the parameters that the sweep varies. `theory` maps SNRs in
    dB to the theoretical BER, wherever that is known, and `theory_name` names the theory.
    `crossing` is the SNR at the target BER. `channel_draws` is the number of draws in the channel
    file, if one is used. `scheme` and `snr_definition` are set only if the sweep's curves differ in
    them. Otherwise those of its `Results` apply. `departures` says how the scheme differs from its
    published form, and is None if it does not.
    """

    varied: dict[str, Any]
    parameters: dict[str, Any]
    seed: int
    points: list[Any] = field(default_factory=list)
    crossing: Crossing | None = None
    theory_name: str | None = None
    theory: dict[float, float] = field(default_factory=dict, repr=False)
    channel_draws: int | None = None
    scheme: str | None = None
    snr_definition: str | None = None
    departures: str | None = None
    _fingerprint: list[float] = field(default_factory=list, init=False, repr=False, compare=False)
    _sums: dict[float, Any] = field(default_factory=dict, init=False, repr=False, compare=False)


@dataclass
class Results:
    """The curves of a sweep, with the `version` of gr-ris and the `command` that made them.

    `snr_list` has the SNRs that were asked for. A search for a target BER measures more. If the
    curves differ in their `scheme` or their `snr_definition`, that field lists them all. In a sweep
    of a user's function, both `metric` and `scheme` are that function's name, and in one of rates,
    both are "achievable rate". `ebn0_list` has any values of Eb/N0 that were asked for.
    """

    scheme: str
    snr_definition: str
    version: str
    command: str
    curves: list[Curve]
    snr_list: list[float]
    metric: str | None = None
    ebn0_list: list[float] = field(default_factory=list)

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters that have the same value in all the curves."""
        first = self.curves[0]
        return {
            name: value
            for name, value in first.parameters.items()
            if name not in first.varied
            and all(curve.parameters.get(name) == value for curve in self.curves)
        }

    def to_pandas(self) -> Any:
        """Returns a DataFrame with one row for each point, and the same columns as the CSV."""
        import pandas

        return pandas.DataFrame(table_rows(self))


_COLUMNS = {each.name for kind in (BerPoint, MeanPoint, Crossing, Results) for each in fields(kind)}
_COLUMNS -= {"metric", "power_dbm"}  # No export has both such a column and such a parameter.
_COLUMNS |= {"format", "parameters", "targets", "theory", "theory_name"}


def stored_parameters(curve: Curve, description: Description | None) -> dict[str, Any]:
    """Returns a saved curve's parameters, plus defaults for any added since it was saved."""
    known = description.parameters if description else ()
    return {each.name: each.stored_default for each in known} | curve.parameters


def labels_of(results: Results, curve: Curve) -> dict[str, Any]:
    """Returns a curve's scheme, and its definition of the SNR."""
    return {name: getattr(results, name) for name in LABELS} | own_labels(curve)


def own_labels(curve: Curve) -> dict[str, Any]:
    return {name: label for name in LABELS if (label := getattr(curve, name))}


def point_rows(results: Results) -> list[dict[str, Any]]:
    with_theory = any(curve.theory_name for curve in results.curves)
    points = [point for curve in results.curves for point in curve.points]
    optional = _OPTIONAL if results.metric is None else ()
    unused = {key for key in optional if all(getattr(p, key) is None for p in points)}
    return [
        {key: value for key, value in asdict(point).items() if key not in unused}
        | ({"theory": curve.theory.get(point.snr_db)} if with_theory else {})
        | _own_fields(curve)
        for curve in results.curves
        for point in curve.points
    ]


def target_rows(results: Results) -> list[dict[str, Any]]:
    return [asdict(c.crossing) | _own_fields(c) for c in results.curves if c.crossing]


def flat_rows(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [_prefixed(row.pop("varied", {})) | row for row in rows]


def table_rows(results: Results) -> list[dict[str, Any]]:
    """Returns one row for each point, with every setting that produced it."""
    rows = iter(flat_rows(point_rows(results)))
    with_departures = any(curve.departures for curve in results.curves)
    origin = {"format": FORMAT, "version": results.version, "command": results.command}
    return [
        next(rows)
        | {"scheme": labels_of(results, curve)["scheme"], "seed": curve.seed}
        | ({"departures": curve.departures} if with_departures else {})
        | _prefixed(curve.parameters)
        | ({f"target_{k}": v for k, v in asdict(curve.crossing).items()} if curve.crossing else {})
        | {"snr_definition": labels_of(results, curve)["snr_definition"]}
        | origin
        for curve in results.curves
        for _ in curve.points
    ]


def _prefixed(parameters: dict[str, Any]) -> dict[str, Any]:
    """Adds the prefix "link_" to each parameter whose name clashes with a result column."""
    return {"link_" * (name in _COLUMNS) + name: value for name, value in parameters.items()}


def _own_fields(curve: Curve) -> dict[str, Any]:
    """Returns the fields that tell a curve's rows from those of the other curves."""
    varied = dict(curve.varied)
    if curve.points and isinstance(curve.points[0], RatePoint):
        del varied["method"]  # Each point already has a field for the method.
    return own_labels(curve) | ({"varied": varied} if varied else {})


def summary(results: Results) -> dict[str, Any]:
    """Returns the object that `--json` prints. A results file also has the state for resuming."""
    curves = results.curves
    names = list(dict.fromkeys(curve.theory_name for curve in curves if curve.theory_name))
    document = {
        "format": FORMAT,
        **({"metric": results.metric} if results.metric else {}),
        "scheme": results.scheme,
        "parameters": results.parameters,
        "seed": curves[0].seed,
        "version": results.version,
        "command": results.command,
        "snr_definition": results.snr_definition,
        "snr_list": results.snr_list,
        **({"ebn0_list": results.ebn0_list} if results.ebn0_list else {}),
    }
    if departures := list(dict.fromkeys(curve.departures for curve in curves if curve.departures)):
        document["departures"] = departures
    if draws := [curve.channel_draws for curve in curves if curve.channel_draws]:
        document["channel_draws"] = min(draws)
        used = ((p.frames, c.channel_draws) for c in curves for p in c.points)
        document["draws_reused"] = any(draws and frames > draws for frames, draws in used)
    if names:
        document["theory"] = ", or the ".join(names)
    if targets := target_rows(results):
        document["targets"] = targets
    return document | {"points": point_rows(results)}
