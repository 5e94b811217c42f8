"""The settings that only a sweep's link has: the published form, pilots, a detector and a code."""

import runpy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._parameter import Heading, setting
from ..files import opened

CODES = ("none", "convolutional", "polar", "ldpc")
BLOCK_LENGTH = 1024


@dataclass(frozen=True)
class StudySettings:
    as_published: bool = setting(
        Heading.SCHEME, bool, "Use the source's own form, without gr-ris's improvements.", False
    )
    pilots: int | None = setting(
        Heading.IMPAIRMENTS,
        int,
        "The detector estimates each probe from this many noisy pilots.  [default: exact CSI]",
    )
    own_detector: str | None = setting(
        Heading.DECODING,
        str,
        "FILE.py:FUNCTION. That file is run, and its function of (csi, received) detects each "
        "frame.",
    )
    fec: str = setting(
        Heading.DECODING, CODES, "A channel code of rate 1/2, with an interleaver.", "none"
    )
    block_length: int | None = setting(
        Heading.DECODING, int, f"The coded bits in each block.  [default: {BLOCK_LENGTH}]"
    )


def detector_file(name: str) -> list[str]:
    """Lists the file that FILE.py:FUNCTION names."""
    file, _, function = name.rpartition(":")
    if not (file and function.isidentifier()):
        raise ValueError(f"`own_detector` must be like FILE.py:FUNCTION, but is {name!r}")
    return [file]


def named_detector(name: str) -> Any:
    """Runs the file of FILE.py:FUNCTION, and returns its function."""
    [file], function = detector_file(name), name.rpartition(":")[2]
    with opened(Path(file)):
        try:
            names = runpy.run_path(file)
        except Exception as error:
            raise ValueError(f"running it raised {type(error).__name__}: {error}") from error
        if not callable(names.get(function)):
            raise ValueError(f"it has no function {function}")
    return names[function]
