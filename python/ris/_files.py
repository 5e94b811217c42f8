"""Opening users' files, and writing files atomically."""

import contextlib
import itertools
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


def check_writable(path: Path) -> None:
    """Refuses a path that `written_whole` could not write, before any work is spent on it."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"cannot write {path}: it is not a regular file")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: its folder is not writable")


@contextlib.contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yields a temporary path to write to, which atomically replaces `path` afterwards.

    If the `with` block raises an exception, `path` is left unchanged.
    """
    check_writable(path)
    target = path.resolve()
    draft = target.with_name(f".gr-ris-{secrets.token_hex(6)}.part")
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    """Replaces the file with `content`. If the write fails, the old contents stay."""
    try:
        with written_whole(path) as draft, draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise OSError(f"cannot save {path}: {error.strerror or error}") from None


def check_apart(*paths: Path | None) -> None:
    """Raises a ValueError if two paths name the same file, so no output overwrites an input."""
    for one, other in itertools.combinations(filter(None, paths), 2):
        if one.resolve() == other.resolve() or (
            one.exists() and other.exists() and one.samefile(other)
        ):
            raise ValueError(f"{one} and {other} are the same file: give each a name of its own")


def open_regular(path: Path) -> BinaryIO:
    """Opens a regular file for reading. A pipe is refused, since it cannot be read twice."""
    if not path.is_file():
        reason = "it is not a regular file" if path.exists() else "there is no such file"
        raise ValueError(f"cannot send {path}: {reason}")
    try:
        return path.open("rb")
    except OSError as error:
        raise ValueError(f"cannot send {path}: {error.strerror}") from None
