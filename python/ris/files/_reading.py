"""A reader's account of what it took from a file."""

from collections.abc import Iterable
from dataclasses import dataclass

_MOST_LISTED = 8


@dataclass(frozen=True)
class Reading:
    """The columns, parameters or arrays of `file` that were `used`, and those `passed_over`."""

    file: str
    used: list[str]
    passed_over: list[str]

    def __str__(self) -> str:
        rest = f" Passed over {listed(self.passed_over)}." if self.passed_over else ""
        return printable(f"{self.file}: used {listed(self.used)}.{rest}")


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """Joins items as a sentence does, and cuts a long list short."""
    texts = list(items)
    if len(texts) > _MOST_LISTED:
        texts[_MOST_LISTED - 1 :] = [f"{len(texts) - _MOST_LISTED + 1} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def printable(text: str) -> str:
    """Replaces control characters, so that a file's text cannot command a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
