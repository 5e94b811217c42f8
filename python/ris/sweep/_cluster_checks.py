"""Checks that a cluster's scheduler and workers have the same software as this process."""

from collections.abc import Iterable
from typing import Any

_SAME_DASK = "give the scheduler, the workers and this command the same Dask and Python"
_SCHEDULER_UNPICKLES_FROM = (2023, 4)  # From this Dask release, the scheduler unpickles tasks.


def check_scheduler(client: Any) -> None:
    versions = client.get_versions()
    _check_dask("the scheduler", versions["scheduler"], versions["client"])
    if _release(versions["client"], "distributed") >= _SCHEDULER_UNPICKLES_FROM:
        probe = _gr_ris_probe()
        if (theirs := client.run_on_scheduler(probe)) != probe():
            raise RuntimeError(
                f"from Dask 2023.4 the scheduler needs gr-ris too: it has {theirs}, but this is "
                f"{probe()}"
            )


def check_workers(client: Any, addresses: Iterable[str]) -> set[str]:
    """Checks that the workers have this process's versions of Dask, Python and gr-ris.

    A mismatch raises a RuntimeError. The result has the addresses of the workers that answered. A
    worker that did not answer has left the cluster.
    """
    versions, probe = client.get_versions(), _gr_ris_probe()
    present = [address for address in addresses if address in versions["workers"]]
    # Check Dask and Python first, since the probe's bytecode can crash another version of Python.
    for address in present:
        _check_dask(f"the worker {address}", versions["workers"][address], versions["client"])
    replies = client.run(probe, workers=present, on_error="return") if present else {}
    answers = {address: got for address, got in replies.items() if not isinstance(got, OSError)}
    for address, theirs in answers.items():
        if theirs != probe():
            found = theirs if isinstance(theirs, str) else f"no gr-ris that works ({theirs!r})"
            raise RuntimeError(f"the worker {address} has {found}, but this is {probe()}")
    return set(answers)


def cannot_talk(address: str, error: Exception) -> RuntimeError:
    """Makes the error for a scheduler that answers, but fails in Dask's own handshake."""
    import distributed

    return RuntimeError(
        f"the scheduler at {address} cannot talk to this Dask, {distributed.__version__} "
        f"({type(error).__name__}: {error}): {_SAME_DASK}"
    )


def _check_dask(who: str, theirs: dict[str, Any], ours: dict[str, Any]) -> None:
    for package, name in [("distributed", "Dask"), ("python", "Python")]:
        there, here = (_release(side, package) for side in (theirs, ours))
        if there != here:
            raise RuntimeError(
                f"{who} has {name} {there[0]}.{there[1]}, which cannot talk to the "
                f"{here[0]}.{here[1]} here: {_SAME_DASK}"
            )


def _release(versions: dict[str, Any], package: str) -> tuple[int, int]:
    major, minor, *_ = versions["packages"][package].split(".")
    return int(major), int(minor)


def _gr_ris_probe() -> Any:
    """Returns a function that reports the gr-ris version of the process in which it runs.

    The function is nested so that Dask pickles it by value: the remote process may lack this
    module.
    """

    def gr_ris_version() -> str:
        try:
            from gnuradio import ris

            return f"gr-ris {ris.__version__}"
        except (Exception, SystemExit) as error:
            return f"no gr-ris that works ({type(error).__name__}: {error})"

    return gr_ris_version
