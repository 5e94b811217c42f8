"""The example flowgraphs, compiled with grcc and run."""

import json
import re
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ris

from companion import grcc
from support import ROOT

EXAMPLES = sorted(path.stem for path in (ROOT / "examples").glob("*.grc"))

# For each GUI example: the slider values to set in turn, each with the range in which the displayed
# BER must then lie.
LIVE = {
    "qrm_live": {"snr_db=0": (0, 0), "snr_db=-28": (0.06, 0.13)},
    "tutorial": {"snr_db=0": (0, 0), "snr_db=-20": (0.025, 0.08)},
    "dpolsk_live": {"rotation_deg=70": (0, 0), "snr_db=3": (0.13, 0.15)},
    "stcm_live": {"snr_db=40": (0, 0), "snr_db=-5": (0.1, 0.45)},
    "kmeans_live": {"snr_db=10": (0, 0), "snr_db=-35": (0.1, 0.45)},
    "ssk_live": {"snr_db=10": (0, 0), "snr_db=-30": (0.1, 0.45)},
    "qam_live": {"snr_db=100": (0, 0), "snr_db=60": (0.1, 0.45)},
    "sm_live": {"snr_db=5": (0, 0), "snr_db=-38": (0.1, 0.45)},
    "qam_costas": {"offset=-0.008": (0, 0.001), "snr_db=25": (0.1, 0.55), "snr_db=55": (0, 0)},
    "walk_live": {"angle_deg=45": (0, 0), "angle_deg=-60": (0.05, 0.55), "follows=1": (0, 0)},
    "doppler_live": {
        "doppler=0.01": (0, 0.001),
        "doppler=0.38": (0.1, 0.35),
        "doppler=0.02": (0, 0.001),
        "error_db=20": (0.05, 0.45),
    },
    "own_data_live": {"angle_deg=20": (0, 0.001), "angle_deg=26": (0.06, 0.12)},
}
# For a headless example: flags, and what it must print.
HEADLESS = {
    "dpolsk_turning": (["--text", "round " * 99, "--turning", "2"], "round " * 99 + "\n"),
    **{
        name: (["--text", name * 99], name * 99 + "\n")
        for name in ("stcm_soft", "kmeans_text", "ssk_text", "custom_text")
    },
    "qrm_two_senders": (
        ["--surface-text", "21.5 \N{DEGREE SIGN}C", "--ap-text", "a much longer text " * 9 + "end"],
        "surface: 21.5 \N{DEGREE SIGN}C\naccess point: " + "a much longer text " * 9 + "end\n",
    ),
}

DRIVE_LIVE = """
import importlib, json, sys, time
from gnuradio import blocks
from PyQt5 import Qt

name, *settings = sys.argv[1:]
application = Qt.QApplication([])
flowgraph = getattr(importlib.import_module(name), name)()
read_out = blocks.vector_sink_f()
flowgraph.connect(flowgraph.ber, read_out)
flowgraph.start()
flowgraph.show()
shown = []
for setting in settings:
    slider, value = setting.split("=")
    getattr(flowgraph, "set_" + slider)(float(value))
    settled = len(read_out.data()) + 300_000 // (5000 if name == "tutorial" else 50_000)
    while len(read_out.data()) < settled:
        application.processEvents()
        time.sleep(0.02)
    shown.append(read_out.data()[-1])
flowgraph.stop()
flowgraph.wait()
print(json.dumps(shown))
"""


def test_every_example_is_tested():
    others = (
        "board_search ofdm_live packets_live sequencer_record steering_live tone_text usrp_text"
    )
    others += " two_users_live"
    others += " stream_receiver stream_transmitter"  # tests/link/qa_two_ends.py runs these.
    assert sorted([*LIVE, *HEADLESS, *others.split()]) == EXAMPLES


@pytest.mark.parametrize("name", HEADLESS)
def test_a_headless_example_prints_its_result(name, in_folder):
    flags, expected = HEADLESS[name]
    grcc(in_folder, ROOT / f"examples/{name}.grc")
    assert in_folder(sys.executable, f"{name}.py", *flags).stdout == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", LIVE)
@pytest.mark.real_time
def test_a_live_examples_read_out_follows_its_slider(name, in_folder):
    bounds = LIVE[name]
    grcc(in_folder, ROOT / f"examples/{name}.grc")
    done = in_folder("xvfb-run", "-a", sys.executable, "-c", DRIVE_LIVE, name, *bounds)
    shown = json.loads(done.stdout.splitlines()[-1])
    for ber, (low, high) in zip(shown, bounds.values(), strict=True):
        assert low <= ber <= high


