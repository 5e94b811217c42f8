"""A reader's account of what it took from a file."""

from dataclasses import dataclass

from .._text import listed, printable


@dataclass(frozen=True)
class Reading:
    """The columns, parameters or arrays of `file` that were `used`, and those `passed_over`."""

    file: str
    used: list[str]
    passed_over: list[str]

    def __str__(self) -> str:
        rest = f" Passed over {listed(self.passed_over)}." if self.passed_over else ""
        return printable(f"{self.file}: used {listed(self.used)}.{rest}")
