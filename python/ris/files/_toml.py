"""TOML parsing and checks that scene files and board files share."""

import contextlib
import difflib
import tomllib
from collections.abc import Collection, Iterator
from typing import Any

from .._checks import check_type
from .._text import without_flags
from ._input import LOOKALIKES, FilePath, decoded, opened, whole_content

_MOST_BYTES = 1 << 20

Table = dict[str, Any]


def toml_document(path: FilePath) -> Table:
    with opened(path) as file:
        text = decoded(whole_content(file, _MOST_BYTES))
        try:
            return tomllib.loads("\n".join(text.translate(LOOKALIKES).splitlines()))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise ValueError(f"it is not TOML: {error}") from None


@contextlib.contextmanager
def keys_of(table: str) -> Iterator[None]:
    """Rewords a ValueError in the `with` block so that it refers to keys of the TOML `table`."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{table}: " * bool(table) + without_flags(error)) from None


def check_format(document: Table, ours: int) -> None:
    check_type("format", version := document.get("format", ours))
    if version != ours:
        raise ValueError(f"it has format {version!r:.40}, and this gr-ris reads {ours}")


def advice_on_key(key: str, known: Collection[str], homes: str) -> str:
    """Says what to do about an unknown `key`. `homes` names the other tables that have it."""
    if nearest := difflib.get_close_matches(key.lower(), known, 1, 0.85 if homes else 0.6):
        return f"the nearest is {nearest[0]}"
    return f"it belongs in {homes}" if homes else f"the keys there are {', '.join(known)}"


def complex_states(values: Any) -> list[complex]:
    """Parses a list of complex states. TOML has no complex type.

    Each state may be a real number, a pair [real, imaginary], or text such as "-0.9+0.1j".
    """
    try:
        return [complex(*x) if isinstance(x, list) else complex(x) for x in [*values]]
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f'states must be a list such as [1, [0, 1], "-0.9+0.1j"], but is {values!r:.40}'
        ) from None
