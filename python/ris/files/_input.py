"""Opening a user's file, and naming that file in every error about it."""

import contextlib
import csv
import json
import math
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, BinaryIO

from .._text import printable

FilePath = str | os.PathLike[str]

_MOST_TEXT_BYTES = 1 << 24
# This matches a number with thousands separators. A dot counts as one only if it occurs twice or a
# decimal comma follows, as in 1.234.567 or 1.234,5. The same holds for a comma.
_GROUPED = re.compile(
    r"[-+]?\d{1,3}(?:([ '])\d{3}(?:\1\d{3})*|([.,])\d{3}(?:(?:\2\d{3})+|(?=[.,])))"
    r"(?:(?!\2)[.,]\d*)?(?:[eE][-+]?\d+)?$"
)
LOOKALIKES = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{NON-BREAKING HYPHEN}", "-")
    | dict.fromkeys("\N{MASCULINE ORDINAL INDICATOR}\N{RING ABOVE}", "\N{DEGREE SIGN}")
    | {"\N{NO-BREAK SPACE}": " "}
    | dict.fromkeys("\N{ZERO WIDTH NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\x1a", "")
)
# Bytes that are not valid UTF-8 are decoded as Windows-1252, in which spreadsheets often save a
# degree sign.
_CODE_PAGE = {0xDC00 + k: bytes([k]).decode("cp1252", "replace") for k in range(128, 256)}


@contextlib.contextmanager
def errors_naming(path: FilePath) -> Iterator[None]:
    """Re-raises a ValueError or an OSError in the `with` block as a ValueError with the path."""
    try:
        yield
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"{os.fspath(path)}: {printable(str(reason))}") from None


@contextlib.contextmanager
def opened(path: FilePath) -> Iterator[BinaryIO]:
    """Opens a regular file, and names it in any error in the `with` block."""
    with errors_naming(path):
        if Path(path).exists() and not Path(path).is_file():
            raise ValueError("it is not a regular file")
        with Path(path).open("rb") as file:
            yield file


@contextlib.contextmanager
def damage_named() -> Iterator[None]:
    """Turns the many exceptions that libraries raise for a damaged file into one ValueError."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        reason = str(error)[:200] or type(error).__name__
        raise ValueError(f"it is cut short or damaged ({reason})") from None


def whole_content(file: IO[bytes], most_bytes: int) -> bytes:
    """Reads a file to its end, and refuses one that is longer than `most_bytes`."""
    if len(data := file.read(most_bytes + 1)) > most_bytes:
        raise ValueError(f"it is longer than the limit of {most_bytes >> 20} MiB")
    return data


def text_lines(file: BinaryIO, most_bytes: int = _MOST_TEXT_BYTES) -> list[str]:
    """Reads lines in any common encoding, and normalises Unicode minus signs and digits."""
    data = whole_content(file, most_bytes)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a spreadsheet or an archive: save the table as CSV")
    text = unicodedata.normalize("NFKC", decoded(data).translate(LOOKALIKES))
    if "\0" in text:
        raise ValueError("it is not text")
    if not text.strip():
        raise ValueError("it is empty")
    _check_last_number(text)
    return text.splitlines()


def split_cells(line: str, separator: str) -> list[str]:
    """Splits one line of a table into its cells, without their quotes and padding."""
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(str(error)) from None
    return [cell.strip() for cell in cells]


def number_or_nan(cell: Any) -> float:
    """Parses a number, which may have a decimal comma and separators between its thousands.

    A single dot or comma is always the decimal mark.
    """
    if isinstance(cell, str):
        if grouped := _GROUPED.match(cell.strip()):
            cell = cell.replace(grouped[1] or grouped[2], "")
        cell = cell.replace(",", ".")
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def parsed_json(data: bytes) -> Any:
    """Parses JSON in any common encoding. A whole number, even 1.0 or 1e3, becomes an int."""

    def number(text: str) -> float:
        value = float(text)
        return int(value) if value.is_integer() and abs(value) < 2**53 else value

    try:
        return json.loads(decoded(data).rstrip("\x1a"), parse_float=number)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON, or is damaged or cut short ({error})") from None


def _check_last_number(text: str) -> None:
    """Raises a ValueError if the file seems to be truncated within its last number.

    The symptom is a last line without a newline, whose final number has fewer decimal places than
    the final numbers of the lines above.
    """
    lines = text[-4000:].splitlines()[1:][-9:]
    mark = "[.,]" if re.search(r"[;\t]", text[-100:]) else r"\."
    ends = [re.search(rf"\d(?:{mark}(\d*))?$", line) for line in lines]
    if text[-1] not in "\r\n" and len(ends) > 3 and all(ends):
        *others, last = (len(end[1] or "") for end in ends if end)
        if min(others) == max(others) > last:
            raise ValueError("its last number seems cut short: if it is whole, add a line end")


def decoded(data: bytes) -> str:
    """Turns UTF-8, UTF-16 or UTF-32 into text."""
    with damage_named():
        return data.decode(json.detect_encoding(data), "surrogateescape").translate(_CODE_PAGE)
