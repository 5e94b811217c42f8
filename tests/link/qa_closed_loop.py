"""The packet blocks in flowgraphs, with GNU Radio's own impairments between them."""

import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, ris
from gnuradio.ris.blocks._flowgraph import running
from gnuradio.ris.blocks._mailbox import Mailbox, as_pdu

from loop import Loop
from radio import USUAL_SNR_DB
from support import ROOT, complex_normal, run_block, tag, tags_of


@pytest.mark.parametrize("name", USUAL_SNR_DB)
def test_packets_cross_with_no_oracle(name):
    with Loop(name).running() as loop:
        assert loop.send(20) == [True] * 20
        packets = loop.collect("out", 20)
    assert [payload.tobytes() for _, payload in packets] == [bytes([k]) * 200 for k in range(20)]
    for metadata, _ in packets:
        assert metadata["crc_ok"] is True
        assert metadata["frequency_offset"] == pytest.approx(-0.019, abs=1e-4)


def test_a_drop_in_quality_brings_a_new_sounding():
    with Loop(sounding_interval=2**60, fec="none").running() as loop:
        assert all(loop.send(5))
        loop.soundings(1)
        loop.transmitter._post(
            pmt.intern("csi"),
            pmt.to_pmt(
                {"cascade": np.ones(128, np.complex64), "direct": np.zeros(1, np.complex64)}
            ),
        )
        verdicts = loop.send(60)
        loop.soundings(1)
    assert not verdicts[0]
    assert all(verdicts[-20:])


def test_the_timer_refreshes_a_few_groups_at_a_time():
    with Loop(sounding_interval=5000, refresh_groups=50).running() as loop:
        found = [(m["first_group"], len(m["cascade"])) for m in loop.soundings(6)]
        assert all(loop.send(10))
    assert found[0] == (0, 128)
    assert [sounding for sounding in found if sounding[1] < 128][:3] == [
        (0, 50),
        (50, 50),
        (100, 28),
    ]


def test_lost_feedback_stalls_nothing_and_late_feedback_still_helps():
    with Loop(feedback=False, fec="none").running() as loop:
        assert loop.send(10) == [False] * 10
        assert list(loop.mailbox.take("out")) == []
        late = loop.soundings(2)[0]
        answer = pmt.to_pmt({k: v for k, v in late.items() if k in ("cascade", "direct")})
        loop.transmitter._post(pmt.intern("csi"), answer)
        loop.send(10)
        assert len(loop.collect("out", 10)) == 10


def test_bursts_are_tagged_and_wait_for_the_report_of_an_earlier_one():
    packet_format = ris.packet_format(ris.stcm(), samples_per_symbol=3, symbol_rate=250)
    flowgraph, transmitter = gr.top_block(), ris.packet_transmitter(packet_format)
    sinks = [blocks.vector_sink_c(), blocks.vector_sink_c(), blocks.vector_sink_i()]
    for port, sink in enumerate(sinks):
        flowgraph.connect((transmitter, port), sink)
    for _ in range(9):
        transmitter._post(pmt.intern("in"), as_pdu(b"paced"))
    report = {"number": 0, "slots": 1, "slot_duration": 1.0, "idle": False}
    transmitter._post(pmt.intern("done"), pmt.to_pmt(report))
    with running(flowgraph) as ends_within:
        while len(sinks[2].tags()) < 4:
            ends_within(0.01)
        ends_within(0.2)
    marks = [(at, pmt.to_python(value)) for at, value in tags_of(sinks[2], "ris_burst")]
    slots = marks[0][1]["slots"]
    assert marks == [
        (k * slots, {"number": k, "slots": slots, "slot_duration": 0.004, "idle": False})
        for k in range(3)
    ]
    assert len(sinks[0].data()) == 3 * len(sinks[2].data()) == 9 * slots


def test_a_flowgraph_ends_when_its_source_of_packets_does():
    packet_format, channel = (
        ris.packet_format(ris.stcm(receivers=1)),
        ris.mirror_channel(receivers=1, frame_length=2**24),
    )
    flowgraph, mailbox = gr.top_block(), Mailbox("out", "status")
    transmitter, receiver = (
        ris.packet_transmitter(packet_format),
        ris.packet_receiver(packet_format),
    )
    emulator, to_pdus = (
        ris.channel_emulator(channel, 40, samples_per_symbol=4),
        pdu.tagged_stream_to_pdu(gr.types.byte_t, "length"),
    )
    flowgraph.connect(
        blocks.vector_source_b(list(range(250))),
        blocks.stream_to_tagged_stream(1, 1, 10, "length"),
        to_pdus,
    )
    flowgraph.msg_connect(to_pdus, "pdus", transmitter, "in")
    for port in range(3):
        flowgraph.connect((transmitter, port), (emulator, port))
    flowgraph.connect(emulator, receiver)
    flowgraph.msg_connect(emulator, "done", transmitter, "done")
    flowgraph.msg_connect(receiver, "csi", transmitter, "csi")
    flowgraph.msg_connect(receiver, "out", mailbox, "out")
    flowgraph.msg_connect(transmitter, "status", mailbox, "status")
    ris.run(flowgraph)
    assert [pmt.to_python(status)["delivered"] for status in mailbox.take("status")] == [True] * 25
    assert [
        byte for packet in mailbox.take("out") for byte in pmt.u8vector_elements(pmt.cdr(packet))
    ] == list(range(250))


