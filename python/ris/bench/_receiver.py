"""The whole packet receiver, beside a QPSK burst receiver of GNU Radio's own blocks."""

import numpy as np
import pmt
from gnuradio import blocks, digital, gr
from gnuradio.filter import firdes
from numpy.typing import NDArray

from .. import _ris
from ..blocks._flowgraph import run
from ..blocks._mailbox import Mailbox
from ..schemes._qrm import qrm_channel
from ._race import Case, race, timed

SAMPLES_PER_SYMBOL = 4
_BYTES = 1024  # A packet's.
_OFFSET = 2e-4  # Cycles a symbol. The stock receiver could not find a burst at our limit.
_Samples = NDArray[np.complex64]


def _source(burst: _Samples, bursts: int, noise_power: float, seed: int) -> list[gr.basic_block]:
    """Repeats one burst, with a frequency offset and noise of this power in a symbol."""
    noise = np.random.default_rng(seed).standard_normal(2 * len(burst)).view(complex)
    turns = np.exp(2j * np.pi * _OFFSET / SAMPLES_PER_SYMBOL * np.arange(len(burst)))
    samples = burst * turns + noise * np.sqrt(noise_power * SAMPLES_PER_SYMBOL / 2)
    return [
        blocks.vector_source_c(samples, repeat=True),
        blocks.head(gr.sizeof_gr_complex, bursts * len(burst)),
    ]


def receiver(seed: int) -> Case:
    name = f"packet receiver, uncoded qrm, {SAMPLES_PER_SYMBOL} samples a symbol"
    return race(
        name, "symbols", lambda: _packets(500, seed), "stock QPSK", lambda: _stock(100, seed)
    )


def _packets(bursts: int, seed: int) -> float:
    surface = _ris.surface(1, 128)
    channel = qrm_channel(surface, frame_length=1 << 20, seed=seed)
    packet_format = _ris.packet_format(_ris.qrm(surface), samples_per_symbol=SAMPLES_PER_SYMBOL)
    sender, payload = _ris.sender(packet_format), np.random.default_rng(seed).bytes(_BYTES)
    state = channel.state()
    sender.learn(pmt.to_pmt({"cascade": state.cascade.ravel(), "direct": state.direct.ravel()}))
    [burst], _ = channel.propagate(*sender.packet(payload, False), np.inf)

    flowgraph, receiver, mailbox = (
        gr.top_block(),
        _ris.packet_receiver(packet_format),
        Mailbox("out"),
    )
    flowgraph.connect(*_source(burst.repeat(SAMPLES_PER_SYMBOL), bursts, 1, seed), receiver)
    flowgraph.msg_connect(receiver, "out", mailbox, "out")
    seconds = timed(lambda: run(flowgraph))
    if [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in mailbox.take("out")] != [
        payload
    ] * bursts:
        raise RuntimeError("the packet receiver did not give every packet")
    return bursts * len(burst) / seconds


def _stock(bursts: int, seed: int) -> float:
    """It neither checks nor unpacks what it decides."""
    qpsk = digital.constellation_qpsk().base()
    points = np.array(qpsk.points()) / abs(qpsk.points()[0])
    labels = np.random.default_rng(seed).integers(0, 4, 64 + 4 * _BYTES)
    pulse = firdes.root_raised_cosine(
        SAMPLES_PER_SYMBOL, SAMPLES_PER_SYMBOL, 1, 0.35, 6 * SAMPLES_PER_SYMBOL + 1
    )

    def shaped(own: NDArray[np.int64]) -> _Samples:
        return np.convolve(np.kron(points[own], np.eye(SAMPLES_PER_SYMBOL)[0]), pulse, "same")

    arms = 32
    matched = firdes.root_raised_cosine(
        arms, arms * SAMPLES_PER_SYMBOL, 1, 0.35, 6 * arms * SAMPLES_PER_SYMBOL
    )

    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    flowgraph.connect(
        *_source(shaped(labels), bursts, 0.01, seed),
        digital.corr_est_cc(
            shaped(labels[:64]), SAMPLES_PER_SYMBOL, 1, 0.7, digital.THRESHOLD_ABSOLUTE
        ),
        digital.symbol_sync_cc(
            digital.TED_GARDNER,
            SAMPLES_PER_SYMBOL,
            0.01,
            1,
            1,
            0.01,
            1,
            qpsk,
            digital.IR_PFB_MF,
            arms,
            matched,
        ),
        digital.costas_loop_cc(0.02, 4),
        digital.constellation_decoder_cb(qpsk),
        sink,
    )
    seconds = timed(lambda: run(flowgraph))
    # Steps from point to point do not depend on which of the four phases the loop took.
    sent, decided = (
        np.round(np.angle(z[1:] / z[:-1]) / (np.pi / 2)).astype(np.int8) % 4
        for z in (points[labels[200:]], points[sink.data()[-3 * len(labels) :]])
    )
    if sent.tobytes() not in decided.tobytes():
        raise RuntimeError("the stock receiver did not give its payload")
    return bursts * len(labels) / seconds