DRIVE_STEERING = """
import time
from gnuradio import blocks
from PyQt5 import Qt
from steering_live import steering_live

application = Qt.QApplication([])
flowgraph, probe = steering_live(), blocks.probe_signal_f()
flowgraph.connect(flowgraph.in_db, probe)
flowgraph.start()
for angle, elevation in [(40, 10), (40, -10)]:
    flowgraph.set_angle_deg(angle)
    flowgraph.set_elevation_deg(elevation)
    settled = probe.nitems_read(0) + 60_000
    while probe.nitems_read(0) < settled:
        application.processEvents()
        time.sleep(0.02)
    print(probe.level())
flowgraph.stop()
flowgraph.wait()
"""


@pytest.mark.slow
@pytest.mark.real_time
def test_the_sliders_of_the_steering_example_put_the_beam_on_its_user(in_folder):
    grcc(in_folder, ROOT / "examples/steering_live.grc")
    done = in_folder("xvfb-run", "-a", sys.executable, "-c", DRIVE_STEERING)
    beside, on_user = map(float, done.stdout.split()[-2:])
    assert on_user > beside + 10


DRIVE_TWO_USERS = """
import time
from gnuradio import blocks
from PyQt5 import Qt
from two_users_live import two_users_live

application = Qt.QApplication([])
flowgraph, sinks = two_users_live(), [blocks.vector_sink_f(), blocks.vector_sink_f()]
for user, sink in enumerate(sinks):
    flowgraph.connect((flowgraph.meter, user), sink)
flowgraph.start()
for setter, value in [("surface_on", False), ("surface_on", True), ("first_y", 2.6)]:
    getattr(flowgraph, "set_" + setter)(value)
    settled = (flowgraph.precoder.nitems_written(0) + 25_000) // 250
    while len(sinks[1].data()) < settled:
        application.processEvents()
        time.sleep(0.02)
    print(*flowgraph.precoder.sinr_db(), *(sink.data()[-1] for sink in sinks))
flowgraph.stop()
flowgraph.wait()
"""


@pytest.mark.slow
@pytest.mark.real_time
def test_two_users_measure_the_predicted_sinrs_which_the_surface_raises(in_folder):
    grcc(in_folder, ROOT / "examples/two_users_live.grc")
    done = in_folder("xvfb-run", "-a", sys.executable, "-c", DRIVE_TWO_USERS)
    predicted, measured = np.array(done.stdout.split()[-12:], float).reshape(3, 2, 2).swapaxes(0, 1)
    assert measured == pytest.approx(predicted, abs=0.5)
    assert measured[0].max() + 12 < measured[1].min()
    assert abs(measured[2] - measured[1]).min() > 0.5


DRIVE_PACKETS = """
import time
from packets_live import packets_live
from PyQt5 import Qt

application = Qt.QApplication([])
flowgraph = packets_live()
flowgraph.start()
flowgraph.show()
flowgraph.set_offset(-0.315)
flowgraph.set_echo(0.5)
flowgraph.set_dc(20)
while flowgraph.meter.count < 30:
    application.processEvents()
    time.sleep(0.02)
flowgraph.stop()
flowgraph.wait()
found = flowgraph.meter.latest
has_dc = found["dc_offset_db"] is not None
print(round(found["frequency_offset"], 4), round(found["delay_spread"], 1), has_dc)
"""


@pytest.mark.real_time
def test_the_live_packet_link_measures_what_its_sliders_set(in_folder):
    grcc(in_folder, ROOT / "examples/packets_live.grc")
    done = in_folder("xvfb-run", "-a", sys.executable, "-c", DRIVE_PACKETS)
    assert done.stdout.splitlines()[-1] == "-0.315 0.4 True"


DRIVE_OFDM = """
import time
import numpy as np
from gnuradio import blocks
from ofdm_live import ofdm_live
from PyQt5 import Qt

application = Qt.QApplication([])
flowgraph, points = ofdm_live(), blocks.vector_sink_c()
flowgraph.connect(flowgraph.equalizer, points)
flowgraph.start()
flowgraph.show()
if hasattr(flowgraph, "flowgraph_started"):  # A newer Companion's probes wait for this.
    flowgraph.flowgraph_started.set()

def wait_until(condition):
    while not condition():
        application.processEvents()
        time.sleep(0.02)
    latest = np.array(points.data()[-1500:])
    error = abs(latest.real) + 1j * abs(latest.imag) - (1 + 1j) / 2**0.5
    return flowgraph.read_out > 0, bool(np.mean(abs(error) ** 2) < 0.04)

before = wait_until(lambda: flowgraph.reflector.nitems_read(0) > 400_000)
flowgraph.set_surface_on(True)
wait_until(lambda: flowgraph.search.result)
so_far = flowgraph.read_out
after = wait_until(lambda: flowgraph.read_out > so_far + 200)
flowgraph.stop()
flowgraph.wait()
print("arrives and is open:", before, after)
"""


