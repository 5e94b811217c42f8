"""The delay of a USRP's filters: the virtual radio has it, and links work in spite of it."""

import ctypes
import re
import shlex
import sys
import time
import warnings

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ris, uhd
from gnuradio.ris.blocks._flowgraph import running
from gnuradio.ris.hardware import Desk, Radio, calibrate, usrp_receiver, usrp_transmitter
from gnuradio.ris.hardware.radios._front_end import _VIRTUAL_MODULE

from companion import grcc
from support import ROOT, gr_ris

pytestmark = pytest.mark.real_time
MODELS_WITH_PINS = ["b200mini", "b210", "x310", "n310", "n320"]


def response(more, rate, samples):
    """Sends `samples` with stock blocks, and switches a mirror at the time of their middle.

    It returns what is received from the burst's time stamp on, and the time in samples by which
    the first of those samples is stamped later than the burst. The switch halves the signal.
    """
    ctypes.CDLL(str(_VIRTUAL_MODULE))
    with Desk(None, ris.mirror_channel(mirrors=1, receivers=1), "gpio", np.inf, 1) as desk:
        desk._line.publish(np.array([1, 0.5]).reshape(2, 1, 1))
        args, stream = f"{desk.usrp},{more}", uhd.stream_args("fc32")
        sink, source = uhd.usrp_sink(args, stream, "length"), uhd.usrp_source(args, stream)
        sink.set_samp_rate(rate)
        source.set_samp_rate(rate)
        sink.set_gpio_attr("FP0", "CTRL", 0, 1, 0)
        sink.set_gpio_attr("FP0", "DDR", 1, 1, 0)
        start = round(sink.get_time_now().get_real_secs() + 0.4, 3) + 0.3 / rate
        sink.set_command_time(uhd.time_spec(start + len(samples) / 2 / rate))
        sink.set_gpio_attr("FP0", "OUT", 1, 1, 0)
        sink.clear_command_time()
        source.set_start_time(uhd.time_spec(start - 0.01))
        stamp = pmt.make_tuple(pmt.from_uint64(int(start)), pmt.from_double(start % 1))
        tags = [
            gr.python_to_tag({"offset": 0, "key": pmt.intern(key), "value": value})
            for key, value in [("tx_time", stamp), ("length", pmt.from_long(len(samples)))]
        ]
        flowgraph, received = gr.top_block(), blocks.vector_sink_c()
        flowgraph.connect(blocks.vector_source_c(samples, tags=tags), sink)
        enough = blocks.head(gr.sizeof_gr_complex, round(0.02 * rate) + len(samples))
        flowgraph.connect(source, enough, received)
        ris.run(flowgraph)
    [first] = (tag.value for tag in received.tags() if str(tag.key) == "rx_time")
    before = (start - sum(pmt.to_python(first))) * rate
    return np.array(received.data())[int(before) :], int(before) - before


# Half-bands of 47 taps delay by 11.5 samples of their slower side, and a B2xx's by 12.5 when it
# transmits. The third of a receiver has 63 taps. The CIC delays by nearly 2 of its slower samples.
@pytest.mark.parametrize(
    ("more", "rate", "transmit_delay", "receive_delay"),
    [
        ("model=b210", 400e3, 12.5 + 6.25 + 0.48, 11.5 + 5.75 + 0.48),
        ("model=b210,extra_delay=-7.7", 400e3, 19.23 - 7.7, 17.73),
        ("model=x310", 200e6 / 800, 11.5 + 5.75 + 2.875 + 0.25, 15.5 + 5.75 + 2.875 + 0.25),
        ("model=n310", 125e6 / 250, 11.5 + 0.99, 11.5 + 0.99),
        ("model=n320", 245.76e6 / 255, 1.99, 1.99),
    ],
)
def test_the_carrier_follows_a_pin_by_the_delay_of_the_filters(
    more, rate, transmit_delay, receive_delay
):
    received, first = response(more, rate, np.full(800, 0.5))
    # The area above a step response is its delay.
    rise = np.sum(1 - received[:200].real / 0.5) + first
    switch = np.sum(received[200:600].real / 0.25 - 1) + first - 200 - 0.5
    assert switch == pytest.approx(receive_delay, abs=0.05)
    assert rise - switch == pytest.approx(transmit_delay, abs=0.05)
    # The radio stops with the burst's last sample, so the end stays in its filters.
    length = np.count_nonzero(abs(received) > 0.125)
    assert length == pytest.approx(800 - transmit_delay - 7.7 * ("extra" in more), abs=1.5)


@pytest.mark.parametrize(("divisor", "cycles", "gain"), [(800, 0.3, 0.98), (255, 0.3, 0.295)])
def test_a_tone_passes_the_half_bands_but_droops_in_a_cic_alone(divisor, cycles, gain):
    """The gain is that of two CICs, sinc(f) ** 8, with f relative to their lower sample rate."""
    tone = 0.5 * np.exp(2j * np.pi * cycles * np.arange(800))
    received, _ = response("model=x310", 200e6 / divisor, tone)
    assert abs(received[150:350]).mean() / 0.5 == pytest.approx(gain, abs=0.015)


