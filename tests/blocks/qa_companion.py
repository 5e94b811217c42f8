"""The Companion blocks and the example flowgraphs, compiled with grcc and run."""

import builtins
import json
import operator
import os
import re
import shutil
import symtable
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import ris

from mocks import TcpMock
from support import ROOT, completed, need_companion

EXAMPLES = sorted(path.stem for path in (ROOT / "examples").glob("*.grc"))

# For each GUI example: the slider values to set in turn, each with the range in which the displayed
# BER must then lie.
LIVE = {
    "qrm_live": {"snr_db=0": (0, 0), "snr_db=-28": (0.06, 0.13)},
    "tutorial": {"snr_db=0": (0, 0), "snr_db=-20": (0.025, 0.08)},
    "dpolsk_live": {"rotation_deg=70": (0, 0), "snr_db=3": (0.11, 0.14)},
    "stcm_live": {"snr_db=40": (0, 0), "snr_db=-5": (0.1, 0.45)},
    "kmeans_live": {"snr_db=10": (0, 0), "snr_db=-35": (0.1, 0.45)},
    "ssk_live": {"snr_db=10": (0, 0), "snr_db=-30": (0.1, 0.45)},
    "walk_live": {"angle_deg=45": (0, 0), "angle_deg=-60": (0.05, 0.55), "follows=1": (0, 0)},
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
    settled = len(read_out.data()) + 300_000 // getattr(flowgraph, "window_bits", 5000)
    while len(read_out.data()) < settled:
        application.processEvents()
        time.sleep(0.02)
    shown.append(read_out.data()[-1])
flowgraph.stop()
flowgraph.wait()
print(json.dumps(shown))
"""


@pytest.fixture
def in_folder(tmp_path, tmp_path_factory):
    """Runs a command in an empty folder. Companion's cache goes to one home for all tests."""
    need_companion()
    home = tmp_path_factory.getbasetemp()
    environment = os.environ | {"HOME": str(home), "GRC_BLOCKS_PATH": str(ROOT / "grc")}

    def run(*command, status=0):
        if not shutil.which(command[0]):
            pytest.skip(f"{command[0]} is not installed")
        done = completed(command, cwd=tmp_path, env=environment)
        assert done.returncode == status, done.stdout + done.stderr
        # GNU Radio logs this line when it first runs in a home folder.
        done.stdout = re.sub("vmcircbuf_prefs.*\n", "", done.stdout)
        return done

    run.folder = tmp_path
    return run


def grcc(in_folder, flowgraph, status=0):
    done = in_folder(sys.executable, shutil.which("grcc"), "-o", ".", flowgraph, status=status)
    if status == 0:
        # A flowgraph that ends by itself needs no throttle, and 3.10.5 has only the old throttle.
        harmless = "flow control|'throttle' is deprecated"
        assert not re.findall(f".*(?:rror|arning(?!.*(?:{harmless}))).*", done.stdout + done.stderr)
        assert not undefined_names(in_folder.folder / f"{Path(flowgraph).stem}.py")
    return done.stdout + done.stderr


def undefined_names(path):
    """Returns the global names that a generated script uses but never defines.

    They arise because Companion omits the `self.` from `variable.attribute` in a callback.
    """
    module = symtable.symtable(path.read_text(), path.name, "exec")

    def used(scope):
        own = {symbol.get_name() for symbol in scope.get_symbols() if symbol.is_global()}
        return own.union(*map(used, scope.get_children()))

    return used(module) - {*module.get_identifiers(), *dir(builtins)}


def test_every_example_is_tested():
    assert sorted([*LIVE, *HEADLESS, "packets_live", "usrp_text"]) == EXAMPLES


@pytest.mark.parametrize("name", HEADLESS)
def test_a_headless_example_prints_its_result(name, in_folder):
    flags, expected = HEADLESS[name]
    grcc(in_folder, ROOT / f"examples/{name}.grc")
    assert in_folder(sys.executable, f"{name}.py", *flags).stdout == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", LIVE)
def test_a_live_examples_read_out_follows_its_slider(name, in_folder):
    bounds = LIVE[name]
    grcc(in_folder, ROOT / f"examples/{name}.grc")
    done = in_folder("xvfb-run", "-a", sys.executable, "-c", DRIVE_LIVE, name, *bounds)
    shown = json.loads(done.stdout.splitlines()[-1])
    for ber, (low, high) in zip(shown, bounds.values(), strict=True):
        assert low <= ber <= high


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


def test_the_live_packet_link_measures_what_its_sliders_set(in_folder):
    grcc(in_folder, ROOT / "examples/packets_live.grc")
    done = in_folder("xvfb-run", "-a", sys.executable, "-c", DRIVE_PACKETS)
    assert done.stdout.splitlines()[-1] == "-0.315 0.4 True"


DRIVE_USRP = """
import time, pmt
from gnuradio import blocks, ris
from usrp_text import usrp_text

surface = ris.surface(8, 16, phase_levels=2)
with ris.hardware.Desk(surface, ris.qrm_channel(surface), "gpio", 10, 250) as desk:
    flowgraph, store = usrp_text(desk.usrp, desk.url, 3.5e9), blocks.message_debug()
    flowgraph.msg_connect(flowgraph.receiver, "out", store, "store")
    flowgraph.start()
    while not store.num_messages():
        time.sleep(0.1)
    flowgraph.stop()
    flowgraph.wait()
print("got", bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))))
"""


@pytest.mark.slow
def test_the_usrp_example_sends_its_text_across_a_desk_and_nowhere_by_default(in_folder):
    grcc(in_folder, ROOT / "examples/usrp_text.grc")
    assert "must name the device" in in_folder(sys.executable, "usrp_text.py", status=1).stderr
    assert "got b'Hello'" in in_folder(sys.executable, "-c", DRIVE_USRP).stdout


def canvas(folder, blocks, connections, generate="no_gui"):
    """Saves a flowgraph whose blocks are named as Companion names them when they are dropped."""
    state = {"state": "enabled", "coordinate": [0, 0]}
    options = {"id": "canvas", "generate_options": generate, "run_options": "run"}
    flowgraph = {
        "options": {"parameters": options, "states": state},
        "blocks": [
            {"name": f"{kind}_0", "id": kind, "parameters": parameters, "states": state}
            for kind, parameters in blocks.items()
        ],
        "connections": [[f"{a}_0", str(i), f"{b}_0", str(j)] for a, i, b, j in connections],
        "metadata": {"file_format": 1},
    }
    (folder / "canvas.grc").write_text(yaml.safe_dump(flowgraph))
    return "canvas.grc"


# Each scheme's variable, channel, transmit block and receive block, and its antennas on each side.
PARTS = {
    "qrm": ("qrm qrm_channel qrm_modulator qrm_detector", 1, 1),
    "dpolsk": ("dpolsk polarized_channel dpolsk_modulator dpolsk_detector", 2, 2),
    "stcm": ("stcm mirror_channel stcm_encoder stcm_decoder", 2, 2),
    "kmeans": ("kmeans fading_channel kmeans_modulator kmeans_detector", 1, 1),
    "ssk": ("ssk fading_channel ssk_modulator ssk_detector", 1, 1),
    "custom": ("custom_scheme fading_channel custom_modulator custom_detector", 1, 1),
}


def link_canvas(folder, scheme="qrm", **changes):
    names, transmitters, receivers = PARTS[scheme]
    variable, channel, transmit, receive = (f"ris_{name}" for name in names.split())
    emulator, source, sink = "ris_channel_emulator", "blocks_vector_source_x", "blocks_file_sink"
    blocks = {kind: {} for kind in [variable, transmit, receive]} | {
        "ris_surface": {},
        channel: {},
        emulator: {"channel": f"{channel}_0", "snr_db": "40"},
        source: {"type": "byte", "vector": "[1, 0] * 60", "repeat": "False"},
        sink: {"type": "byte", "file": "out"},
    }
    for kind, parameters in changes.items():
        blocks[kind] = blocks.get(kind, {}) | parameters
    connections = [(source, 0, transmit, 0), (receive, 0, sink, 0)]
    connections += [(transmit, port, emulator, port) for port in range(transmitters + 1)]
    connections += [(emulator, port, receive, port) for port in range(receivers)]
    return canvas(folder, blocks, connections)


@pytest.mark.parametrize("scheme", PARTS)
def test_a_schemes_blocks_run_with_their_defaults(scheme, in_folder, tmp_path):
    grcc(in_folder, link_canvas(tmp_path, scheme))
    in_folder(sys.executable, "canvas.py")
    assert (tmp_path / "out").read_bytes() == b"\1\0" * 60


def test_a_custom_channel_carries_a_link(in_folder, tmp_path):
    draw = {"draw": "lambda seed, frame: ris.channel_state([1j**frame] * 128)", "frame_length": "8"}
    channel = {"channel": "ris_custom_channel_0"}
    changes = {
        "ris_custom_channel": draw,
        "ris_qrm_modulator": channel,
        "ris_channel_emulator": channel,
    }
    grcc(in_folder, link_canvas(tmp_path, **changes))
    in_folder(sys.executable, "canvas.py")
    assert (tmp_path / "out").read_bytes() == b"\1\0" * 60


@pytest.mark.parametrize("channel", ["qrm", "polarized", "mirror", "fading", "geometric", "custom"])
def test_a_channel_follows_a_variable_while_the_flowgraph_exists(channel, in_folder, tmp_path):
    blocks = {
        "variable": {"value": "5"},
        "ris_surface": {},
        f"ris_{channel}_channel": {"seed": "variable_0"},
        "blocks_null_source": {},
        "blocks_null_sink": {},
    }
    grcc(in_folder, canvas(tmp_path, blocks, [("blocks_null_source", 0, "blocks_null_sink", 0)]))
    script = "import canvas; top = canvas.canvas(); top.set_variable_0(9)\n"
    script += f"print(top.ris_{channel}_channel_0.seed)"
    assert in_folder(sys.executable, "-c", script).stdout == "9\n"


@pytest.mark.parametrize(
    ("surface", "states"),
    [
        ({"element": "levels", "phase_levels": "4"}, [1, 1j, -1, -1j]),
        ({"element": "measured", "files": "['off.s1p', 'on.s1p']"}, [0.5, -0.25]),
        (
            {"element": "measured", "files": "['a.csv']", "parameter": "S21", "where": "Theta=9"},
            [1j, -1],
        ),
    ],
)
def test_files_and_feedback_reach_the_library(surface, states, in_folder, tmp_path):
    for name, value in [("off", 0.5), ("on", -0.25)]:
        (tmp_path / f"{name}.s1p").write_text(f"# GHz S RI\n3 {value} 0\n4 {value} 0\n")
    (tmp_path / "a.csv").write_text("Theta,code,S21\n0,0,1\n0,1,1\n9,0,0+1i\n9,1,-1\n")
    np.savez(tmp_path / "room.npz", a=np.ones((128, 1, 5)), G=np.ones((1, 128, 5)))
    blocks = {
        "ris_surface": surface,
        "ris_file_channel": {"path": str(tmp_path / "room.npz"), "arrays": "H=a"},
        "ris_imperfect_feedback": {"channel": "ris_file_channel_0"},
        "blocks_null_source": {},
        "blocks_null_sink": {},
    }
    grcc(in_folder, canvas(tmp_path, blocks, [("blocks_null_source", 0, "blocks_null_sink", 0)]))
    script = "import canvas, numpy; top = canvas.canvas()\n"
    script += "assert top.ris_imperfect_feedback_0.draws == 5\n"
    in_folder(
        sys.executable, "-c", script + f"assert numpy.allclose(top.ris_surface_0.states, {states})"
    )


def test_a_beam_search_drives_a_controller_by_messages(in_folder, tmp_path):
    search, controller = "ris_beam_search", "ris_controller"
    with TcpMock() as board:
        blocks = {
            "ris_board": {"board": "openris"},
            "analog_noise_source_x": {},
            search: {"readings": "20", "method": "greedy", "exit_when_done": "True"},
            controller: {"input": "messages", "url": board.url},
        }
        connections = [("analog_noise_source_x", 0, search, 0)]
        connections += [
            (search, "pattern", controller, "pattern"),
            (controller, "done", search, "done"),
        ]
        grcc(in_folder, canvas(tmp_path, blocks, connections))
        assert "the surface changes nothing" in in_folder(sys.executable, "canvas.py").stderr
    assert len(board.heard) >= 20


def test_every_qrm_parameter_reaches_the_library(in_folder, tmp_path):
    options = {
        "ris_bits": 2,
        "psk_bits": 1,
        "psk_from": "surface",
        "groups": 6,
        "indexing": "max-min",
        "labels": "natural",
        "csi": "group",
        "detector": "two-stage",
        "candidates": 3,
    }
    flowgraph = link_canvas(
        tmp_path,
        ris_qrm={name: str(value) for name, value in options.items()},
        ris_qrm_detector={"soft": "True"},
        blocks_file_sink={"type": "float"},
    )
    grcc(in_folder, flowgraph)
    script = "import canvas; top = canvas.canvas(); top.run(); print(top.ris_qrm_0.parameters)"
    assert in_folder(sys.executable, "-c", script).stdout.strip() == str(options)
    assert (tmp_path / "out").stat().st_size == 4 * 120


def test_the_emulators_ports_follow_its_channel(in_folder, tmp_path):
    blocks = {
        "ris_surface": {},
        "ris_fading_channel": {"transmitters": "2", "receivers": "3", "incident_k": "float('inf')"},
        "ris_channel_emulator": {"channel": "ris_fading_channel_0"},
        "blocks_null_source": {"type": "complex", "num_outputs": "2"},
        "blocks_vector_source_x": {"type": "int"},
        "blocks_null_sink": {"type": "complex", "num_inputs": "3"},
    }
    connections = [("blocks_null_source", i, "ris_channel_emulator", i) for i in range(2)]
    connections += [("blocks_vector_source_x", 0, "ris_channel_emulator", 2)]
    connections += [("ris_channel_emulator", i, "blocks_null_sink", i) for i in range(3)]
    grcc(in_folder, canvas(tmp_path, blocks, connections))
    done = in_folder(sys.executable, "canvas.py")
    assert "no ris_codebook tag" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ris_qrm": {"ris_bits": "5", "groups": "8"}}, "needs at least 31 groups"),
        ({"ris_qrm_channel": {"frame_length": "0"}}, "`frame_length` must be from 1"),
        ({"ris_channel_emulator": {"snr_db": "1000"}}, "snr_db <= 600"),
        ({"ris_qrm_detector": {"scheme": "ris_surface_0"}}, "isinstance(scheme, ris.qrm)"),
    ],
)
def test_a_bad_parameter_is_caught_before_the_flowgraph_runs(changes, message, in_folder, tmp_path):
    assert message in grcc(in_folder, link_canvas(tmp_path, **changes), status=1)


