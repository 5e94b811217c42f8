"""Results on disk: the JSON from which a sweep can resume, and its CSV and MATLAB exports."""

import csv
import io
import json
import math
import re
import types
import typing
import zlib
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._files import write_whole
from .._text import listed
from ..files import FilePath, opened, parsed_json, whole_content
from ..schemes import BUILT_IN
from ._error_tally import LLR_SCALES, BerPoint, Sums
from ._mean import MeanPoint, MeanSums
from ._rate import RATE, RatePoint, RateSums
from ._results import (
    FORMAT,
    LABELS,
    Curve,
    Results,
    flat_rows,
    own_labels,
    stored_parameters,
    summary,
    table_rows,
    target_rows,
)
from ._target import Crossing

_MOST_BYTES = 1 << 28
# Files of earlier releases lack these fields, which are then None or their defaults.
_LATER_FIELDS = {"ser", "ebn0_db", "mutual_information", "bler", "bler_low", "bler_high"}
_LATER_FIELDS |= {"symbol_errors", "block_errors", "losses", "power_dbm"}
_Record = TypeVar("_Record")


def state_path(path: Path) -> Path:
    """Returns the JSON file that holds the results of `path`, which may be an export of it."""
    return path.with_suffix(".json") if path.suffix.lower() in (".csv", ".mat") else path


def saved_paths(path: Path) -> list[Path]:
    """Lists the files that a sweep writes when it is saved to `path`, with the JSON first."""
    _writer_for(path)
    return list(dict.fromkeys([state_path(path), path]))


def is_export(path: Path) -> bool:
    """Returns whether this CSV or MATLAB file looks like one that `write_results` made.

    A blank file counts too, since a sweep without points exports a blank CSV.
    """
    with opened(path) as file:
        start = file.read(1 << 16)
    return b"snr_definition" in start or not start.strip()


def write_results(results: Results, path: FilePath) -> None:
    """Saves as JSON, CSV or a MATLAB file, according to the suffix. Only JSON can be read back."""
    write_whole(Path(path), file_content(results, Path(path)))


def file_content(results: Results, path: Path) -> bytes:
    return _writer_for(path)(results)


def _writer_for(path: Path) -> Callable[[Results], bytes]:
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(f"cannot save to {path}: the name must end in {', '.join(_WRITERS)}")
    return _WRITERS[path.suffix.lower()]


def read_results(path: FilePath) -> Results:
    """Reads the JSON that `--out` saves or `--json` prints.

    If `path` is a CSV or MATLAB export, the JSON file of the same name is read instead.
    """
    with opened(state_path(Path(path))) as file:
        document = parsed_json(whole_content(file, _MOST_BYTES))
        if not isinstance(document, dict) or not {"format", "points"} <= document.keys():
            raise ValueError("it does not hold the results of a sweep")
        if (version := document["format"]) != FORMAT:
            raise ValueError(f"it has format {version!r}, and this gr-ris reads {FORMAT}")
        try:
            return _results(document)
        except KeyError as error:
            raise ValueError(f"it is damaged: {error} is missing") from None
        except (AttributeError, IndexError, OverflowError, TypeError, ValueError) as error:
            raise ValueError(f"it is damaged: {error}") from None


def _json(results: Results) -> bytes:
    curves = [
        {
            "varied": curve.varied,
            **own_labels(curve),
            "departures": curve.departures,
            "parameters": curve.parameters,
            "seed": curve.seed,
            "channel_draws": curve.channel_draws,
            "theory_name": curve.theory_name,
            "theory": sorted(curve.theory.items()),
            "fingerprint": curve._fingerprint,
            "counts": [{"snr_db": k} | asdict(v) for k, v in curve._sums.items()],
        }
        for curve in results.curves
    ]
    document = summary(results) | {"curves": curves}
    text = json.dumps(document | {"checksum": _checksum(document)}, allow_nan=False)
    return (text + "\n").encode()


def _checksum(document: dict[str, Any]) -> int:
    """Returns a CRC of the values, which stays the same if another program reformats the JSON."""
    parts = [document["points"], document.get("targets"), document["curves"]]
    plain = json.loads(json.dumps(parts), parse_int=float, parse_float=lambda x: float(x) + 0.0)
    return zlib.crc32(json.dumps(plain, sort_keys=True).encode())


def _results(document: dict[str, Any]) -> Results:
    metric = _typed("metric", document.get("metric"), str | None)
    kind, sums = (
        (RatePoint, RateSums)
        if metric == RATE
        else (MeanPoint, MeanSums)
        if metric
        else (BerPoint, Sums)
    )
    if "curves" in document or "checksum" in document:
        if document["checksum"] != _checksum(document):
            raise ValueError("its numbers do not match its checksum")
        curves = [_saved_curve(curve, sums) for curve in document["curves"]]
    else:
        curves = _printed_curves(document)
    by_values = {_key(curve.varied): curve for curve in curves}
    for row in document["points"]:
        point: Any = _record(kind, row)
        if not (
            metric or (0 <= point.ber_low <= point.ber <= point.ber_high <= 1 and point.ber_high)
        ):
            raise ValueError(f"the rates at {point.snr_db:g} dB are not in order")
        by_values[_key(_varied_in(row))].points.append(point)
    for row in document.get("targets", []):
        by_values[_key(row.get("varied", {}))].crossing = _record(Crossing, row)
    if not curves:
        raise ValueError("it has no points")
    texts = (document[name] for name in ("scheme", "snr_definition", "version", "command"))
    scheme, definition, version, command = (_typed("a name", text, str) for text in texts)
    snrs = [_typed("snr_list", snr_db, float) for snr_db in document["snr_list"]]
    ebn0s = [_typed("ebn0_list", each, float) for each in document.get("ebn0_list", [])]
    for curve in curves if not metric else ():
        if description := BUILT_IN.get(curve.scheme or scheme):
            # Earlier releases did not record how a scheme differs from its published form.
            known = description._departures(stored_parameters(curve, description))
            curve.departures = curve.departures or listed(known) or None
    return Results(scheme, definition, version, command, curves, snrs, metric, ebn0s)


