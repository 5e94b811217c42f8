"""Putting names from users' files into messages."""

from collections.abc import Iterable

_MOST_LISTED = 8


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """Joins items as a sentence does, and cuts a long list short."""
    texts = list(items)
    if len(texts) > _MOST_LISTED:
        texts[_MOST_LISTED - 1 :] = [f"{len(texts) - _MOST_LISTED + 1} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def printable(text: str) -> str:
    """Replaces unprintable characters, which could command a terminal, with "?"."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def name_of(function: object) -> str:
    """Returns the name of a user's function, which may also be a partial or a callable object."""
    function = getattr(function, "func", function)
    return str(getattr(function, "__name__", type(function).__name__))
