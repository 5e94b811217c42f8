"""The settings that only a sweep's link has: the published form, pilots, a detector and a code."""

from dataclasses import dataclass

from .._parameter import Heading, setting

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