@pytest.mark.parametrize("path", sorted((ROOT / "grc").iterdir()), ids=lambda path: path.stem)
def test_a_block_has_documentation_and_its_numbers_have_units(path):
    block = yaml.safe_load(path.read_text())
    assert len(block["documentation"]) > 80
    assert block["category"].startswith("[RIS]")
    units = {
        "_db": "dB",
        "_dbi": "dBi",
        "_dbm": "dBm",
        "_deg": "deg",
        "frequency": "Hz",
        "rate": "Hz",
    }
    units |= {"frame_length": "slots", "_time": "(s)", "timing_offset": "(s)", "pitch": "(m)"}
    for parameter in block.get("parameters", []):
        for ending, unit in units.items():
            assert unit in parameter["label"] or not parameter["id"].endswith(ending), parameter


@pytest.mark.parametrize("path", sorted((ROOT / "grc").iterdir()), ids=lambda path: path.stem)
def test_a_block_calls_only_what_the_module_has(path):
    templates = str(yaml.safe_load(path.read_text())["templates"])
    names = re.findall(r"\bris\.([\w.]+)\(", templates)
    assert names
    assert all(callable(operator.attrgetter(name)(ris)) for name in names)


DRIVE_DEFAULTS = """
import time, canvas
from PyQt5 import Qt

application = Qt.QApplication([])
top = canvas.canvas()
top.start()
top.show()
top.set_variable_0(0.05)
while not (top.blocks_message_debug_0.num_messages() and top.ris_pattern_sink_0.nitems_read(0)):
    application.processEvents()
    time.sleep(0.01)
top.ris_pattern_sink_0.widget.grab()
top.stop()
top.wait()
print(top.ris_pattern_sink_0._latest.picture()[1])
"""


