"""The `gr-ris` command. It parses flags, calls the library and prints the result."""

import contextlib
import difflib
import importlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import NoReturn, TextIO, cast

import click

from .. import _doctor, _ris
from ._listing import Listing
from ._messages import WARNINGS, message_of, say_once

__all__ = ["main"]

# Maps each heading of --help to its commands, and each command to the module that defines it.
_SECTIONS = {
    "Measure a scheme": {
        "demo": "._demo",
        "ber": "._ber",
        "plot": "._plot",
        "clusters": "._surfaces",
    },
    "Design for rate": {"rate": "._rate", "draws": "._rate"},
    "Put a surface into your link": {
        "scene": "._scene",
        "element": "._surfaces",
        "beam": "._beams",
        "coverage": "._beams",
    },
    "Point and measure a board": {
        "search": "._search",
        "track": "._search",
        "measure": "._measure",
        "fit": "._fit",
    },
    "Send data on a bench": {
        "link": "._link",
        "transmit": "._link",
        "receive": "._receive",
        "calibrate": "._link",
        "desk": "._link",
    },
    "Checks": {"doctor": ".", "bench": "._bench", "reproduce": "._reproduce"},
}
_MODULE_OF = {name: module for section in _SECTIONS.values() for name, module in section.items()}


class _Commands(Listing):
    """The top-level group. To start quickly, it imports only the command that the user runs."""

    def sections(self, ctx: click.Context) -> Mapping[str, Iterable[str]]:
        return _SECTIONS

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULE_OF)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _MODULE_OF:
            similar = difflib.get_close_matches(cmd_name, _MODULE_OF, 1)
            hint = f" Did you mean {similar[0]!r}?" if similar else ""
            raise click.UsageError(f"No such command {cmd_name!r}.{hint}")
        module = importlib.import_module(_MODULE_OF[cmd_name], __name__)
        return cast(click.Command, getattr(module, cmd_name))


@click.command(
    help=_doctor.SUMMARY, add_help_option=False, context_settings={"ignore_unknown_options": True}
)
@click.argument("flags", nargs=-1, type=click.UNPROCESSED)
def doctor(flags: tuple[str, ...]) -> None:
    raise click.exceptions.Exit(_doctor.main(flags))


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
    epilog="Example: gr-ris ber qrm --snr -20:2:-10",
)
@click.version_option(_ris.__version__, message="gr-ris %(version)s")
def _gr_ris() -> None:
    """Send data with reconfigurable intelligent surfaces.

    `gr-ris COMMAND --help` explains a command. `gr-ris demo` is a good one to start with.
    """


def main() -> NoReturn:
    """Runs gr-ris. The exit status is 0 on success, 1 on failure, and 2 for bad usage or input."""
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    # Handle these signals like Ctrl-C, so that the radios are stopped on the way out.
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) is signal.SIG_DFL:
            signal.signal(ending, signal.default_int_handler)
    warnings.showwarning = WARNINGS.show
    try:
        with _stdout_for_results():
            status = _gr_ris.main(prog_name="gr-ris", standalone_mode=False)
        WARNINGS.release()
        sys.exit(status)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except ValueError as error:
        _fail(message_of(error), 2)
    except (OSError, RuntimeError) as error:
        _fail(message_of(error), 1)
    except ImportError as error:
        _fail(f"it cannot start ({error}): run gr-ris doctor", 1)
    except MemoryError:
        _fail("out of memory: try fewer --jobs or a smaller case", 1)


class _Results(io.TextIOWrapper):
    def write(self, text: str, /) -> int:
        if text:
            # Skip the empty write with which click probes a stream's type: it is not a result.
            WARNINGS.release()
        return super().write(text)


@contextlib.contextmanager
def _stdout_for_results() -> Iterator[None]:
    """Keeps standard output for results, by sending GNU Radio's log to standard error."""
    if sys.stdout is None:
        raise OSError("standard output is closed")
    with _Results(os.fdopen(os.dup(1), "wb"), errors="backslashreplace") as results:
        os.dup2(2, 1)
        try:
            with contextlib.redirect_stdout(results):
                yield
        finally:
            _close(results)


def _close(results: TextIO) -> None:
    """Closes standard output, and reports a failure to flush it, such as a full disk."""
    try:
        results.close()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OSError(f"cannot write to standard output: {error.strerror}") from None


def _fail(message: str, status: int) -> NoReturn:
    # Click's Abort, which stands for Ctrl-C, is a RuntimeError without a message.
    say_once(message or "interrupted")
    sys.exit(status)
