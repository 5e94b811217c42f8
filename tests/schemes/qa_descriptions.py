"""Each description agrees with its binding and its Companion block, and a package can add one."""

import ast
import json
import os
import re
import runpy

import pytest
import yaml
from gnuradio import ris
from gnuradio.ris.schemes import Description, Parameter, Theory, describe
from gnuradio.ris.schemes._registry import BUILT_IN
from gnuradio.ris.study import measure_ber, sweep

from interface import parameters as bound_parameters
from support import ROOT, gr_ris, gr_ris_json, register_example_scheme, register_scheme

each_scheme = pytest.mark.parametrize("description", BUILT_IN.values(), ids=BUILT_IN)
# In Companion, these parameters have different defaults, which suit the default surface and channel
# blocks.
COMPANION_DEFAULTS = {"groups", "candidates", "antennas", "axis", "sub_surfaces"}


@each_scheme
def test_the_binding_has_the_descriptions_parameters_and_defaults(description):
    bound = bound_parameters(getattr(ris, description.name).__init__)
    keywords = dict(word[2:].split("=") for word in bound if word.startswith("*:"))
    assert list(keywords) == [each.name for each in description.parameters]
    for each in description.parameters:
        assert each._converted(ast.literal_eval(keywords[each.name])) == each.default
    assert list(description.link().scheme.parameters) == [p.name for p in description.parameters]


@each_scheme
def test_the_companion_block_has_the_descriptions_parameters(description):
    block = yaml.safe_load((ROOT / f"grc/ris_{description.name}.block.yml").read_text())
    fields = {field["id"]: field for field in block["parameters"] if field["id"] != "surface"}
    assert list(fields) == [each.name for each in description.parameters]
    for each in description.parameters:
        field = fields[each.name]
        if isinstance(each.kind, tuple):
            assert tuple(field["options"]) == ("auto",) * (each.default is None) + each.kind
        else:
            assert field["dtype"] in (
                "raw",
                {float: "real", str: "string"}.get(each.kind, each.kind.__name__),
            )
        if each.name not in COMPANION_DEFAULTS:
            default = field.get("default", field.get("options", [""])[0])
            is_text = each.kind is str or isinstance(each.kind, tuple)
            assert (default if is_text else ast.literal_eval(default)) == each.default
        assert re.search(rf"\b{each.name}=\(?{each.name}\b", block["value"])
        assert re.search(rf"\b{each.name}=['(]?\$\{{{each.name}\b", block["templates"]["var_make"])


@each_scheme
def test_a_link_from_python_is_the_commands_link(description):
    options = {"frames": 20, "theory_frames": 0}
    snr_db = description.sweep_snrs_db[0]
    results = sweep(description.link, [snr_db], **options)
    flags = ["--snr", snr_db, "--frames", 20, "--theory-frames", 0]
    printed = gr_ris_json("ber", description.name, *flags)
    assert results.curves[0].points[0].errors == printed["points"][0]["errors"] > 0
    assert results.parameters == printed["parameters"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bits": 2}, "qrm has no setting `bits`: it has ris_bits, "),
        ({"ris_bits": 2.5}, "`ris_bits` must be of the type int"),
        ({"ris_bits": None}, "`ris_bits` must be of the type int"),
        ({"labels": "grey"}, "`labels` must be one of gray, natural"),
        ({"distance": ["far"]}, "`distance` must be of the type float"),
    ],
)
def test_a_wrong_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        describe("qrm").link(**settings)


def test_settings_that_have_no_effect_are_named_together():
    with pytest.warns(UserWarning, match="^`feedback_delay` and `estimation_error` have no effect"):
        describe("ssk").link(feedback=0, feedback_delay=1, estimation_error=-10)


@each_scheme
@pytest.mark.filterwarnings("error")
def test_the_settings_that_a_link_records_build_it_again_without_a_warning(description):
    recorded = description.link().parameters
    assert description.link(**recorded).parameters == recorded


def test_a_description_brings_its_own_channel_and_theory():
    class Bpsk(Description):
        name, elements = "bpsk", 1
        channel_parameters = (Parameter("gain", float, 1, "The path's amplitude."),)

        def make_scheme(self, surface):
            return ris.custom_scheme(
                surface, lambda _: ris.codebook([[1], [-1]]), bits=1, name="bpsk"
            )

        def make_channel(self, scheme, gain, **frames):
            return ris.custom_channel(
                scheme.surface, lambda *_: ris.channel_state([gain]), **frames
            )

        def theory(self, scheme, channel):
            return Theory("a constant", lambda snr_db: 0 * snr_db + 0.25)

    weak, strong = sweep(Bpsk().link, [0], vary={"gain": [1, 2]}, frames=500).curves
    assert weak.points[0].ber_low < 0.0786 < weak.points[0].ber_high  # Q(sqrt(2))
    assert strong.points[0].ber_low < 0.00234 < strong.points[0].ber_high  # Q(sqrt(8))
    assert (weak.theory_name, weak.theory[0], strong.parameters["gain"]) == ("a constant", 0.25, 2)


@pytest.fixture
def installed(tmp_path):
    """Options that run the command with the example's scheme installed."""
    return {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": register_example_scheme(tmp_path)}}


def test_a_registered_scheme_is_swept_and_varied(installed):
    flags = "ber rssk --snr -26 --frames 200 --frame-length 1024 --vary receivers=2,4"
    two, four = gr_ris_json(*flags.split(), **installed)["points"]
    example = runpy.run_path(ROOT / "examples/receive_ssk.py")
    expected = measure_ber(example["scheme"], example["channel"], -26, frames=200)
    assert (two["bits"], four["errors"]) == (200 * 1024 * 3, expected.errors)
    assert four["theory"] == pytest.approx(expected.ber, rel=0.1)


def test_a_registered_scheme_is_sent_recorded_and_received(installed, tmp_path):
    (tmp_path / "in").write_text("Across")
    flags = "link rssk --receivers 2 --input in --output out --record a"
    assert gr_ris_json(*flags.split(), **installed)["complete"]
    keys = json.loads((tmp_path / "a.sigmf-meta").read_text())["global"]
    assert (keys["ris:scheme"], keys["ris:parameters"]) == ("rssk", {"receivers": 2})
    gr_ris_json("receive", "a", "--output", "again", **installed)
    assert (tmp_path / "again").read_text() == "Across"
    with pytest.raises(ValueError, match=r"ris:scheme is 'rssk'.*install the package"):
        ris.link.receive(tmp_path / "a")


def test_a_broken_package_spoils_only_its_own_scheme(installed, tmp_path):
    register_scheme(tmp_path, "broken", "no_such_module:Scheme")
    register_scheme(tmp_path, "misnamed", "receive_ssk:ReceiveSsk")
    register_scheme(tmp_path, "clash", "clash:Clash")
    (tmp_path / "clash.py").write_text(
        "from gnuradio.ris.schemes import *\n"
        "class Clash(Description): name, parameters = 'clash', [Parameter('frames', int, 1, '')]"
    )
    listing = gr_ris("ber", "--help", **installed)
    assert listing.returncode == 0
    assert all(text in listing.stdout for text in ("qrm", "Receive-antenna", "broken"))
    for name, message in [
        ("broken", "No module named"),
        ("misnamed", "named 'misnamed'"),
        ("clash", "itself has --frames"),
    ]:
        done = gr_ris("ber", name, "--snr", 0, **installed)
        assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
        assert message in done.stderr