def test_the_packet_blocks_and_the_pattern_sink_run_with_their_defaults(in_folder, tmp_path):
    send, air, hear = "ris_packet_transmitter", "ris_channel_emulator", "ris_packet_receiver"
    names = "ris_surface ris_qrm ris_qrm_channel ris_packet_format ris_board ris_imperfect_feedback"
    names += " ris_geometric_channel ris_fading_channel blocks_message_debug"
    blocks = {kind: {} for kind in [*names.split(), send, hear]} | {
        air: {"samples_per_symbol": "4", "snr_db": "20"},
        "variable": {"value": "0.1"},
        "ris_pattern_sink": {"update_time": "variable_0"},
        "blocks_message_strobe": {
            "msg": "pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(9, 1))",
            "period": "50",
        },
    }
    connections = [(send, 0, air, 0), (send, 1, air, 1), (send, 1, "ris_pattern_sink", 0)]
    connections += [(air, 0, hear, 0), (air, "done", send, "done"), (hear, "csi", send, "csi")]
    connections += [("blocks_message_strobe", "strobe", send, "in")]
    connections += [(hear, "csi", "blocks_message_debug", "store")]
    grcc(in_folder, canvas(tmp_path, blocks, connections, "qt_gui"))
    assert "Pattern " in in_folder("xvfb-run", "-a", sys.executable, "-c", DRIVE_DEFAULTS).stdout
