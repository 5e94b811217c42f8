"""Tests the controller against a stand-in for an OpenRIS board on the loopback interface."""

import itertools
import socketserver
import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, gr_unittest, ris


class Board(socketserver.BaseRequestHandler):
    """Records each command, and acknowledges it as the real board does."""

    def handle(self):
        while command := self.request.recv(2048):
            self.server.commands.append(command.decode())
            self.request.sendall(b"a")


def command_for(states):
    """Returns the command for tile 01, which lists every element's state for V and then for H."""
    return "01" + ";".join(" ".join(f"{state} {state}" for state in row) for row in states)


@pytest.mark.real_time
class qa_controller(gr_unittest.TestCase):
    def setUp(self):
        self.server = server = self.enterContext(
            socketserver.ThreadingTCPServer(("127.0.0.1", 0), Board)
        )
        server.commands, server.daemon_threads = [], True
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        self.addCleanup(server.shutdown)
        self.url = f"openris://127.0.0.1:{server.server_address[1]}?turns=0"

    def test_the_board_gets_each_pattern_in_turn_at_the_symbol_rate(self):
        server, surface = self.server, ris.board("openris")
        states = np.random.default_rng(1).integers(0, 2, (3, 16, 16))
        codebook = ris.codebook(surface.states[states.reshape(3, 256)]).to_pmt()
        tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_codebook"), "value": codebook})
        controller = ris.hardware.controller(surface, self.url, symbol_rate=10)
        server.commands.clear()  # The controller has just measured how fast the board switches.

        # The controller skips a pattern if it is too late for it, so each one lasts half a second.
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.vector_source_i([2] * 5 + [0] * 5 + [1], tags=[tag]), controller)
        start = time.monotonic()
        ris.run(flowgraph)

        self.assertGreater(time.monotonic() - start, 1.1)
        # A command is sent again if its reply is late, so repeats count once.
        commands = [command for command, _ in itertools.groupby(server.commands)]
        self.assertEqual(commands, [command_for(states[pattern]) for pattern in (2, 0, 1)])

    def test_without_a_symbol_rate_it_sets_and_confirms_each_message(self):
        states = np.random.default_rng(1).integers(0, 2, (16, 16))
        controller = ris.hardware.controller(ris.board("openris"), self.url, symbol_rate=None)
        flowgraph, confirmed = gr.top_block(), blocks.message_debug()
        flowgraph.msg_connect(controller, "done", confirmed, "store")
        flowgraph.start()
        controller._post(pmt.intern("pattern"), pmt.init_u8vector(256, states.ravel().tolist()))
        while not confirmed.num_messages():
            time.sleep(0.01)
        flowgraph.stop()
        flowgraph.wait()

        self.assertEqual(set(self.server.commands), {command_for(states)})
        self.assertEqual(list(pmt.u8vector_elements(confirmed.get_message(0))), list(states.flat))


if __name__ == "__main__":
    gr_unittest.run(qa_controller)
