"""Opening users' files, and writing files so that nothing is lost."""

import contextlib
import errno
import fcntl
import hashlib
import io
import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, Self, TypeGuard

NamedPath = tuple[str, Path]  # The string is the file's name in error messages.

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_stream(name: object) -> TypeGuard[str]:
    """Returns whether a link's input or output is a UDP address, and not a file."""
    return isinstance(name, str) and name.lower().startswith("udp:")


def check_writable(path: Path) -> None:
    """Raises a ValueError if `path` is not writable. Call it before computing the contents."""
    target = _real(path)
    with _errors_saving(path, ValueError):
        if os.path.lexists(target) and not target.is_file():
            raise ValueError(f"cannot write {path}: it is not a regular file")
        if not target.parent.is_dir():
            raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
        if not os.access(target.parent, os.W_OK):
            raise ValueError(f"cannot write {path}: its folder is not writable")
        if not target.exists():
            return
        # Check the file's own mode bits too. Replacing a file needs write access only to its
        # folder, and os.access lets root write to any file.
        if not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
            raise ValueError(f"cannot write {path}: it is write-protected")
        with target.open("rb") as file:
            _lock(file.fileno(), fcntl.LOCK_SH | fcntl.LOCK_NB, path)


def check_apart(*paths: Path | None) -> None:
    """Raises a ValueError if two paths name the same file, to protect inputs from outputs."""
    check_outputs_apart([(str(path), path) for path in paths if path], [])


def check_outputs_apart(outputs: list[NamedPath], inputs: Iterable[NamedPath]) -> None:
    """Raises a ValueError if an output is the same file as an input or as another output.

    Hard and symbolic links to a file count as that file.
    """
    pairs = [*itertools.product(inputs, outputs), *itertools.combinations(outputs, 2)]
    for (name, path), (other_name, other) in pairs:
        if _is_same_file(path, other):
            raise ValueError(
                f"{name} and {other_name} are the same file: give each a name of its own"
            )


