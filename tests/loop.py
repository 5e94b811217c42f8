"""The packet blocks in a flowgraph, with GNU Radio's own impairments between them."""

import contextlib
import time

import pmt
from gnuradio import blocks, channels, gr, ris
from gnuradio.ris.blocks._flowgraph import running
from gnuradio.ris.blocks._mailbox import Mailbox, as_pdu

from radio import USUAL_SNR_DB, default_link


class Loop:
    """A packet link in which the receiver gets no stream tags.

    The transmitter is given no channel model, so it can learn the channel only by sounding.
    """

    def __init__(self, name="qrm", feedback=True, rate=4, **options):
        scheme, channel = default_link(name)
        self.format = ris.packet_format(scheme, samples_per_symbol=rate, guard=0.25)
        self.transmitter, receiver = (
            ris.packet_transmitter(self.format, **options),
            ris.packet_receiver(self.format),
        )

        self.emulator = ris.channel_emulator(
            channel, USUAL_SNR_DB[name] + 12, samples_per_symbol=rate, settling=0.15, lag=0.1
        )
        self.flowgraph, self.mailbox = gr.top_block(), Mailbox("out", "csi", "status")
        for port in range(scheme.transmitters + 1):
            self.flowgraph.connect((self.transmitter, port), (self.emulator, port))

        for port in range(scheme.receivers):
            radios = channels.channel_model(0, -0.019 / rate, 1 + 50e-6, [0, 0, 0.003j])
            self.flowgraph.connect(
                (self.emulator, port), radios, blocks.tag_gate(8), (receiver, port)
            )
        self.flowgraph.msg_connect(self.emulator, "done", self.transmitter, "done")
        if feedback:
            self.flowgraph.msg_connect(receiver, "csi", self.transmitter, "csi")
        for block, port in [(receiver, "out"), (receiver, "csi"), (self.transmitter, "status")]:
            self.flowgraph.msg_connect(block, port, self.mailbox, port)

    @contextlib.contextmanager
    def running(self):
        with running(self.flowgraph) as self.ends_within:
            yield self

    def collect(self, port, count, keep=lambda _: True):
        found, deadline = [], time.monotonic() + 60
        while len(found) < count:
            assert not self.ends_within(0.002)
            assert time.monotonic() < deadline
            found += filter(keep, map(pmt.to_python, self.mailbox.take(port)))
        return found

    def send(self, count, size=200):
        """Sends `count` packets, and returns for each whether it was acknowledged."""
        for k in range(count):
            self.transmitter._post(
                pmt.intern("in"), as_pdu(bytes([k]) * size, pmt.to_pmt({"mine": k}))
            )
        verdicts = self.collect("status", count)
        assert [status["mine"] for status in verdicts] == list(range(count))
        return [status["delivered"] for status in verdicts]

    def soundings(self, count):
        return self.collect("csi", count, lambda message: "cascade" in message)
