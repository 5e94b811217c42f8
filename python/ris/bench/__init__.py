"""Benchmarks of gr-ris against its peers, which are stock GNU Radio blocks or NumPy code."""

from collections.abc import Iterator

from . import _blocks, _rates, _receiver, _sweeps
from ._race import Case, one_core


def run_cases(seed: int) -> Iterator[Case]:
    with one_core():
        yield _blocks.qrm_detector(seed, psk_bits=0)
        yield _blocks.qrm_detector(seed, psk_bits=3)
        yield _blocks.qrm_soft_detector(seed)
        yield _blocks.dpolsk_detector(seed, "differential")
        yield _blocks.dpolsk_detector(seed, "tracked")
        yield _blocks.dpolsk_detector(seed, "tracked", turning=True)
        yield _blocks.stcm_decoder(seed, variant=1, mirrors=4, constellation="qpsk", receivers=4)
        yield _blocks.stcm_decoder(seed, variant=3, mirrors=2, constellation="16qam", receivers=2)
        yield _blocks.ssk_detector(seed)
        yield _sweeps.kmeans_design(seed)
        yield _blocks.emulator(seed, elements=16)
        yield _blocks.emulator(seed, elements=4096)
        yield _blocks.reflector(seed, elements=16)
        yield _blocks.reflector(seed, elements=4096)
        yield _sweeps.qrm_sweep(seed, symbols=4096)
        yield _sweeps.qrm_sweep(seed, symbols=1)
        yield _rates.rate_design(seed)
        yield _receiver.receiver(seed, coded=False)
        yield _receiver.receiver(seed, coded=True)
        yield _receiver.tone_receiver(seed)
