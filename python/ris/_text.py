"""Putting names from users' files into messages."""

from collections.abc import Iterable

_MOST_LISTED = 8


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """Joins items as in "a, b and c". A long list is truncated, and ends in "and N more"."""
    texts = list(items)
    if len(texts) > _MOST_LISTED:
        texts[_MOST_LISTED - 1 :] = [f"{len(texts) - _MOST_LISTED + 1} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def printable(text: str) -> str:
    """Replaces unprintable characters with "?", since they could be terminal control codes."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def name_of(function: object) -> str:
    """Returns the name of a user's function, which may also be a partial or a callable object."""
    function = getattr(function, "func", function)
    return str(getattr(function, "__name__", type(function).__name__))


def without_flags(error: Exception) -> str:
    """Returns an error's message for use where its names are not arguments, as in a user's file.

    Messages put an argument's name in backticks, and the command line turns such names into flags.
    """
    return str(error).replace("`", "")
