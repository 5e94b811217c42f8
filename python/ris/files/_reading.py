"""A report of which parts of a file were used."""

from dataclasses import dataclass

from .._text import listed, printable


@dataclass(frozen=True)
class Reading:
    """Lists which columns, parameters or arrays of `file` were `used` and `passed_over`."""

    file: str
    used: list[str]
    passed_over: list[str]

    def __str__(self) -> str:
        rest = f" Passed over {listed(self.passed_over)}." if self.passed_over else ""
        return printable(f"{self.file}: used {listed(self.used)}.{rest}")
