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
    """Returns an error's message without the backticks around its argument names.

    The command line turns each name in backticks into a flag. That would mislead where the name is
    not a flag, such as a key in a user's file.
    """
    return str(error).replace("`", "")
