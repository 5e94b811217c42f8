"""No value of a variable ends a program from Companion, and none is ignored in silence."""

import math
import re
import sys
from unittest import mock

import numpy as np
import pytest
from canvases import BLOCKS, generated, placed, with_its_variables
from gnuradio import gr, ris

from companion import grcc
from scenes import OFFICE
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:the channel's `frame_length` is the default")

# A drop-down list cannot name a variable, and a GUI hint is not an expression.
SETTINGS = [
    pytest.param(kind, parameter, id=f"{kind}-{parameter['id']}")
    for kind, block in BLOCKS.items()
    for parameter in block.get("parameters", [])
    if parameter["dtype"] not in ("enum", "gui_hint")
]
ODD_VALUES = [math.nan, math.inf, -1, 0, 2.5, 1e30, 1j, "text", None, [], (0, 0, 0)]


class Unusable:
    """No parameter can take this, so a block that does not complain has not looked at it."""

    def __bool__(self):
        raise ValueError("it is neither true nor false")


@pytest.fixture
def logged(capfd):
    return lambda: "".join(capfd.readouterr())


@pytest.fixture
def workbench(tmp_path, monkeypatch):
    """Supplies the files that blocks read, and stands in for devices and windows."""
    monkeypatch.chdir(tmp_path)
    for name, value in [("off", 0.5), ("on", -0.25)]:
        (tmp_path / f"{name}.s1p").write_text(f"# GHz S RI\n3 {value} 0\n4 {value} 0\n")
    np.savez("room.npz", H=np.full((128, 1, 5), 1j), G=np.full((1, 128, 5), 1j))
    for name in ("controller", "sdr_receiver", "usrp_receiver", "usrp_transmitter"):
        monkeypatch.setattr(ris.hardware, name, mock.create_autospec(getattr(ris.hardware, name)))
    for name in ("return_link_sink", "return_link_source"):
        monkeypatch.setattr(ris.link, name, mock.create_autospec(getattr(ris.link, name)))
    for block in (ris.hardware.usrp_receiver, ris.hardware.usrp_transmitter):
        for setter in (block.return_value.set_gain_db, block.return_value.set_frequency):
            setter.side_effect = float  # qa_tuning.py tries the real ones.
    monkeypatch.setitem(sys.modules, "gnuradio.ris.blocks._text_widget", mock.Mock())
    monkeypatch.setattr(gr.top_block, "top_layout", mock.Mock(), raising=False)
    monkeypatch.setitem(
        sys.modules, "gnuradio.ris.blocks._pattern_widget", mock.Mock(PatternWidget=mock.Mock())
    )


def canvas_with_a_knob(kind, parameter):
    """Makes `knob` the parameter's value, and chooses from the lists so that the field is shown."""
    files = {"ris_file_channel": "room.npz", "ris_scene": str(OFFICE)}
    files["ris_board"] = str(ROOT / "examples/lab-board.toml")
    parameters = {"path": repr(files[kind])} if kind in files else {}
    value = parameters.get(parameter["id"]) or str(parameter["default"]) or "''"
    lists = [each for each in BLOCKS[kind]["parameters"] if each["dtype"] == "enum"]
    for choice in [{}, *({each["id"]: option} for each in lists for option in each["options"])]:
        blocks = with_its_variables(kind, parameters | choice | {parameter["id"]: "knob"})
        flowgraph = placed(knob=value, **blocks)
        if flowgraph.get_block("block").params[parameter["id"]].hide != "all":
            return flowgraph
    raise AssertionError("the field is never shown")


@pytest.mark.usefixtures("workbench")
@pytest.mark.parametrize(("kind", "parameter"), SETTINGS)
@pytest.mark.one_stack
def test_a_setting_follows_its_variable_or_says_that_it_cannot(kind, parameter, tmp_path, logged):
    top = generated(canvas_with_a_knob(kind, parameter), tmp_path)()
    first, label = top.knob, parameter["label"].partition(" (")[0]
    logged()
    top.set_knob(Unusable())
    said = logged()
    if f"{label} cannot change while the flowgraph runs" in said:
        return
    assert "was ignored, and knob stays" in said
    assert top.knob is first

    for value in ODD_VALUES:
        before = top.knob
        top.set_knob(value)
        assert top.knob is (before if "was ignored" in logged() else value)
    made = top.block
    top.set_knob(first)
    assert "ignored" not in logged()
    assert (top.block is not made) == ("value" in BLOCKS[kind])


@pytest.mark.parametrize("kind", BLOCKS)
def test_any_block_alone_guards_its_flowgraph(kind):
    templates = BLOCKS[kind]["templates"]
    assert templates.get("var_make", templates.get("make")).endswith("\nris.guard_setters(self)")


