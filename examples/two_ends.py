"""A packet link whose two ends are separate processes, joined by ZeroMQ on this machine.

The transmitter's process also holds the air, and starts the receiver's. Samples go one way, and
feedback the other.
"""

import subprocess
import sys
import time

import pmt
from gnuradio import blocks, gr, ris, zeromq

LINES = [b"Two processes,", b"one surface,", b"and no oracle."]
SURFACE = ris.surface(8, 16)
FORMAT = ris.packet_format(ris.qrm(SURFACE, ris_bits=2, psk_bits=2))
ANY_PORT = "tcp://127.0.0.1:*"


def transmit() -> int:
    # A socket holds far more than a flowgraph's buffers, so slow down and wait longer.
    transmitter = ris.packet_transmitter(FORMAT, feedback_timeout=500_000)
    channel = ris.qrm_channel(SURFACE, frame_length=2**24)
    air = ris.channel_emulator(channel, -8, samples_per_symbol=FORMAT.samples_per_symbol)
    samples = zeromq.push_sink(gr.sizeof_gr_complex, 1, ANY_PORT, hwm=4)
    feedback = zeromq.pull_msg_source(ANY_PORT, bind=True)

    flowgraph = gr.top_block()
    flowgraph.connect(transmitter, air, blocks.throttle(gr.sizeof_gr_complex, 1e6), samples)
    flowgraph.connect((transmitter, 1), (air, 1))
    flowgraph.msg_connect(air, "done", transmitter, "done")
    flowgraph.msg_connect(feedback, "out", transmitter, "csi")
    for line in LINES:
        transmitter._post(
            pmt.intern("in"), pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(line), list(line)))
        )

    flowgraph.start()
    try:
        return subprocess.call(
            [sys.executable, __file__, samples.last_endpoint(), feedback.last_endpoint()],
            timeout=60,
        )
    finally:
        flowgraph.stop()
        flowgraph.wait()


def receive(samples: str, feedback: str) -> int:
    flowgraph, receiver, packets = (
        gr.top_block(),
        ris.packet_receiver(FORMAT),
        blocks.message_debug(),
    )
    flowgraph.connect(zeromq.pull_source(gr.sizeof_gr_complex, 1, samples, hwm=4), receiver)
    flowgraph.msg_connect(receiver, "csi", zeromq.push_msg_sink(feedback, bind=False), "in")
    flowgraph.msg_connect(receiver, "out", packets, "store")

    flowgraph.start()
    deadline = time.monotonic() + 30
    while packets.num_messages() < len(LINES) and time.monotonic() < deadline:
        time.sleep(0.05)
    flowgraph.stop()
    flowgraph.wait()
    for k in range(packets.num_messages()):
        metadata, payload = pmt.to_python(packets.get_message(k))
        print(f"{payload.tobytes().decode():<16} SNR {metadata['snr_db']:.0f} dB")
    return int(packets.num_messages() < len(LINES))


if __name__ == "__main__":
    sys.exit(receive(*sys.argv[1:]) if sys.argv[1:] else transmit())
