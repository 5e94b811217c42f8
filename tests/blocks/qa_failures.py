"""Tests blocks to which Python keeps no reference, and blocks that throw.

The flowgraphs run in child processes, so that a crash or a hang does not end the test run.
"""

import importlib
import os
import pkgutil
import sys

import pmt
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris.blocks._flowgraph import running

from mocks import SerialMock
from support import ROOT, completed

PREAMBLE = """
import gc, io, time, weakref
import numpy as np, pmt
from gnuradio import blocks, gr, ris
from gnuradio.ris.blocks._flowgraph import running
from gnuradio.ris.link._recording import _SampleSink
from gnuradio.ris.blocks._mailbox import as_pdu
from support import tag

flowgraph = gr.top_block()
board = ris.board("opensourceris")
qrm, stcm = ris.qrm(board, ris_bits=1), ris.stcm()
packets = ris.packet_format(stcm, samples_per_symbol=1000, symbol_rate=250, guard=0.1)

def patterns():
    codebook = qrm.design(ris.qrm_channel(board).state()).to_pmt()
    return blocks.vector_source_i([0, 1, 0], tags=[tag(0, "ris_codebook", codebook)])

def transmit_with(radio):
    transmitter, store = ris.packet_transmitter(packets), blocks.message_debug()
    for port in range(3):
        flowgraph.connect((transmitter, port), (radio, port))
    flowgraph.msg_connect(radio, "done", transmitter, "done")
    flowgraph.msg_connect(radio, "done", store, "store")
    transmitter._post(pmt.intern("in"), as_pdu(b"Hi"))
    return store

def mirror_desk():
    return ris.hardware.Desk(None, ris.mirror_channel(), "gpio", 30, 250)
"""


