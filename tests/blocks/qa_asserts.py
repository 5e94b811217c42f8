"""What Companion says on a block whose parameters are wrong."""

import re

import pytest
from canvases import BLOCKS, placed, with_its_variables


def complaints(kind, parameters=(), **variables):
    """Returns the block's own errors, without those of its unconnected ports."""
    blocks = with_its_variables(kind, dict(parameters))
    blocks |= {f"{name}_0": (name, settings) for name, settings in variables.items()}
    block = placed(**blocks).get_block("block")
    said = [message for element, message in block.iter_error_messages() if element is block]
    return [message for message in said if "generate this block in mode" not in message]


@pytest.mark.parametrize(
    ("kind", "variables", "reason"),
    [
        (
            "ris_stcm_encoder",
            {"ris_stcm": {"mirrors": "3"}},
            "Mirrors is 3 in the scheme, but 2 in the channel.",
        ),
        (
            "ris_stcm_encoder",
            {"ris_mirror_channel": {"receivers": "1"}},
            "receivers is 2 in the scheme, but 1 in the channel.",
        ),
        (
            "ris_stcm_encoder",
            {"ris_mirror_channel": {"frame_length": "7"}},
            "a Frame Length that is a multiple of 2 slots, but it is 7.",
        ),
        (
            "ris_ssk_modulator",
            {"ris_ssk": {"antennas": "4"}},
            "transmitters is 4 in the scheme, but 1 in the channel.",
        ),
        (
            "ris_qrm_modulator",
            {"ris_qrm": {"surface": "ris.surface(4, 4)"}},
            "elements is 16 in the scheme, but 128 in the channel.",
        ),
        (
            "ris_dpolsk_modulator",
            {"ris_polarized_channel": {"frame_length": "1"}},
            "a Frame Length of at least 2 slots, but it is 1.",
        ),
        (
            "ris_kmeans_modulator",
            {"ris_fading_channel": {"receivers": "2"}},
            "receivers is 1 in the scheme, but 2 in the channel.",
        ),
        (
            "ris_custom_modulator",
            {"ris_custom_scheme": {"receivers": "2"}},
            "receivers is 2 in the scheme, but 1 in the channel.",
        ),
    ],
)
def test_a_scheme_that_does_not_fit_its_channel_gets_one_sentence(kind, variables, reason):
    [sentence] = complaints(kind, **variables)
    assert sentence.endswith(reason)


@pytest.mark.parametrize(
    ("kind", "fields", "sentence"),
    [
        ("ris_qrm", {"ris_bits": "13"}, "Pattern Bits must be from 1 to 12, but is 13."),
        ("ris_scene", {}, "File must name a scene file."),
        (
            "ris_geometric_channel",
            {"source_aim": "(1, 2)"},
            "Source Aim must hold numbers, as in (0, 0, 0).",
        ),
    ],
)
def test_a_variable_block_names_its_own_field_in_one_sentence(kind, fields, sentence):
    assert complaints(kind, fields) == [sentence]


@pytest.mark.parametrize(
    "kind", [kind for kind, block in BLOCKS.items() if block.keys() & {"asserts", "value"}]
)
def test_no_mistake_in_any_field_shows_python(kind):
    parameters = {each["id"]: each for each in BLOCKS[kind]["parameters"]}
    needs_file = "path" in parameters and "hide" not in parameters["path"]
    assert bool(complaints(kind)) == needs_file
    said = []
    for name, parameter in parameters.items():
        if parameter["dtype"] not in ("enum", "gui_hint"):
            for value in ("-1000", "undefined", "'text'"):
                said += complaints(kind, {name: value})
    assert said
    python = re.compile(r"^Assertion|cannot be evaluated|incompatible|`|\b[a-z]+_[a-z]+\b(?!.*:)")
    assert not [message for message in said if python.search(message)]
