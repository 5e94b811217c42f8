"""Changing the USRP blocks' gain and frequency while they run, on the virtual USRP."""

import pmt
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris.blocks._flowgraph import running
from gnuradio.ris.blocks._mailbox import Mailbox, as_pdu
from gnuradio.ris.hardware import Desk, usrp_receiver, usrp_transmitter
from streams import wait_for

pytestmark = pytest.mark.real_time


@pytest.mark.parametrize("model", ["b210", "x310"])
def test_packets_follow_the_gains_and_a_refused_value_changes_nothing(model):
    packets = ris.packet_format(ris.stcm(mirrors=1), guard=0.25)
    with Desk(None, ris.mirror_channel(mirrors=1), "sequencer", 60, 1e5) as desk:
        usrp = f"{desk.usrp},model={model},loss=40"
        near = usrp_transmitter(packets, usrp, desk.url, 3.5e9, gain_db=10)
        far = usrp_receiver(packets, usrp, 3.5e9, gain_db=10)
        transmitter, receiver = ris.packet_transmitter(packets), ris.packet_receiver(packets)
        flowgraph, mailbox = gr.top_block(), Mailbox("out")
        for port in range(3):
            flowgraph.connect((transmitter, port), (near, port))
        for port in range(2):
            flowgraph.connect((far, port), (receiver, port))
        flowgraph.msg_connect(near, "done", transmitter, "done")
        flowgraph.msg_connect(receiver, "out", mailbox, "out")
        flowgraph.msg_connect(
            blocks.message_strobe(as_pdu(bytes(300)), 250), "strobe", transmitter, "in"
        )

        def level_db():
            for _ in range(3):  # The first two may have left before the change.
                pdu = wait_for(lambda: mailbox.take("out"))[-1]
            return pmt.to_python(pmt.car(pdu))["rssi_db"]

        with running(flowgraph):
            before = level_db()
            near.set_gain_db(16)
            far.set_gain_db(13)
            for block in (near, far):
                block.set_frequency(2.45e9)
                for setter, bad, message in [
                    (block.set_gain_db, 200, "gain goes from 0 to"),
                    (block.set_gain_db, "much", "`gain_db` must be a number"),
                    (block.set_frequency, 60e9, "`frequency` must be from"),
                    (block.set_frequency, float("nan"), "`frequency` must be from"),
                ]:
                    with pytest.raises(ValueError, match=message):
                        setter(bad)
                tuned = [block.radio.get_center_freq(channel) for channel in range(2)]
                assert tuned == pytest.approx([2.45e9] * 2, abs=1)
            assert level_db() - before == pytest.approx(9, abs=1)