def printed_by(script, **variables):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"} | variables
    command = [sys.executable, "-c", PREAMBLE + script]
    done = completed(command, 60, cwd=ROOT / "tests", env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()[-1]


# Each script connects `block` to the flowgraph, and lists the Python blocks involved in `parts`.
DROPPED = {
    "controller": """
desk = ris.hardware.Desk(board, ris.qrm_channel(board), "opensourceris", 20, 5)
parts = [block := ris.hardware.controller(board, desk.url, 5)]
flowgraph.connect(patterns(), block)
""",
    "pattern_sink": """
from PyQt5 import Qt
application = Qt.QApplication([])
parts = [block := ris.pattern_sink(qrm)]
flowgraph.connect(patterns(), block)
""",
    "_SampleSink": """
parts = [block := _SampleSink(io.BytesIO(), 1)]
flowgraph.connect(blocks.vector_source_c([1, 2]), block)
""",
    "SampleTap": """
from gnuradio.ris.blocks._sample_tap import SampleTap
parts = [block := SampleTap()]
flowgraph.connect(blocks.vector_source_c([1, 2]), block)
""",
    "beam_search": """
parts = [block := ris.beam_search(board)]
flowgraph.connect(blocks.vector_source_c([1, 2]), block)
""",
    "Restarter": """
from gnuradio.ris.hardware.radios._restarter import Restarter
parts = [block := Restarter(None)]
flowgraph.connect(blocks.vector_source_c([1, 2]), block)
""",
    "radio_controller _BurstSource": """
desk = mirror_desk()
store = transmit_with(block := ris.hardware.usrp_transmitter(packets, desk.usrp, desk.url, 3.5e9))
parts = [block._controller, block._bursts]
has_worked = lambda: store.num_messages() > 2
""",
    "Tap": """
from gnuradio.ris.hardware.radios._tap import Tap
parts = [block := Tap(packets, None)]
for port in range(stcm.receivers):
    flowgraph.connect(blocks.vector_source_c([1, 2]), (block, port))
""",
    "VirtualReceiver _Monitor": """
desk = ris.hardware.Desk(board, ris.qrm_channel(board), "sequencer", 0, 1e5, carrier="external")
tone = ris.packet_format(ris.qam(board), carrier="external")
block = ris.hardware.sdr_receiver(tone, desk.radio, 5.5e9)
parts = [block.radio, block._monitor]
flowgraph.connect(block, sink := blocks.null_sink(8))
has_worked = lambda: sink.nitems_read(0) > 0
""",
    "datagram_packer datagram_unpacker link_monitor return_link_sink return_link_source": """
from PyQt5 import Qt
from streams import free_port
application, url = Qt.QApplication([]), f"tcp://127.0.0.1:{free_port()}"
parts = [ris.link.datagram_packer(), ris.link.datagram_unpacker(), ris.link_monitor(packets)]
parts.append(ris.link.return_link_sink(packets, url))
parts.append(block := ris.link.return_link_source(packets, url))
ports = ["in", "in", "in", "csi"]
[flowgraph.msg_connect(block, "csi", each, port) for each, port in zip(parts, ports)]
has_worked = block._end.counts
""",
    "precoder": """
parts = [block := ris.precoder(ris.fading_channel(ris.surface(2, 2)), 0)]
flowgraph.connect(blocks.null_source(8), blocks.head(8, 10_000), block, blocks.null_sink(8))
""",
    "beam_steering": """
parts = [block := ris.beam_steering(ris.board("openris"), 20)]
flowgraph.msg_connect(block, "pattern", store := blocks.message_debug(), "store")
has_worked = store.num_messages
""",
    "sequencer_controller": """
desk = ris.hardware.Desk(None, ris.mirror_channel(), "sequencer", 30, 250)
store = transmit_with(block := ris.hardware.usrp_transmitter(packets, desk.usrp, desk.url, 3.5e9))
parts = [block._controller]
has_worked = lambda: store.num_messages() > 2
""",
}
RUN_DROPPED = """
parts = [weakref.ref(part) for part in parts]
del block
gc.collect()
with running(flowgraph) as ends_within:
    while not (ends_within(0.02) or has_worked()):
        gc.collect()
held = [part() is not None for part in parts]
del flowgraph, ends_within
for _ in range(50):
    time.sleep(0.02 * any(part() for part in parts))
    gc.collect()
print(all(held), not any(part() for part in parts))
"""


@pytest.mark.parametrize("name", DROPPED)
@pytest.mark.real_time
@pytest.mark.one_stack
def test_a_python_block_lives_as_long_as_its_flowgraph_and_no_longer(name):
    assert printed_by("has_worked = lambda: False\n" + DROPPED[name] + RUN_DROPPED) == "True True"


def test_every_python_block_is_among_those():
    for module in pkgutil.walk_packages(ris.__path__, "gnuradio.ris."):
        if not module.name.endswith(("__main__", "_pattern_widget", "libvirtual_usrp")):
            importlib.import_module(module.name)

    def descendants(kind):
        return {each for child in kind.__subclasses__() for each in {child} | descendants(child)}

    found = descendants(gr.gateway.gateway_block)
    ours = {kind.__name__ for kind in found if kind.__module__.startswith("gnuradio.ris")}
    assert ours - {"PythonBlock"} == set(" ".join(DROPPED).split())


@pytest.mark.real_time
def test_a_controller_that_was_dropped_gives_its_port_to_the_next():
    with SerialMock() as mock:
        ris.hardware.controller(ris.board("opensourceris"), mock.url, 1)
        ris.hardware.controller(ris.board("opensourceris"), mock.url, 1).close()
        assert len(mock.heard) == 400


THROWING = """
class Noted(gr.sync_block):
    def __init__(self, fails_in=""):
        super().__init__("noted", [np.float32], [np.float32])
        self.calls, self.fails_in = [], fails_in

    def note(self, call):
        self.calls.append(call)
        if call == self.fails_in:
            raise KeyError(call)
        return True

    def start(self):
        time.sleep(0.3 * (not self.fails_in))
        return self.note("start")

    def stop(self):
        return self.note("stop")

    def work(self, inputs, outputs):
        self.note("work")
        return len(inputs[0])

def error_of(flowgraph):
    try:
        ris.run(flowgraph)
    except Exception as error:
        flowgraph.stop()
        return repr(error)
"""


def test_an_exception_in_a_blocks_start_ends_the_run_before_any_work():
    script = """
good, bad = Noted(), Noted("start")
flowgraph.connect(blocks.null_source(4), good, bad, blocks.null_sink(4))
print(error_of(flowgraph), good.calls, bad.calls)
"""
    # glibc then fills new memory with ones, which shows any reliance on an uninitialised flag.
    printed = printed_by(THROWING + script, MALLOC_PERTURB_="254")
    assert printed == "KeyError('start') ['start'] ['start']"


def test_an_exception_ends_only_its_own_flowgraph():
    script = """
other, late = gr.top_block(), Noted("never")
other.connect(blocks.null_source(4), blocks.throttle(4, 1e5), late, blocks.null_sink(4))
flowgraph.connect(blocks.null_source(4), bad := Noted("work"), blocks.null_sink(4))
quiet = gr.top_block()
quiet.connect(blocks.null_source(4), blocks.throttle(4, 1e5), blocks.null_sink(4))
with running(other) as other_ends, running(quiet) as quiet_ends:
    errors = [error_of(flowgraph), other_ends(0.1)]
    late.fails_in = "work"
    try:
        while not other_ends(0.1):
            pass
    except KeyError as error:
        errors.append(repr(error))
    print(errors, quiet_ends(0.1))
"""
    assert (
        printed_by(THROWING + script) == """["KeyError('work')", False, "KeyError('work')"] False"""
    )


def test_an_exception_in_another_modules_work_ends_the_run():
    script = """
flowgraph.connect(blocks.null_source(4), bad := Noted("work"), blocks.null_sink(4))
print(error_of(flowgraph))
"""
    assert printed_by(THROWING + script) == "KeyError('work')"


@pytest.mark.real_time
def test_a_radio_that_refuses_to_stream_as_the_flowgraph_starts_sends_nothing():
    script = """
from gnuradio import uhd
desk = mirror_desk()
transmit_with(block := ris.hardware.usrp_transmitter(packets, desk.usrp, desk.url, 3.5e9))
source = uhd.usrp_source(desk.usrp, uhd.stream_args("sc16"))
flowgraph.connect(source, blocks.null_sink(4))
error = error_of(flowgraph)
time.sleep(0.5)
print("streams only fc32" in error, block.radio.nitems_read(0))
"""
    assert printed_by(THROWING + script) == "True 0"


@pytest.mark.parametrize(
    "block", ["usrp_transmitter(packets, desk.usrp, desk.url", "usrp_receiver(packets, desk.usrp"]
)
@pytest.mark.real_time
def test_a_radio_that_refuses_its_streamer_says_so_before_any_flowgraph_can_hang(block):
    script = f"""
from gnuradio import uhd
desk, stream_args = mirror_desk(), uhd.stream_args
uhd.stream_args = lambda _, **others: stream_args("fc64", **others)
try:
    ris.hardware.{block}, 3.5e9)
    print("accepted")
except ConnectionError as error:
    print(error)
"""
    assert "refuses to stream: ValueError: the virtual USRP streams only" in printed_by(script)


@pytest.mark.real_time
def test_a_driver_that_fails_to_close_is_raised_and_does_not_abort():
    script = """
from gnuradio.ris.hardware.boards._open_boards import OpenSourceRis
desk = ris.hardware.Desk(board, ris.qrm_channel(board), "opensourceris", 20, 5)
flowgraph.connect(patterns(), block := ris.hardware.controller(board, desk.url, 5))
OpenSourceRis.close = lambda _: 1 / 0
print(error_of(flowgraph))
"""
    assert printed_by(THROWING + script).startswith("ZeroDivisionError")


def test_a_packet_block_that_is_started_again_forgets_its_earlier_error():
    failures = []

    def design(_state):
        if failures:
            raise failures.pop()
        return ris.codebook([[1], [-1]])

    surface = ris.surface(1, 1)
    transmitter = ris.packet_transmitter(
        ris.packet_format(ris.custom_scheme(surface, design, bits=1))
    )
    flowgraph = gr.top_block()
    for port, size in enumerate((8, 4)):
        flowgraph.connect((transmitter, port), blocks.null_sink(size))
    failures.append(KeyError("the first run"))
    measured = {key: pmt.make_c32vector(1, 1) for key in ("cascade", "direct")}
    message = pmt.make_dict()
    for key, value in measured.items():
        message = pmt.dict_add(message, pmt.intern(key), value)
    transmitter._post(pmt.intern("csi"), message)
    flowgraph.run()  # GNU Radio's own `run` returns without raising the error.
    assert not failures

    with running(flowgraph) as ends_within:
        while transmitter.nitems_written(0) < 1000:
            assert not ends_within(0.01)
        assert not ends_within(0.01)