@pytest.mark.slow
@pytest.mark.real_time
def test_the_ofdm_examples_switch_opens_the_constellation_and_lets_packets_arrive(in_folder):
    grcc(in_folder, ROOT / "examples/ofdm_live.grc")
    done = in_folder("xvfb-run", "-a", sys.executable, "-c", DRIVE_OFDM)
    assert "arrives and is open: (False, False) (True, True)" in done.stdout


PRINT_FIRST_PACKET = """
    flowgraph.msg_connect(flowgraph.receiver, "out", store := blocks.message_debug(), "store")
    flowgraph.start()
    while not store.num_messages():
        time.sleep(0.1)
    flowgraph.stop()
    flowgraph.wait()
print("got", bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))))
"""

DRIVE_USRP = f"""
import sys, time, pmt
from gnuradio import blocks, ris
from usrp_text import usrp_text

surface = ris.surface(8, 16, phase_levels=2)
with ris.hardware.Desk(surface, ris.qrm_channel(surface), sys.argv[1], 10, 250) as desk:
    flowgraph = usrp_text(desk.usrp, desk.url, 3.5e9)
{PRINT_FIRST_PACKET}"""


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["gpio", "sequencer"])
@pytest.mark.real_time
def test_the_usrp_example_sends_its_text_across_a_desk_and_nowhere_by_default(
    controller, in_folder
):
    grcc(in_folder, ROOT / "examples/usrp_text.grc")
    assert "must name the device" in in_folder(sys.executable, "usrp_text.py", status=1).stderr
    assert "got b'Hello'" in in_folder(sys.executable, "-c", DRIVE_USRP, controller).stdout


DRIVE_TONE = f"""
import time, pmt
from gnuradio import blocks, ris
from tone_text import tone_text

board = ris.board("opensourceris")
room = ris.fading_channel(board)
with ris.hardware.Desk(board, room, "sequencer", 0, 1e5, carrier="external") as desk:
    flowgraph = tone_text(controller=desk.url, radio=desk.radio, frequency=5.5e9)
{PRINT_FIRST_PACKET}"""


@pytest.mark.slow
@pytest.mark.real_time
def test_the_tone_example_sends_its_text_across_a_desk(in_folder):
    grcc(in_folder, ROOT / "examples/tone_text.grc")
    assert "got b'Hello'" in in_folder(sys.executable, "-c", DRIVE_TONE).stdout


@pytest.mark.slow
@pytest.mark.real_time
def test_the_board_search_comes_close_to_the_best_pattern(in_folder):
    grcc(in_folder, ROOT / "examples/board_search.grc")
    done = in_folder(sys.executable, "board_search.py")
    printed = re.fullmatch(r"\d+ readings raised the power by (.*) dB\n", done.stdout)
    assert printed, done.stdout
    assert not done.stderr

    board = ris.board("openris")
    room = ris.geometric_channel(board, source=(3, -1, 0), receiver=(3, 4, 0))
    cascade = room.state().cascade.ravel()
    # The best pattern of two opposite states takes the cascades' signs along some direction.
    directions = np.exp(1j * np.linspace(0, np.pi, 360))
    best = abs(np.sign(np.outer(directions, cascade).real) @ cascade).max()
    assert float(printed[1]) == pytest.approx(20 * np.log10(best / abs(cascade.sum())), abs=1.5)


@pytest.mark.slow
@pytest.mark.real_time
def test_the_sequencer_examples_text_arrives_and_is_in_its_recording(in_folder, tmp_path):
    grcc(in_folder, ROOT / "examples/sequencer_record.grc")
    done = in_folder(sys.executable, "sequencer_record.py", "--text", "21.5 degrees")
    assert done.stdout.endswith("21.5 degrees\n")

    scheme = ris.qrm(ris.surface(8, 16, phase_levels=2), ris_bits=2)
    receiver = ris.packet_receiver(ris.packet_format(scheme, samples_per_symbol=4, guard=0.25))
    flowgraph, store = gr.top_block(), blocks.message_debug()
    recording = blocks.file_source(gr.sizeof_gr_complex, str(tmp_path / "air.cfile"))
    flowgraph.connect(recording, receiver)
    flowgraph.msg_connect(receiver, "out", store, "store")
    ris.run(flowgraph)
    assert bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))) == b"21.5 degrees"
