"""One-port Touchstone files, through scikit-rf."""

import io
import math

import numpy as np

from ._curve import Curve

# The option line's words may come in any order, and the first of each kind is the default.
_OPTIONS = [["ghz", "mhz", "khz", "hz"], ["s", "y", "z", "g", "h"], ["ma", "db", "ri"]]


def is_touchstone(lines: list[str]) -> bool:
    """Returns whether the lines include a complete Touchstone option line."""
    options = (set(line.lower()[1:].split()) for line in lines[:200] if line.startswith("#"))
    return any(len(words) <= 5 and all(words & set(kind) for kind in _OPTIONS) for words in options)


def read_touchstone(lines: list[str], name: str) -> Curve:
    # skrf.Network is not used, because it first tries to unpickle the file.
    from skrf.io.touchstone import Touchstone

    text = io.StringIO("\n".join(_checked(lines)))
    text.name = "element.s1p"
    with np.errstate(all="ignore"):
        frequency, values = Touchstone(text).get_sparameter_arrays()
    if not np.all(np.isfinite(values)):
        raise ValueError("it holds a magnitude that is out of range")
    return Curve.of_coefficients(name, frequency, values[:, 0, 0])


def _checked(lines: list[str]) -> list[str]:
    """Validates the lines, and returns the normalised option line and the data lines.

    scikit-rf would ignore some of these errors, and report others without a line number.
    """
    options, data, promised, keyword = None, [], None, ""
    for number, line in enumerate(lines, 1):
        line = line.partition("!")[0].strip().lower()
        if line.startswith("#"):
            if options not in (None, options := _option_line(line, number)):
                raise ValueError(f"line {number}: a second option line differs from the first")
        elif line.startswith("["):
            keyword, _, value = line[1:].partition("]")
            if keyword == "number of ports" and value.strip() != "1":
                raise ValueError(
                    f"it has {value.strip()} ports, but an element's reflection has one"
                )
            promised = value.strip() if keyword == "number of frequencies" else promised
        elif line and keyword in ("", "network data"):
            data.append(_data_line(line, number))
            if options and " ma " in options and float(data[-1].split()[1]) < 0:
                raise ValueError(
                    f"line {number} has a negative magnitude, but the format is not DB"
                )
    if not options:
        raise ValueError("it has no option line, such as # GHz S MA R 50")
    if not data:
        raise ValueError("it has no data")
    if promised not in (None, str(len(data))):
        raise ValueError(
            f"it is cut short or damaged: it declares {promised} frequencies, but has {len(data)}"
        )
    return [options, *data]


def _option_line(line: str, number: int) -> str:
    words = line[1:].split()
    if "r" in words:
        del words[words.index("r") : words.index("r") + 2]
    unit, parameter, form = (next((w for w in words if w in kind), kind[0]) for kind in _OPTIONS)
    if unknown := [word for word in words if word not in (unit, parameter, form)]:
        raise ValueError(f"line {number}: {unknown[0]!r} does not belong in the option line")
    if parameter != "s":
        raise ValueError(
            f"it holds {parameter.upper()}-parameters: export the element's S-parameters instead"
        )
    return f"# {unit} s {form} r 50"


def _data_line(line: str, number: int) -> str:
    # Some analysers write their country's decimal comma.
    words = line.replace(",", "." if len(line.split()) == 3 and "." not in line else " ").split()
    if len(words) != 3:
        fault = "is cut short" if len(words) < 3 else "is not from one port"
        raise ValueError(f"line {number} {fault}: it has {len(words)} numbers, and not 3")
    for word in words:
        try:
            finite = math.isfinite(float(word))
        except ValueError:
            finite = False
        if not finite:
            raise ValueError(f"line {number}: {word[:40]!r} is not a number")
    return " ".join(words)