def readmes_command(tmp_path, model, *more):
    """Runs it on a shorter file, and returns what it said about the surface."""
    text = (ROOT / "README.md").read_text().replace("\\\n", "")
    words = shlex.split(re.search(r"^\./run (link .*--usrp .*)", text, re.M)[1])
    (tmp_path / "LICENSE").write_bytes(data := (ROOT / "LICENSE").read_bytes()[:2000])
    done = gr_ris(*(word.replace("b210", model) for word in words), *more, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert (tmp_path / "sent").read_bytes() == data
    return "".join(line for line in done.stderr.splitlines() if "surface" in line)


@pytest.mark.parametrize("model", MODELS_WITH_PINS)
def test_the_readmes_command_expects_each_models_delay(model, tmp_path):
    assert not readmes_command(tmp_path, model)


@pytest.mark.parametrize(
    ("model", "flags", "found"),
    [
        ("b210,extra_delay=13.6", "", "3.4 slots too early"),
        ("x310,extra_delay=22", "--samples-per-symbol 2", "11 slots too early"),
        ("b210", "--timing-offset 4.8e-5", "4.8 slots too late"),  # This counts the delay twice.
    ],
)
def test_the_readmes_command_finds_another_delay(model, flags, found, tmp_path):
    assert found in readmes_command(tmp_path, model, *flags.split())


RUN_THE_EXAMPLE = """
import sys
from gnuradio import ris
import sequencer_record

class Desk(ris.hardware.Desk):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.usrp += ",model=" + model

ris.hardware.Desk, models = Desk, sys.argv[1:]
for model in models:
    sys.argv[1:] = ["--text", "crossed the " + model]
    sequencer_record.main()
"""


@pytest.mark.slow
@pytest.mark.one_stack
def test_the_sequencer_example_works_on_each_model_and_with_another_delay(in_folder):
    grcc(in_folder, ROOT / "examples/sequencer_record.grc")
    models = [*MODELS_WITH_PINS, "b210,extra_delay=13", "n320,extra_delay=-10"]
    done = in_folder(sys.executable, "-c", RUN_THE_EXAMPLE, *models)
    assert re.findall("crossed the (.*)", done.stdout) == models
    assert re.findall(r"slots too (\w+)", done.stderr) == ["early", "late"]


SCHEME, CHANNEL = ris.stcm(mirrors=1, receivers=1), ris.mirror_channel(mirrors=1, receivers=1)


def flowgraph_with(packets, transmitter, receiver):
    """Returns a flowgraph that sends "Hi" three times, and the block that stores what arrives."""
    flowgraph, store = gr.top_block(), blocks.message_debug()
    sender, listener = ris.packet_transmitter(packets), ris.packet_receiver(packets)
    for port in range(3):
        flowgraph.connect((sender, port), (transmitter, port))
    flowgraph.connect(receiver, listener)
    flowgraph.msg_connect(transmitter, "done", sender, "done")
    flowgraph.msg_connect(listener, "out", store, "store")
    for _ in range(3):
        sender._post(pmt.intern("in"), pmt.cons(pmt.make_dict(), pmt.init_u8vector(2, [*b"Hi"])))
    return flowgraph, store


def wait_until(condition, ends_within):
    deadline = time.monotonic() + 30
    while not condition():
        assert not ends_within(0.02)
        assert time.monotonic() < deadline


def test_a_flowgraph_on_the_pins_finds_a_delay_of_some_slots():
    """The two blocks find each other by their frequency, which they share only after retuning."""
    packets = ris.packet_format(SCHEME, symbol_rate=500, samples_per_symbol=500, guard=0.1)
    with Desk(None, CHANNEL, "gpio", 40, 500) as desk:
        usrp = f"{desk.usrp},model=x310,extra_delay=1250"
        transmitter = usrp_transmitter(packets, usrp, desk.url, 2.4e9)
        receiver = usrp_receiver(packets, usrp, 5.5e9)
        for block in (transmitter, receiver):
            block.set_frequency(3.5e9)
        flowgraph, store = flowgraph_with(packets, transmitter, receiver)
        with pytest.warns(match="2.5 slots too early"), running(flowgraph) as ends_within:
            wait_until(store.num_messages, ends_within)
    assert bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))) == b"Hi"


@pytest.mark.parametrize("test_burst", [True, False])
def test_without_a_test_burst_the_expected_delay_suffices(test_burst):
    """The stock receiver does not listen for a test burst, and the transmitter says so."""
    packets = ris.packet_format(SCHEME, guard=0.25)
    with Desk(None, CHANNEL, "sequencer", 40, 1e5) as desk:
        usrp = f"{desk.usrp},model=x310"
        transmitter = usrp_transmitter(packets, usrp, desk.url, 3.5e9, test_burst=test_burst)
        if test_burst:
            receiver = uhd.usrp_source(usrp, uhd.stream_args("fc32"))
            receiver.set_samp_rate(4e5)
        else:
            receiver = usrp_receiver(packets, usrp, 3.5e9)
        flowgraph, store = flowgraph_with(packets, transmitter, receiver)
        with warnings.catch_warnings(record=True, action="always") as said:  # noqa: SIM117
            with running(flowgraph) as ends_within:
                wait_until(store.num_messages, ends_within)
    assert any("no USRP receiver" in str(each.message) for each in said) == test_burst
    assert transmitter._controller.alignment.reception is None


def test_a_delay_is_measured_to_a_fraction_of_a_sample():
    with Desk(None, CHANNEL, "sequencer", 40, 1e5) as desk:
        radio = Radio(f"{desk.usrp},model=b210,extra_delay=5.4", desk.url, 3.5e9)
        measured = calibrate(radio.packet_format(SCHEME, samples_per_symbol=2), radio)
    assert measured.timing_offset * measured.sample_rate == pytest.approx(5.4, abs=0.1)
