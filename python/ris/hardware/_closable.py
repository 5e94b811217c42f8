"""The base class of the devices that a `with` statement closes."""

from typing import Self


class Closable:
    def close(self) -> None:
        """Closes the connection. Calling this method twice must be harmless."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
