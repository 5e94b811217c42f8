"""Running a sweep for `gr-ris ber` or `gr-ris rate`."""

from typing import Any

from ..plots import check_series, plot_results
from ..sweep import Sweep, workers_of
from ._output import progress_shown
from ._results import print_results


def run_sweep(sweep: Sweep, flags: dict[str, Any], title: str, heading: str) -> None:
    """Runs the sweep, plots it under `title` if --plot is given, and prints it under `heading`."""
    if picture := flags["plot"]:
        check_series(sweep.results, to_target=flags.get("target_ber") is not None)
    try:
        with workers_of(flags["jobs"], flags["scheduler"]) as workers, progress_shown() as show:
            sweep.run(workers, show)
        if picture:
            plot_results(sweep.results, picture, title=title)
    finally:
        # Print the finished points even after Ctrl-C or a failure.
        if any(curve.points or curve.crossing for curve in sweep.results.curves):
            print_results(sweep.results, heading, sweep.readings, flags["as_json"])
