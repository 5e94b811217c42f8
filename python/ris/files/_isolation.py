"""Reading a file in a child process, because SciPy and HDF5 can crash or hang on damaged files.

The child is a new program, and not a fork. A fork would inherit every lock that another thread
holds at that moment, such as h5py's, and then wait for it for ever.
"""

import functools
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import BinaryIO, TypeVar, cast

_Result = TypeVar("_Result")

_LEAST_SECONDS = 60
_BYTES_PER_SECOND = 1_000_000
_MOST_REMEMBERED_BYTES = 1 << 24
_CHILD = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve; serve()"


def isolated(work: Callable[[BinaryIO], _Result], file: BinaryIO) -> _Result:
    """Computes `work(file)` in a child process, and returns the result. `work` must be picklable.

    An exception, a crash or a hang in the child becomes a ValueError in the caller.
    """
    request, size = pickle.dumps(work), os.fstat(file.fileno()).st_size
    if size > _MOST_REMEMBERED_BYTES:
        answer = _answer(request, file)
    else:
        # The result for a small file is cached. Each curve of a sweep reads the file again, and
        # starting Python takes longer than the reading does.
        if not (last := _last_answer(request, os.pread(file.fileno(), size, 0))):
            last.append(_answer(request, file))
        answer = last[0]
    if isinstance(outcome := pickle.loads(answer), Exception):
        raise outcome
    return cast(_Result, outcome)


@functools.lru_cache(maxsize=1)
def _last_answer(request: bytes, content: bytes) -> list[bytes]:
    """Returns the cache entry for this request and file content: a list that starts out empty."""
    return []


def _answer(request: bytes, file: BinaryIO) -> bytes:
    seconds = _LEAST_SECONDS + os.fstat(file.fileno()).st_size // _BYTES_PER_SECOND
    with tempfile.TemporaryFile() as handover:
        handover.write(request)
        handover.seek(0)
        arguments = map(str, [handover.fileno(), seconds, *sys.path])
        try:
            child = subprocess.run(
                [sys.executable, "-c", _CHILD, *arguments],
                stdin=file,
                pass_fds=[handover.fileno()],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                capture_output=True,
                timeout=seconds,
            )
        except OSError as error:
            raise ValueError(f"its reader could not start ({error})") from None
        except subprocess.TimeoutExpired:
            raise ValueError(
                f"its reader did not finish in {seconds} s: it is damaged, or its disk is slow"
            ) from None
        if child.returncode == -signal.SIGKILL:
            raise ValueError("its reader was killed, which happens when memory runs out")
        if child.returncode < 0:
            raise ValueError("it is damaged, and its reader crashed on it")
        handover.seek(len(request))
        if child.returncode > 0 or not (answer := handover.read()):
            said = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ValueError(f"its reader could not run in {sys.executable} ({said})")
        return answer


def serve() -> None:
    """Runs in the child. Reads the pickled work from the handover file, and appends the result."""
    signal.alarm(int(sys.argv[2]) + 5)  # This ends a hung child whose parent has been killed.
    with os.fdopen(int(sys.argv[1]), "r+b") as handover, os.fdopen(0, "rb") as file:
        work = pickle.loads(handover.read())
        file.seek(0)
        try:
            outcome = work(file)
        except (ValueError, ImportError, MemoryError) as error:
            outcome = error
        pickle.dump(outcome, handover, pickle.HIGHEST_PROTOCOL)
