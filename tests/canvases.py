"""Validates and compiles small flowgraphs with GNU Radio Companion's code, in this process."""

import functools
import inspect
import runpy
from pathlib import Path
from unittest import mock

import yaml
from gnuradio import gr

from support import ROOT, need_companion

BLOCKS = {
    block["id"]: block
    for block in (yaml.safe_load(path.read_text()) for path in sorted((ROOT / "grc").iterdir()))
}


@functools.cache
def _platform():
    need_companion()
    from gnuradio.grc.core.platform import Platform

    # GNU Radio 3.10.5 does not have the argument `install_prefix`.
    has_prefix = "install_prefix" in inspect.signature(Platform.Config).parameters
    platform = Platform(
        **{"install_prefix": gr.prefix()} if has_prefix else {},
        name="GNU Radio Companion",
        prefs=gr.prefs(),
        version=gr.version(),
        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()),
    )
    platform._docstring_extractor = mock.Mock()  # The real extractor would start a process.
    stock = Path(gr.prefix()) / "share/gnuradio/grc/blocks"
    paths = [stock / "options.block.yml", stock / "variable.block.yml", *(ROOT / "grc").iterdir()]
    for path in paths:
        platform.load_block_description(yaml.safe_load(path.read_text()), str(path))
    for path in stock.glob("*.domain.yml"):
        platform.load_domain_description(yaml.safe_load(path.read_text()), str(path))
    return platform


def placed(**blocks):
    """Places unconnected blocks, each given as NAME=(kind, parameters) or as a Variable's value."""
    state = {"state": "enabled", "coordinate": [0, 0]}
    listed = []
    for name, block in blocks.items():
        kind, parameters = ("variable", {"value": block}) if isinstance(block, str) else block
        listed.append({"name": name, "id": kind, "parameters": parameters, "states": state})
    options = {"parameters": {"id": "canvas", "generate_options": "no_gui"}, "states": state}
    flowgraph = _platform().make_flow_graph()
    flowgraph.import_data(
        {"options": options, "blocks": listed, "connections": [], "metadata": {"file_format": 1}}
    )
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph


def generated(flowgraph, folder):
    """Returns the class of the program that Companion generates."""
    generator = _platform().Generator(flowgraph, str(folder))
    # This silences the warning about a missing throttle.
    with mock.patch("gnuradio.grc.core.Messages.send"):
        generator.write()
    return runpy.run_path(generator.file_path)["canvas"]


_FITTING = {("ris_sm_modulator", "ris_qrm_channel"): {"receivers": "4"}}


def with_its_variables(kind, parameters):
    """Returns arguments for `placed`: the block, and the variables that its defaults refer to."""
    blocks, waiting = {"block": (kind, parameters)}, [kind]
    while waiting:
        defaults = str([each.get("default") for each in BLOCKS[waiting.pop()]["parameters"]])
        for other in BLOCKS:
            if f"{other}_0" in defaults and f"{other}_0" not in blocks:
                blocks[f"{other}_0"] = other, _FITTING.get((kind, other), {})
                waiting.append(other)
    return {"samp_rate": "1e6", **blocks}