@pytest.mark.parametrize(
    ("port", "message", "complaint"),
    [
        ("in", pmt.intern("text"), "takes PDUs of bytes"),
        ("in", as_pdu(bytes(8193)), "8193 bytes is too long"),
        ("csi", pmt.from_long(1), "must be a dictionary"),
        ("csi", pmt.to_pmt({"cascade": 1}), "'cascade' is missing or has the wrong type"),
        ("csi", pmt.to_pmt({"other": 1}), "needs a 'cascade'"),
        (
            "csi",
            pmt.to_pmt(dict.fromkeys(["cascade", "direct"], np.ones(3, np.complex64))),
            "but has 3 and 3",
        ),
        ("done", pmt.PMT_T, "ris_burst tag's 'number' is missing"),
    ],
)
def test_a_bad_message_is_reported_with_its_reason_and_the_link_goes_on(port, message, complaint):
    with Loop().running() as loop:
        loop.transmitter._post(pmt.intern(port), message)
        [status] = loop.collect("status", 1)
        assert (status["port"], status["delivered"]) == (port, False)
        assert complaint in status["reason"]
        assert loop.send(2) == [True, True]


def test_a_packet_that_is_too_long_gets_its_metadata_back_and_holds_up_no_other():
    loop = Loop()
    for mine, size in enumerate([9000, 8193, 8192, 9000, 1]):
        loop.transmitter._post(pmt.intern("in"), as_pdu(bytes(size), pmt.to_pmt({"mine": mine})))
    with loop.running():
        verdicts = {status["mine"]: status for status in loop.collect("status", 5)}
    assert [verdicts[mine]["delivered"] for mine in range(5)] == [False, False, True, False, True]
    assert verdicts[2].keys() == {"mine", "delivered"}


def test_feedback_crosses_zeromq_between_two_processes():
    done = subprocess.run(
        [sys.executable, ROOT / "examples/two_ends.py"], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stderr
    # Only a focused surface can raise an SNR of -8 dB to over 28 dB at the receiver.
    assert [int(line.split()[-2]) > 28 for line in done.stdout.splitlines()] == [True] * 3


@pytest.mark.parametrize(
    ("rate", "settling", "lag"), [(1, 0.5, 0), (5, 0, 0), (5, 0.3, 0.25), (700, 0, 1)]
)
@pytest.mark.parametrize("cut", [None, 1])
def test_the_emulators_surface_switches_late_and_settles(rate, settling, lag, cut):
    rng, surface = np.random.default_rng(0), ris.surface(1, 4)
    channel, codebook = (
        ris.fading_channel(surface, frame_length=50),
        ris.codebook(complex_normal(rng, 3, 4)),
    )
    carrier, patterns = complex_normal(rng, 120 * rate), rng.integers(0, 3, 120)
    emulator = ris.channel_emulator(
        channel, np.inf, samples_per_symbol=rate, settling=settling, lag=lag
    )
    if cut:
        emulator.set_max_noutput_items(cut)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    marks = [tag(0, "ris_codebook", codebook.to_pmt()), tag(7, "mine", pmt.PMT_T)]
    flowgraph.connect(blocks.vector_source_c(carrier), emulator, sink)
    flowgraph.connect(blocks.vector_source_i(patterns.tolist(), tags=marks), (emulator, 1))
    ris.run(flowgraph)

    gains = [
        codebook.coefficients[p] @ channel.state(k // 50).cascade.ravel()
        for k, p in enumerate(patterns)
    ]
    times = (np.arange(1000 * rate) + 0.5) / (1000 * rate)
    shares = np.clip((times - lag) / (settling or 1e-9), 0, 1).reshape(rate, -1).mean(1)
    expected = np.outer(gains, shares) + np.outer([0, *gains[:-1]], 1 - shares)
    assert np.allclose(sink.data(), expected.ravel() * carrier, atol=1e-3)
    assert [at for at, _ in tags_of(sink, "ris_csi") + tags_of(sink, "mine")] == [
        0,
        50 * rate,
        100 * rate,
        7 * rate,
    ]


def test_the_snr_is_a_slots_however_many_samples_it_has():
    emulator = ris.channel_emulator(ris.fading_channel(ris.surface(1, 1)), 7, samples_per_symbol=10)
    tags = [tag(0, "ris_codebook", ris.codebook([[1]]).to_pmt())]
    [sink] = run_block(emulator, [np.zeros(200_000, complex), np.zeros(20_000, int)], tags)
    assert np.reshape(sink.data(), (-1, 10)).mean(1).var() == pytest.approx(10**-0.7, rel=0.03)
