"""The Companion blocks, placed on a canvas, compiled with grcc and run."""

import operator
import re
import sys

import numpy as np
import pytest
import yaml
from gnuradio import ris

from companion import grcc
from mocks import TcpMock
from scenes import OFFICE
from support import ROOT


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
    "qam": ("qam qrm_channel qam_modulator qam_detector", 1, 1),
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
    np.savez(tmp_path / "room.npz", a=np.full((128, 1, 5), 1j), G=np.full((1, 128, 5), 1j))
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


@pytest.mark.real_time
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


def test_a_reflector_follows_its_variables_and_survives_a_bad_one(in_folder, tmp_path):
    spread = {"delay_spread": "variable_0", "delay_profile": "TDL-D", "receivers": "2"}
    blocks = {
        "variable": {"value": "1e-6"},
        "ris_surface": {},
        "ris_fading_channel": spread,
        "ris_reflector": {"channel": "ris_fading_channel_0", "sample_rate": "1e6"},
        "blocks_null_source": {},
        "blocks_null_sink": {"num_inputs": "2"},
    }
    connections = [("blocks_null_source", 0, "ris_reflector", 0)]
    connections += [("ris_reflector", port, "blocks_null_sink", port) for port in range(2)]
    grcc(in_folder, canvas(tmp_path, blocks, connections))
    script = "import canvas; top = canvas.canvas()\nfor seconds in (1e-6, 1e-5, 1):\n"
    script += "    top.set_variable_0(seconds); print(top.ris_reflector_0.taps().shape)"
    done = in_folder(sys.executable, "-c", script)
    assert re.findall(r"\(2, 1, (\d+)\)", done.stdout) == ["52", "166", "166"]
    assert "1 was ignored, and variable_0 stays 1e-05" in done.stdout + done.stderr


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
        "axis": "best",
        "receivers": 1,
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
        (
            {"ris_channel_emulator": {"snr_db": "1000"}},
            "SNR must be from -300 to 600, but is 1000.",
        ),
        ({"ris_qrm_detector": {"scheme": "ris_surface_0"}}, "must be the ID of a QRM Scheme."),
    ],
)
def test_a_bad_parameter_is_caught_before_the_flowgraph_runs(changes, message, in_folder, tmp_path):
    assert message in grcc(in_folder, link_canvas(tmp_path, **changes), status=1)


@pytest.mark.one_stack
def test_a_variable_moves_a_user_of_a_scene(in_folder, tmp_path):
    blocks = {
        "variable": {"value": "2"},
        "ris_scene": {"path": str(OFFICE), "changes": "{'users[0].position[1]': variable_0}"},
        "blocks_null_source": {},
        "ris_reflector": {"channel": "ris_scene_0", "sample_rate": "1e6"},
        "blocks_null_sink": {},
    }
    wires = [
        ("blocks_null_source", 0, "ris_reflector", 0),
        ("ris_reflector", 0, "blocks_null_sink", 0),
    ]
    grcc(in_folder, canvas(tmp_path, blocks, wires))
    script = """import canvas
top = canvas.canvas()
before = top.ris_reflector_0.taps().sum()
top.set_variable_0(1)
assert top.ris_scene_0.receiver_positions().tolist() == [[2, 1, 1]]
assert top.ris_reflector_0.taps().sum() != before
"""
    in_folder(sys.executable, "-c", script)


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
