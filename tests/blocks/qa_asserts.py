"""What Companion says on a block whose parameters are wrong."""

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


@pytest.mark.parametrize("kind", [kind for kind in BLOCKS if "asserts" in BLOCKS[kind]])
def test_no_mistake_in_any_field_shows_an_assertion(kind):
    assert not complaints(kind)
    said = []
    for parameter in BLOCKS[kind]["parameters"]:
        if parameter["dtype"] not in ("enum", "gui_hint"):
            for value in ("-1000", "undefined", "'text'"):
                said += complaints(kind, {parameter["id"]: value})
    assert said
    assert not [message for message in said if message.startswith("Assertion")]
