"""Benchmarks of each block in a flowgraph, against a stock GNU Radio block or NumPy code."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, channels, digital, gr
from numpy.typing import NDArray

from .. import _ris
from ..schemes import qrm_channel
from . import _peers
from ._race import Case, Runner, check, race, repeated
from ._stage import Stage, Wiring, through

_SLOTS, _EMULATED_SLOTS = 65_536, 16_384  # These are frame lengths, in slots.


class _Frame:
    """One received frame of random bits, which our detector and its peer both decode."""

    def __init__(self, scheme: _ris.scheme, channel: _ris.channel_model, snr_db: float) -> None:
        self.scheme, self.state = scheme, channel.state()
        self.symbols = _ris.trial(scheme, channel).frame_symbols
        rng = np.random.default_rng(channel.seed)
        self.bits = rng.integers(0, 2, self.symbols * scheme.bits_per_symbol)
        self.codebook = scheme.design(self.state)
        self.sent = scheme.modulate(self.codebook, self.bits)
        self.received, self.csi = channel.propagate(self.codebook, *self.sent, snr_db)
        self.stage = Stage(list(self.received), self.symbols, (0, "ris_csi", self.csi.to_pmt()))

    def detector(self, soft: bool = False) -> Wiring:
        return through(lambda: _ris.detector(self.scheme, soft))

    def check_labels(self, name: str, labels: NDArray[Any]) -> None:
        """Checks that the peer's symbol `labels` match our decisions, apart from rare near ties."""
        ours = self.stage.output(self.detector()).reshape(self.symbols, -1)
        check(name, np.mean(ours @ (1 << np.arange(ours.shape[1]))[::-1] == labels) > 0.999)

    def race(self, name: str, peer: str, theirs: Runner, soft: bool = False) -> Case:
        unit = "symbols" if self.symbols > _SLOTS // 2 else "codewords"
        ours = self.stage.runner(self.detector(soft))
        return race(name, unit, ours, peer, theirs, self.stage.copier())

    def race_numpy(self, name: str, decode: Callable[[], NDArray[Any]]) -> Case:
        self.check_labels(name, decode())
        return self.race(name, "NumPy", repeated(decode, self.symbols))


def _qrm_frame(seed: int, psk_bits: int, snr_db: float) -> tuple[_Frame, Any]:
    """Returns a QRM frame, and its noise-free received points as a GNU Radio constellation."""
    surface = _ris.surface(1, 128)
    channel = qrm_channel(surface, frame_length=_SLOTS, seed=seed)
    frame = _Frame(_ris.qrm(surface, psk_bits=psk_bits), channel, snr_db)
    every = np.unpackbits(np.arange(8 << psk_bits, dtype=np.uint8)[:, None], 1)[:, 5 - psk_bits :]
    slots = frame.scheme.modulate(frame.codebook, every.ravel())
    [points], _ = channel.propagate(frame.codebook, *slots, np.inf)
    raw = digital.constellation.NO_NORMALIZATION
    return frame, digital.constellation_calcdist(points.tolist(), [], 4, 1, raw).base()


def qrm_detector(seed: int, psk_bits: int) -> Case:
    name = f"qrm detector, {8 << psk_bits} points"
    frame, points = _qrm_frame(seed, psk_bits, -15)
    stock = through(lambda: digital.constellation_decoder_cb(points))
    frame.check_labels(name, frame.stage.output(stock))
    return frame.race(name, "constellation_decoder_cb", frame.stage.runner(stock))


def qrm_soft_detector(seed: int) -> Case:
    name = "qrm detector, soft, 64 points"
    frame, points = _qrm_frame(seed, 3, 0)
    stock = through(lambda: digital.constellation_soft_decoder_cf(points))
    # The stock block computes full LLRs at a fixed noise power, so only the signs are comparable.
    ours, theirs = (frame.stage.output(wire) > 0 for wire in (frame.detector(soft=True), stock))
    check(name, np.mean(ours == theirs) > 0.99)
    return frame.race(name, "constellation_soft_decoder_cf", frame.stage.runner(stock), soft=True)


def _stock_differential(flowgraph: gr.top_block, outputs: Sequence[Any]) -> gr.basic_block:
    """Builds a differential DPolSK detector from stock blocks, and returns its last block.

    The detector slices the dot product of consecutive Stokes vectors. With s1 = |V|^2 - |H|^2 and z
    = V conj(H), that product is s1[n] s1[n-1] + 4 Re(z[n] conj(z[n-1])). A negative product gives
    the bit 1.
    """
    s1, z, total = blocks.sub_ff(), blocks.multiply_conjugate_cc(), blocks.sub_ff()
    for port, antenna in enumerate(outputs):
        flowgraph.connect(antenna, blocks.complex_to_mag_squared(), (s1, port))
        flowgraph.connect(antenna, (z, port))
    powers, crosses = blocks.multiply_ff(), blocks.multiply_conjugate_cc()
    for now, product, size in [(s1, powers, 4), (z, crosses, 8)]:
        flowgraph.connect(now, (product, 0))
        flowgraph.connect(now, blocks.delay(size, 1), (product, 1))
    flowgraph.connect(crosses, blocks.complex_to_real(), blocks.multiply_const_ff(-4), (total, 0))
    flowgraph.connect(powers, (total, 1))
    flowgraph.connect(total, slicer := digital.binary_slicer_fb())
    return slicer


