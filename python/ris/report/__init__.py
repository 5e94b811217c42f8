"""Checking the claims of the source publications by simulation, and writing the report."""

import json
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

from .._checks import check_choice
from .._files import ClaimedFile, write_whole
from ..sweep import Progress, Workers
from . import _dpolsk, _kmeans, _qrm, _rate, _ssk, _stcm
from ._claims import Chapter
from ._measuring import Runner
from ._page import page_and_summary

_SOURCES = {"qrm": _qrm, "dpolsk": _dpolsk, "stcm": _stcm, "kmeans": _kmeans, "ssk": _ssk}
_SOURCES["rate"] = _rate


def write_report(
    schemes: Collection[str],
    folder: Path,
    quick: bool,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> tuple[list[Chapter], dict[str, Any]]:
    """Writes index.html and claims.json for these schemes, or for all if none is named.

    Returns the chapters, and the contents of claims.json.
    """
    for name in schemes:
        check_choice("schemes", name, _SOURCES)
    runner = Runner(folder, quick, seed, workers, progress)
    # Lock index.html first, so that a second run in the same folder fails at once.
    with ClaimedFile(folder / "index.html") as index, warnings.catch_warnings():
        # One sweep sets symmetry=False for all K-means benchmarks, and some ignore that setting.
        warnings.filterwarnings("ignore", "`symmetry` has no effect")
        chapters = [
            _SOURCES[name].chapter(runner) for name in _SOURCES if name in (schemes or _SOURCES)
        ]
        page, summary = page_and_summary(chapters, runner)
        write_whole(folder / "claims.json", (json.dumps(summary, indent=1) + "\n").encode())
        index.replace(page.encode())
    return chapters, summary
