"""Turning a Touchstone file, of version 1 or 2 and any number of ports, into traces."""

import functools
import io
import itertools
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ... import _ris
from ..._numerics import Complexes, Floats
from .._input import number_or_nan
from ._parameters import split_parameter
from ._trace import Points, Trace

# These are the option line's frequency units, parameter types and number formats. They may come in
# any order, and the first entry of each list is the default.
_OPTIONS = [["ghz", "mhz", "khz", "hz"], ["s", "y", "z", "g", "h"], ["ma", "db", "ri"]]
_SUFFIX = re.compile(r"\.(?:[syz](\d+)p|ts)")
_MOST_PORTS = 64
_NOISE_NUMBERS = 5
_TRIANGLES = {"lower": np.tril_indices, "upper": np.triu_indices}

# This is a line number, and the values of the line or record that starts there.
_Numbers = tuple[int, list[float]]


@dataclass
class _Contents:
    """The option line, the keywords of version 2, and the lines of network data."""

    options: str = ""
    keywords: dict[str, str] = field(default_factory=dict)
    data: list[_Numbers] = field(default_factory=list)


def is_touchstone(path: Path, lines: list[str]) -> bool:
    """Returns whether the file has Touchstone's suffix, or a complete option line."""
    options = (set(line.lower()[1:].split()) for line in lines[:200] if line.startswith("#"))
    return bool(_SUFFIX.fullmatch(path.suffix.lower())) or any(
        len(words) <= 5 and all(words & set(kind) for kind in _OPTIONS) for words in options
    )


def read_touchstone(path: Path, lines: list[str]) -> list[Trace]:
    contents = _contents(lines)
    frequency, matrices = _network(contents, ports := _port_count(path, contents, _MOST_PORTS))
    return [
        Trace(
            name,
            quantity,
            functools.partial(Points, frequency, part(matrices[:, i, j])),
            parameter=name,
        )
        for i, j in np.ndindex(ports, ports)
        for name in split_parameter(f"S{i + 1},{j + 1}")[:1]
        for quantity, part in [("real", np.real), ("imaginary", np.imag)]
    ]


def read_network(path: Path, lines: list[str]) -> tuple[Floats, Complexes]:
    """Returns the frequencies in ascending order, and the S-matrix at each, at 50 ohms."""
    contents = _contents(lines)
    ports = _port_count(path, contents, _ris.most_coupled_elements)
    references = [number_or_nan(each) for each in contents.keywords.get("reference", "50").split()]
    if len(references) not in (1, ports) or not all(each > 0 for each in references):
        raise ValueError(
            f"it needs one reference impedance above 0, or one for each of its {ports} ports"
        )
    frequencies, matrices = _network(contents, ports)
    order = frequencies.argsort()
    # The S-matrices are renormalised to 50 ohms here, because scikit-rf's function for that fails
    # with Debian 12's NumPy.
    ohms = np.broadcast_to(references, ports)
    mismatch, scales = (50 - ohms) / (50 + ohms), (50 + ohms) / np.sqrt(ohms)
    incoming, outgoing = np.eye(ports) - mismatch[:, None] * matrices, matrices - np.diag(mismatch)
    return frequencies[order], (scales[:, None] * outgoing @ np.linalg.inv(incoming) / scales)[
        order
    ]


def _network(contents: _Contents, ports: int) -> tuple[Floats, Complexes]:
    """Rewrites the data as Touchstone version 1, and parses that with scikit-rf.

    Returns the frequencies and the S-matrices. The rewriting is needed because Debian 12's
    scikit-rf does not know version 2's [Matrix Format] and [Two-Port Data Order], and treats a
    decreasing frequency as the start of noise data. skrf.Network is avoided, because it would first
    try to unpickle the file.
    """
    from skrf.io.touchstone import Touchstone

    shape, order = (
        contents.keywords.get("matrix format", "full"),
        contents.keywords.get("two-port data order"),
    )
    if shape not in ("full", *_TRIANGLES) or order not in (None, "12_21", "21_12"):
        raise ValueError("its [Matrix Format] or its [Two-Port Data Order] is not Touchstone's")
    # For each matrix entry, `pairs` holds the index of its pair of numbers within a record.
    pairs = np.arange(ports**2).reshape(ports, ports)
    if shape != "full":
        rows, columns = _TRIANGLES[shape](ports)
        pairs[rows, columns] = pairs[columns, rows] = range(len(rows))
    elif ports == 2 and order == "12_21":
        pairs = pairs.T
    numbers, records = zip(*_records(contents, ports, 3 + 2 * pairs.max()), strict=True)
    table = np.array(records)[:, np.r_[0, (2 * pairs.reshape(-1, 1) + [1, 2]).ravel()]]
    if " db " in contents.options:  # A magnitude of -inf dB is valid, and -300 dB is as good.
        table[:, 1::2] = np.nan_to_num(table[:, 1::2], neginf=-300)
    for row in np.flatnonzero(np.isinf(table).any(1)):
        raise ValueError(f"line {numbers[row]} has -inf, which is valid only as a magnitude in dB")
    for row in np.flatnonzero((table[:, 1::2] < 0).any(1) & (" ma " in contents.options)):
        raise ValueError(f"line {numbers[row]} has a negative magnitude, but the format is not DB")
    ascending, text = np.argsort(table[:, 0], kind="stable"), io.StringIO()
    np.savetxt(text, table[ascending], header=contents.options, comments="")
    text.seek(0)
    text.name = f"element.s{ports}p"
    with np.errstate(all="ignore"):
        frequency, matrices = Touchstone(text).get_sparameter_arrays()
    if not np.all(np.isfinite(matrices)):
        raise ValueError("it holds a magnitude that is out of range")
    return frequency[ascending.argsort()], matrices[ascending.argsort()]