def room(receiver="(x, y, 0)", **others):
    return {
        "surface": ("ris_surface", {"rows": "2", "columns": "2"}),
        "room": ("ris_geometric_channel", {"surface": "surface", "receiver": receiver}),
        "air": ("ris_reflector", {"channel": "room", "sample_rate": "1e6"}),
        **others,
    }


def gain_at(x, y):
    channel = ris.geometric_channel(ris.surface(2, 2, frequency=3.5e9), (5, 0, 0), (x, y, 0))
    return pytest.approx(channel.state().cascade.sum(), rel=1e-4)


def test_after_a_bad_value_this_slider_and_the_others_still_work(tmp_path, logged):
    top = generated(placed(x="4", y="3", **room()), tmp_path)()
    top.set_x(0)
    assert re.search("0 was ignored, and x stays 4: .*receiver", logged())
    assert top.air.taps().item() == gain_at(4, 3)
    top.set_y(1)
    assert top.air.taps().item() == gain_at(4, 1)
    top.set_x(2)
    assert top.air.taps().item() == gain_at(2, 1)
    assert not logged()


def test_stock_variables_between_the_slider_and_the_channel_go_back_too(tmp_path, logged):
    blocks = room("(x, a, 0)", a="6 / knob", x="knob - 1")
    top = generated(placed(knob="3", **blocks), tmp_path)()
    for bad, reason in [(1, "receiver"), (0, "ZeroDivisionError"), ("far", "TypeError")]:
        top.set_knob(bad)
        assert reason in logged()
        assert (top.knob, top.x, top.a, top.air.taps().item()) == (3, 2, 2, gain_at(2, 2))
    top.set_knob(6)
    assert top.air.taps().item() == gain_at(5, 1)


def test_a_channel_that_one_block_refuses_is_taken_back_from_the_others(tmp_path, logged):
    """Otherwise the modulator would design for echoes that the emulator does not apply."""
    blocks = with_its_variables("ris_qrm_modulator", {"channel": "late"}) | {
        "ris_qrm_channel_0": ("ris_qrm_channel", {"delay_spread": "spread"}),
        "late": ("ris_imperfect_feedback", {"channel": "ris_qrm_channel_0"}),
        "emulator": ("ris_channel_emulator", {"channel": "late"}),
    }
    top = generated(placed(spread="0", **blocks), tmp_path)()
    flat, top.block = top.late.state().cascade, mock.Mock(wraps=top.block)
    top.set_spread(1e-6)
    assert logged().count("give its `sample_rate`") == 1
    given = [call.args[0].state().cascade for call in top.block.set_channel.call_args_list]
    assert [np.array_equal(cascade, flat) for cascade in given] == [False, True]


def test_a_fixed_setting_does_not_hold_back_the_others_on_its_slider(tmp_path, logged):
    surface = ("ris_surface", {"rows": "2", "columns": "2", "frequency": "(x *\n 3.5e9 / 4)"})
    top = generated(placed(x="4", y="3", **room(surface=surface)), tmp_path)()
    top.set_x(2)
    assert re.search("surface.*Frequency cannot change", logged())
    assert top.air.taps().item() == gain_at(2, 3)


def test_a_fixed_setting_may_have_a_keyword_that_is_a_variables_name(tmp_path):
    scheme = ("ris_qrm", {"surface": "ris.surface(4, 4, frequency=frequency)"})
    assert generated(placed(frequency="2e9", qrm=scheme), tmp_path)().qrm.surface.frequency == 2e9


def test_a_bad_value_at_the_start_is_still_an_error(tmp_path):
    flowgraph = placed(x="0", y="3", **room())
    assert not flowgraph.get_block("room").is_valid()
    with pytest.raises(ValueError, match="receiver"):
        generated(flowgraph, tmp_path)()


@pytest.mark.parametrize("has_variable_blocks", [True, False])
def test_a_slider_that_walks_into_the_wall_leaves_the_window_open(
    has_variable_blocks, in_folder, tmp_path
):
    pytest.importorskip("gnuradio.qtgui")
    text = (ROOT / "tests/data/cases/slider-aborts/walk_to_wall.grc").read_text()
    if not has_variable_blocks:  # The slider is then made before any RIS block.
        for kind, value in [
            ("ris_surface", "ris.surface(8, 16, frequency=3.5e9)"),
            ("ris_geometric_channel", "ris.geometric_channel(surface, (5, 0, 0), (knob, 3, 0))"),
        ]:
            text = text.replace(
                f"{kind}\n  parameters:", f"variable\n  parameters:\n    value: {value}"
            )
        text = text.replace("sample_rate: 1e6", "sample_rate: 1e6\n    snr_db: knob")
    (tmp_path / "walk_to_wall.grc").write_text(text)
    grcc(in_folder, "walk_to_wall.grc")
    done = in_folder("env", "QT_QPA_PLATFORM=offscreen", sys.executable, "walk_to_wall.py")
    assert "was ignored, and knob stays 4" in done.stdout + done.stderr
    assert "still running" in done.stdout
