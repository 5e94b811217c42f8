"""Benchmarks of the packet receiver against a QPSK burst receiver made of stock blocks."""

from collections.abc import Sequence

import numpy as np
from gnuradio import blocks, digital, fec, gr
from gnuradio.filter import firdes, freq_xlating_fir_filter_ccf
from numpy.typing import NDArray

from .. import _ris
from .._numerics import Samples
from ..blocks import Mailbox, payload_of, run
from ..files import board
from ..hardware import dc_notch
from ..link import as_message
from ..schemes import qrm_channel
from ._race import Case, race, timed

_SPS = 4  # Samples per symbol.
# Samples per symbol of a low-cost SDR, which takes 2.4 MS/s for 100,000 symbols a second.
_WIDE_SPS = 24
_BYTES = 1024  # The size of a packet.
# The CFO in cycles per symbol. With a large CFO, the stock receiver would miss bursts.
_OFFSET = 2e-4
_POLYNOMIALS = [109, 79]


def _source(
    burst: Samples, sps: int, bursts: int, noise_power: float, seed: int
) -> list[gr.basic_block]:
    """Returns the blocks that play `burst` repeatedly, with a CFO and Gaussian noise.

    `noise_power` is the noise variance after averaging the `sps` samples of one symbol. If `sps` is
    `_WIDE_SPS`, the samples imitate a low-cost SDR: a DC offset is added, and the signal is shifted
    up by a quarter of the sample rate.
    """
    noise = np.random.default_rng(seed).standard_normal(2 * len(burst)).view(complex)
    cycles, dc = (0.25, 0.3) if sps == _WIDE_SPS else (0, 0)
    rotation = np.exp(2j * np.pi * (_OFFSET / sps + cycles) * np.arange(len(burst)))
    samples = burst * rotation + noise * np.sqrt(noise_power * sps / 2) + dc
    return [
        blocks.vector_source_c(samples, repeat=True),
        blocks.head(gr.sizeof_gr_complex, bursts * len(burst)),
    ]


def receiver(seed: int, coded: bool) -> Case:
    name = f"packet receiver, {'coded' if coded else 'uncoded'} qrm, {_SPS} samples a symbol"
    peer = "stock QPSK with gr-fec" if coded else "stock QPSK"
    surface = _ris.surface(1, 128)
    packet_format = _ris.packet_format(_ris.qrm(surface), samples_per_symbol=_SPS)
    channel = qrm_channel(surface, frame_length=1 << 20, seed=seed)
    return race(
        name,
        "symbols",
        lambda: _packets(packet_format, channel, 500, coded, seed),
        peer,
        lambda: _stock(_SPS, 100, coded, seed),
    )


def tone_receiver(seed: int) -> Case:
    """Times the receive chain for a low-cost SDR: a DC notch, a mixer and the packet receiver."""
    surface = board("opensourceris")
    scheme = _ris.qam(surface, bits=4)
    packet_format = _ris.packet_format(scheme, samples_per_symbol=_WIDE_SPS, carrier="external")
    channel = qrm_channel(surface, "iot", direct_ratio=0.3, frame_length=1 << 20, seed=seed)

    def ours() -> float:
        tuning = dc_notch(), blocks.rotator_cc(-np.pi / 2)
        return _WIDE_SPS * _packets(packet_format, channel, 60, True, seed, tuning)

    return race(
        f"packet receiver, external carrier, coded 16-qam, {_WIDE_SPS} samples a symbol",
        "samples",
        ours,
        "stock QPSK with gr-fec",
        lambda: _WIDE_SPS * _stock(_WIDE_SPS, 30, True, seed),
    )