def _saved_curve(saved: dict[str, Any], sums: type) -> Curve:
    curve = Curve(
        _typed("varied", saved["varied"], dict),
        _typed("parameters", saved["parameters"], dict),
        _typed("seed", saved["seed"], int),
        theory_name=_typed("theory_name", saved["theory_name"], str | None),
        theory={_typed("theory", k, float): _typed("theory", v, float) for k, v in saved["theory"]},
        channel_draws=_typed("channel_draws", saved["channel_draws"], int | None),
        **_labels_in(saved),
    )
    curve._fingerprint = [_typed("fingerprint", value, float) for value in saved["fingerprint"]]
    for row in saved["counts"]:
        curve._sums[_typed("snr_db", row["snr_db"], float)] = _record(sums, row)
    return curve


def _printed_curves(document: dict[str, Any]) -> list[Curve]:
    """Rebuilds the curves from `--json` output, which has only rows of points and targets."""
    curves: dict[str, Curve] = {}
    for row in document["points"] + document.get("targets", []):
        varied = _varied_in(row)
        seed = varied.get("seed", document["seed"])
        parameters = document["parameters"] | varied
        curve = curves.setdefault(_key(varied), Curve(varied, parameters, seed, **_labels_in(row)))
        if row.get("theory") is not None:
            curve.theory_name = _typed("theory", document["theory"], str)
            snr_db, rate = (_typed(name, row[name], float) for name in ("snr_db", "theory"))
            curve.theory[snr_db] = rate
    return list(curves.values())


def _varied_in(row: dict[str, Any]) -> dict[str, Any]:
    method = {"method": row["method"]} if "method" in row else {}
    return dict(_typed("varied", row.get("varied", {}), dict), **method)


def _labels_in(row: dict[str, Any]) -> dict[str, Any]:
    return {name: _typed(name, row.get(name), str | None) for name in (*LABELS, "departures")}


def _key(varied: dict[str, Any]) -> str:
    return json.dumps(varied, sort_keys=True)


def _record(kind: type[_Record], row: dict[str, Any]) -> _Record:
    """Builds the dataclass `kind` from a JSON object, and checks the type of each field."""
    hints = typing.get_type_hints(kind)
    absent = _LATER_FIELDS - row.keys()
    values = {
        name: _typed(name, row[name], hint) for name, hint in hints.items() if name not in absent
    }
    return kind(**values | dict.fromkeys(absent & hints.keys() & {"symbol_errors"}))


def _typed(name: str, value: Any, kind: type | types.UnionType) -> Any:
    if kind == list[float]:
        return [_typed(name, each, float) for each in _typed(name, value, list)]
    if kind == list[int]:
        if len(_typed(name, value, list)) not in (0, len(LLR_SCALES)):
            raise ValueError(f"{name} is {value!r:.40}")
        return [_typed(name, each, int) for each in value]
    if type(value) is int and isinstance(0.0, kind):
        value = float(value)
    if not isinstance(value, kind) or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError(f"{name} is {value!r:.40}")
    return value


def _csv(results: Results) -> bytes:
    table, text = table_rows(results), io.StringIO()
    columns = list(dict.fromkeys(name for row in table for name in row))
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_cell(row.get(name)) for name in columns] for row in table)
    return text.getvalue().encode(errors="backslashreplace")


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return _cell(value[0] if len(value) == 1 else " ".join(map(str, value)))
    # A spreadsheet would run text that starts with one of these characters as a formula.
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def _matlab(results: Results) -> bytes:
    """Writes a column vector for each field of the points, and the rest as text and structs."""
    from scipy.io import savemat

    def value(given: Any) -> Any:
        if isinstance(given, str):
            return given.encode(errors="backslashreplace").decode()
        if isinstance(given, dict):
            # A name in MATLAB cannot have the dots and brackets of a scene's key.
            return {re.sub(r"\W+", "_", name): value(each) for name, each in given.items()}
        if not isinstance(given, list | tuple):
            return math.nan if given is None else float(given)
        items = [value(each) for each in given]
        if all(isinstance(x, np.ndarray) for x in items) and len(set(map(len, items))) == 1:
            return np.array(items)  # Each point has a row, with a value for each user.
        return np.array(items, float if all(type(x) is float for x in items) else object)

    def columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
        return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}

    document = summary(results)
    document["targets"] = columns(flat_rows(target_rows(results)))
    document |= columns(flat_rows(document.pop("points")))
    if any(curve.theory_name for curve in results.curves):
        document["theory_name"] = summary(results)["theory"]
    content = io.BytesIO()
    savemat(content, value(document), oned_as="column", long_field_names=True)
    return content.getvalue()


_WRITERS = {".json": _json, ".csv": _csv, ".mat": _matlab}