def dpolsk_detector(seed: int, detector: str, turning: bool = False) -> Case:
    name = f"dpolsk detector, {detector}" + (", turning 1 degree a slot" if turning else "")
    surface = _ris.surface(8, 8, polarizations=2)
    channel = _ris.polarized_channel(
        surface, rotation_deg=30, rotation_deg_per_slot=int(turning), frame_length=_SLOTS, seed=seed
    )
    frame = _Frame(_ris.dpolsk(surface, detector=detector), channel, 8)
    theirs = frame.stage.output(_stock_differential)[1:]
    if detector == "differential":
        frame.check_labels(name, theirs)
    else:
        ours = frame.stage.output(frame.detector())
        check(name, np.mean(ours != frame.bits) <= np.mean(theirs != frame.bits) < 0.05)
    return frame.race(name, "stock blocks", frame.stage.runner(_stock_differential))


def stcm_decoder(seed: int, variant: int, mirrors: int, constellation: str, receivers: int) -> Case:
    sizes: dict[str, Any] = {"mirrors": mirrors, "receivers": receivers}
    scheme = _ris.stcm(variant=variant, constellation=constellation, **sizes)
    channel = _ris.mirror_channel(frame_length=_SLOTS, seed=seed, **sizes)
    frame = _Frame(scheme, channel, 4 * variant)
    one, two = frame.state.cascade.T * np.float32(math.sqrt(0.5))
    decode = _peers.stcm_1_qpsk if variant == 1 else _peers.stcm_3_16qam
    points = scheme.points.astype(np.complex64)
    case = f"variant {variant}, {mirrors} mirrors, {constellation}, {receivers} receivers"
    name = f"stcm decoder, {case}"
    return frame.race_numpy(name, lambda: decode(one, two, points, frame.received))


def ssk_detector(seed: int) -> Case:
    surface = _ris.surface(1, 36)
    channel = _ris.fading_channel(surface, transmitters=4, frame_length=_SLOTS, seed=seed)
    frame = _Frame(_ris.ssk(surface, feedback=0, antenna_phase=False), channel, -4)
    branches = frame.state.cascade[0].T.reshape(4, 2, -1).sum(-1)
    # NumPy runs fastest on a quarter of the frame at a time.
    cached = np.split(frame.received[0], 4)
    return frame.race_numpy(
        "ssk detector, 4 antennas, qpsk",
        lambda: np.concatenate([_peers.ssk_qpsk(branches, part) for part in cached]),
    )


def emulator(seed: int, elements: int) -> Case:
    name, surface, snr_db = f"emulator, {elements} elements", _ris.surface(1, elements), 10
    channel = qrm_channel(surface, frame_length=_EMULATED_SLOTS, seed=seed)
    frame = _Frame(_ris.qrm(surface), channel, np.inf)
    [carrier], patterns = frame.sent
    tag = 1, "ris_codebook", frame.codebook.to_pmt()
    stage = Stage([carrier, patterns], _EMULATED_SLOTS, tag)
    ours = through(lambda: _ris.channel_emulator(channel, snr_db))
    # The peer has no surface, so it gets only the carrier. Both must add the same noise power.
    plain, noise_power = Stage([carrier], _EMULATED_SLOTS), 10 ** (-snr_db / 10)
    stock = through(lambda: channels.channel_model(math.sqrt(noise_power), noise_seed=1))
    for noise in (stage.output(ours) - frame.received[0], plain.output(stock)[99:-99] - carrier[0]):
        check(name, abs(np.mean(abs(noise) ** 2) / noise_power - 1) < 0.1)
    return race(
        name, "slots", stage.runner(ours), "channel_model", plain.runner(stock), stage.copier()
    )


def reflector(seed: int, elements: int) -> Case:
    """Times the reflector against GNU Radio's channel_model, with the same 16 taps in both.

    The Doppler shift is 0, so that the reflector's taps stay constant like those of channel_model.
    """
    name, surface, snr_db = (
        f"reflector, 16 taps, {elements} elements",
        _ris.surface(1, elements),
        10,
    )
    channel = _ris.fading_channel(
        surface,
        seed=seed,
        doppler_per_frame=0,
        delay_spread=0.85e-6,
        delay_profile="TDL-A",
    )
    made = functools.partial(_ris.reflector, channel, 1e6, passband=0.5)
    [[taps]] = made().taps()
    samples = np.exp(2j * np.pi * np.random.default_rng(seed).random(_EMULATED_SLOTS)).astype(
        np.complex64
    )
    stage = Stage([samples], _EMULATED_SLOTS)

    def stock(noise_voltage: float) -> Wiring:
        return through(
            lambda: channels.channel_model(noise_voltage, taps=taps.tolist(), noise_seed=1)
        )

    # Skip three of our samples, because the resampler in channel_model drops its first three.
    ours, theirs = stage.output(through(made))[3:], stage.output(stock(0))
    compared = slice(len(taps), min(len(ours), len(theirs)))
    check(name, len(taps) == 16)
    check(name, abs(ours[compared] - theirs[compared]).max() < 1e-3 * abs(taps).sum())
    noisy = stage.runner(through(lambda: made(snr_db)))
    peer = stage.runner(stock(10 ** (-snr_db / 20)))
    return race(name, "samples", noisy, "channel_model", peer, stage.copier())