def _packets(
    packet_format: _ris.packet_format,
    channel: _ris.channel_model,
    bursts: int,
    coded: bool,
    seed: int,
    tuning: Sequence[gr.basic_block] = (),
) -> float:
    """Times our packet receiver on `bursts` bursts, and returns symbols per second."""
    sender, payload = _ris.sender(packet_format), np.random.default_rng(seed).bytes(_BYTES)
    sender.learn(as_message(channel.state()))
    [burst], _ = channel.propagate(*sender.packet(payload, coded), np.inf)

    flowgraph, mailbox, sps = gr.top_block(), Mailbox("out"), packet_format.samples_per_symbol
    receiver = _ris.packet_receiver(packet_format)
    flowgraph.connect(*_source(burst.repeat(sps), sps, bursts, 1, seed), *tuning, receiver)
    flowgraph.msg_connect(receiver, "out", mailbox, "out")
    seconds = timed(lambda: run(flowgraph))
    packets = [payload_of(pdu) for pdu in mailbox.take("out")]
    if packets != [payload] * bursts:
        raise RuntimeError("the packet receiver did not give every packet")
    return bursts * len(burst) / seconds


def _stock(sps: int, bursts: int, coded: bool, seed: int) -> float:
    """Times the stock receiver on `bursts` bursts, and returns symbols per second.

    Unlike ours, this receiver neither checks a CRC nor unpacks its bits.
    """
    qpsk = digital.constellation_qpsk().base()
    points = np.array(qpsk.points()) / abs(qpsk.points()[0])
    labels = np.random.default_rng(seed).integers(0, 4, 64 + 4 * _BYTES)
    if coded:  # Each symbol carries the two coded bits of one data bit, on I and on Q.
        data = labels % 2
        taps = np.array(_POLYNOMIALS)[:, None] >> np.arange(7) & 1
        in_phase, quadrature = (np.convolve(data, own)[: len(data)] % 2 for own in taps)
        labels = in_phase + 2 * quadrature

    def shaped(own: NDArray[np.int64], sps: int) -> Samples:
        pulse = firdes.root_raised_cosine(sps, sps, 1, 0.35, 6 * sps + 1)
        return np.convolve(np.kron(points[own], np.eye(sps)[0]), pulse, "same")

    tuning = []
    if sps == _WIDE_SPS:  # This filter also removes the DC.
        low_pass = firdes.low_pass(1, sps, 2, 2)
        tuning.append(freq_xlating_fir_filter_ccf(sps // _SPS, low_pass, sps / 4, sps))
    arms = 32
    matched = firdes.root_raised_cosine(arms, arms * _SPS, 1, 0.35, 6 * arms * _SPS)

    timing_loop = digital.TED_GARDNER, _SPS, 0.01, 1, 1, 0.01, 1
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    flowgraph.connect(
        *_source(shaped(labels, sps), sps, bursts, 0.01, seed),
        *tuning,
        digital.corr_est_cc(shaped(labels[:64], _SPS), _SPS, 1, 0.7, digital.THRESHOLD_ABSOLUTE),
        digital.symbol_sync_cc(*timing_loop, qpsk, digital.IR_PFB_MF, arms, matched),
        digital.costas_loop_cc(0.02, 4),
        *(_stock_viterbi() if coded else [digital.constellation_decoder_cb(qpsk)]),
        sink,
    )
    seconds = timed(lambda: run(flowgraph))
    decided = np.array(sink.data()[-3 * len(labels) :])
    if coded:
        sent = data[200:-200]
    else:  # Compare phase differences, which the Costas loop's 90-degree ambiguity does not affect.
        sent, decided = (
            np.round(np.angle(z[1:] / z[:-1]) / (np.pi / 2)).astype(int) % 4
            for z in (points[labels[200:]], points[decided])
        )
    if sent.astype(np.uint8).tobytes() not in decided.astype(np.uint8).tobytes():
        raise RuntimeError("the stock receiver did not give its payload")
    return bursts * len(labels) / seconds


def _stock_viterbi() -> list[gr.basic_block]:
    """Returns the blocks that decode QPSK symbols, whose I and Q serve as soft bits."""
    code = fec.cc_decoder.make(2048, 7, 2, _POLYNOMIALS, 0, -1, fec.CC_STREAMING, False)
    return [
        blocks.vector_to_stream(gr.sizeof_float, 2),
        fec.extended_decoder(code, threading=None, puncpat="11"),
    ]