def _contents(lines: list[str]) -> _Contents:
    """Validates each line. scikit-rf would ignore some faults, or report them without the line."""
    contents, keyword = _Contents(), ""
    for number, line in enumerate(lines, 1):
        line = line.partition("!")[0].strip().lower()
        if line.startswith("#"):
            options = _option_line(line, number)
            if contents.options not in ("", options):
                raise ValueError(f"line {number}: a second option line differs from the first")
            contents.options = options
            if ohms := re.search(r"\br((\s+[-(\d]\S*)+)", line):
                contents.keywords["reference"] = ohms[1]
        elif line.startswith("["):
            keyword, _, value = line[1:].partition("]")
            contents.keywords[keyword] = value.strip()
        elif line and keyword in ("", "network data"):
            contents.data.append((number, _numbers(line, number)))
        elif keyword == "reference":  # The reference impedances may span several lines.
            contents.keywords[keyword] += f" {line}"
    if not contents.options:
        raise ValueError("it has no option line, such as # GHz S MA R 50")
    if not contents.data:
        raise ValueError("it has no data")
    if "mixed-mode order" in contents.keywords:
        raise ValueError("it holds mixed-mode parameters: export single-ended ones instead")
    return contents


def _port_count(path: Path, contents: _Contents, most: int) -> int:
    """Takes the number of ports from its keyword, from the suffix, or else from the data."""
    suffix = _SUFFIX.fullmatch(path.suffix.lower())
    first, *others = (len(words) for _, words in contents.data)
    continued = itertools.takewhile(lambda count: count % 2 == 0, others)
    counted = math.isqrt((first + sum(continued)) // 2)
    stated = contents.keywords.get("number of ports") or (suffix and suffix[1]) or str(counted)
    if not re.fullmatch(r"[0-9]{1,9}", stated) or not 1 <= int(stated) <= most:
        raise ValueError(f"it has {stated[:20]} ports, but must have 1 to {most}")
    return int(stated)


def _records(contents: _Contents, ports: int, size: int) -> list[_Numbers]:
    """Joins the data lines into one record of `size` numbers per frequency. Skips noise data."""
    records: list[_Numbers] = []
    for number, words in contents.data:
        starts_again = records and words[0] <= records[-1][1][0]
        if ports == 2 and len(words) == _NOISE_NUMBERS and starts_again:
            break
        # A record's first line holds the frequency and pairs of numbers, so its count is odd.
        # Continuation lines hold only pairs.
        if len(words) % 2 or not records or len(records[-1][1]) >= size:
            records.append((number, []))
        records[-1][1].extend(words)
    for number, words in records:
        if len(words) != size:
            source = "one port" if ports == 1 else f"{ports} ports"
            fault = "is cut short, or not from" if len(words) < size else "is not from"
            raise ValueError(
                f"line {number} {fault} {source}: it has {len(words)} numbers, and not {size}"
            )
    promised = contents.keywords.get("number of frequencies")
    if promised not in (None, str(len(records))):
        raise ValueError(
            f"it is cut short or damaged: it declares {promised} frequencies, but has "
            f"{len(records)}"
        )
    return records


def _option_line(line: str, number: int) -> str:
    words = line[1:].split()
    if "r" in words:
        # Version 1.1 lists a reference impedance for each port.
        at = words.index("r")
        impedances = itertools.takewhile(lambda word: re.match(r"\(?\d", word), words[at + 1 :])
        del words[at : at + 1 + len(list(impedances))]
    unit, parameter, form = (next((w for w in words if w in kind), kind[0]) for kind in _OPTIONS)
    if unknown := [word for word in words if word not in (unit, parameter, form)]:
        raise ValueError(f"line {number}: {unknown[0]!r} does not belong in the option line")
    if parameter != "s":
        raise ValueError(
            f"it holds {parameter.upper()}-parameters: export the element's S-parameters instead"
        )
    return f"# {unit} s {form} r 50"


def _numbers(line: str, number: int) -> list[float]:
    # Some analysers separate numbers with commas, and others write their country's decimal comma.
    has_decimal_commas = len(line.split()) > 1 and not re.search(r"\.|,\s|,\S*,", line)
    words = (line if has_decimal_commas else line.replace(",", " ")).split()
    values = [-math.inf if word == "-inf" else number_or_nan(word) for word in words]
    for word in (word for word, x in zip(words, values, strict=True) if not x < math.inf):
        raise ValueError(f"line {number}: {word[:40]!r} is not a number")
    return values