class ClaimedFile:
    """A file that only this run may write, for the duration of a `with` block.

    Create this object before reading the file. Entering the `with` block raises a ValueError if
    another run has claimed the file, or has changed it since this object was created.

    The claim is a lock on the file itself, and is released at the latest when the process ends. New
    contents are written to a locked temporary file, the draft, which is then renamed to the target.
    All runs use the same draft name for a given target. The draft's lock therefore also protects a
    target that does not exist yet, and a draft left by a killed run is reused.
    """

    def __init__(self, path: Path) -> None:
        check_writable(path)
        self.path, self._target = path, _real(path)
        digest = hashlib.sha256(os.fsencode(self._target.name)).hexdigest()
        self._draft_path = self._target.with_name(f".gr-ris-{digest[:12]}.part")
        self._first_seen = self._version()
        # These are the open file descriptors that hold the locks on the target and on the draft.
        self._held: int | None = None
        self._draft: int | None = None

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as on_failure, _errors_saving(self.path):
            on_failure.push(self)
            self._take_draft(fcntl.LOCK_EX | fcntl.LOCK_NB)
            check_writable(self.path)
            if self._version() != self._first_seen:
                raise _in_use(self.path)
            if self._first_seen:
                self._held = os.open(self._target, os.O_RDWR)
                # This call blocks only while another run's `check_writable` briefly holds a shared
                # lock.
                _lock(self._held, fcntl.LOCK_EX, self.path)
                self._drop_draft()
            on_failure.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._drop_draft()
        self._hold(None)

    @contextlib.contextmanager
    def replacing(self) -> Iterator[BinaryIO]:
        """Yields an empty file, which replaces this one atomically unless the block raises."""
        with _errors_saving(self.path):
            draft = self._take_draft(fcntl.LOCK_EX)
            # The target does not exist yet, or has been moved since it was claimed.
            if not _is_open_on(self._held, self._target):
                check_writable(self.path)
            os.ftruncate(draft, 0)
            self._copy_permissions(draft)
        file = io.BufferedRandom(_NamedFile(draft, self.path))
        try:
            with _errors_saving(self.path, only=_NO_ROOM):
                yield file
            with _errors_saving(self.path):
                file.close()
                os.fsync(draft)
                self._draft_path.replace(self._target)
            self._draft = None
            self._hold(draft)
        finally:
            # An error on closing must not hide an earlier error.
            with contextlib.suppress(OSError):
                file.close()
            self._drop_draft()

    def replace(self, content: bytes) -> None:
        with self.replacing() as file:
            file.write(content)

    def append(self, content: bytes) -> None:
        """Adds all of `content` to the existing file or, if there is no room, none of it."""
        assert self._held is not None
        with _errors_saving(self.path):
            end = os.lseek(self._held, 0, os.SEEK_END)
            try:
                while content:
                    content = content[os.write(self._held, content) :]
            except OSError:
                os.ftruncate(self._held, end)
                raise

    def _version(self) -> tuple[int, ...] | None:
        with contextlib.suppress(FileNotFoundError):
            status = self._target.stat()
            return status.st_ino, status.st_size, status.st_mtime_ns
        return None

    def _take_draft(self, operation: int) -> int:
        while self._draft is None:
            with contextlib.ExitStack() as unless_kept:
                draft = os.open(self._draft_path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
                unless_kept.callback(os.close, draft)
                _lock(draft, operation, self.path)
                # The previous holder of the lock may have renamed the draft since we opened it.
                if _is_open_on(draft, self._draft_path):
                    self._draft = draft
                    unless_kept.pop_all()
        return self._draft

    def _drop_draft(self) -> None:
        draft, self._draft = self._draft, None
        if draft is not None:
            if _is_open_on(draft, self._draft_path):
                self._draft_path.unlink()
            _release(draft)

    def _hold(self, descriptor: int | None) -> None:
        earlier, self._held = self._held, descriptor
        if earlier is not None:
            _release(earlier)

    def _copy_permissions(self, draft: int) -> None:
        """Gives the draft the file's mode, group and owner, as far as the system allows."""
        with contextlib.suppress(OSError):
            old = self._target.stat()
            os.fchmod(draft, old.st_mode & 0o777)
            os.fchown(draft, -1, old.st_gid)
            os.fchown(draft, old.st_uid, -1)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yields an empty file, which replaces `path` atomically unless the `with` block raises."""
    with ClaimedFile(path) as claimed, claimed.replacing() as file:
        yield file


def write_whole(path: Path, content: bytes) -> None:
    """Replaces the file with `content`. If the write fails, the old contents stay."""
    with replacing(path) as file:
        file.write(content)


def open_regular(path: Path) -> BinaryIO:
    """Opens a regular file for reading. A pipe is refused, since it cannot be read twice."""
    if not path.is_file():
        reason = "it is not a regular file" if path.exists() else "there is no such file"
        raise ValueError(f"cannot send {path}: {reason}")
    try:
        return path.open("rb")
    except OSError as error:
        raise ValueError(f"cannot send {path}: {error.strerror}") from None


class _NamedFile(io.FileIO):
    """A file whose write errors include `path`, since a run may write several files at once."""

    def __init__(self, descriptor: int, path: Path) -> None:
        super().__init__(descriptor, "r+", closefd=False)
        self._path = path

    def write(self, data: Any, /) -> int:
        with _errors_saving(self._path):
            return super().write(data)


@contextlib.contextmanager
def _errors_saving(
    path: Path, kind: type[Exception] = OSError, only: Iterable[int] = errno.errorcode
) -> Iterator[None]:
    """Re-raises an OSError whose errno is in `only` as an exception `kind` that names the file."""
    try:
        yield
    except OSError as error:
        if error.errno not in only:
            raise
        raise kind(f"cannot save {path}: {error.strerror}") from None


def _lock(descriptor: int, operation: int, path: Path) -> None:
    try:
        fcntl.flock(descriptor, operation)
    except BlockingIOError:
        raise _in_use(path) from None
    except OSError:
        # Some network file systems do not support locks. The file is then written without a lock.
        pass


def _release(descriptor: int) -> None:
    # Unlock explicitly, because a forked child's copy of the descriptor would keep the lock.
    with contextlib.suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_UN)
    os.close(descriptor)


def _is_open_on(descriptor: int | None, path: Path) -> bool:
    with contextlib.suppress(FileNotFoundError):
        return descriptor is not None and os.path.samestat(os.fstat(descriptor), path.stat())
    return False


def _in_use(path: Path) -> ValueError:
    return ValueError(f"another run is writing {path}: let it finish, or give this one a new name")


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve would raise on a loop of links.


def _is_same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return _real(one) == _real(other)
