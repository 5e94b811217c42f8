"""Lists the public interface as lines of text.

`./run python tests/interface.py` adds whatever is new to tests/data/interface.txt.
"""

import importlib
import inspect
import re

import click
import pmt
import yaml
from gnuradio import blocks, ris
from gnuradio.ris.cli import _gr_ris

from links import qrm_link
from loop import Loop
from support import ROOT, random_bits, run_block

PINNED = ROOT / "tests/data/interface.txt"


def parameters(function):
    """Lists a function's parameters, each with its position (* if keyword-only) and default."""
    try:
        given = inspect.signature(function).parameters.values()
        listed = [str(each.replace(annotation=each.empty)) for each in given]
        named = [each.kind is each.KEYWORD_ONLY for each in given]
    except ValueError:  # pybind11 gives the signature only in the docstring's first line.
        text = function.__doc__.splitlines()[0].rpartition(") ->")[0].partition("(")[2]
        items = re.split(r", (?=\w+: |\*)", text)
        star = items.index("*") if "*" in items else len(items)
        items = [item for item in items if item != "*"]
        listed = [
            re.sub(r": .*?(?: = (.*))?$", lambda m: f"={m[1]}" if m[1] else "", item)
            for item in items
        ]
        named = [k >= star for k in range(len(items))]
    own = [
        (item, star) for item, star in zip(listed, named, strict=True) if item not in ("self", "")
    ]
    return [f"{'*' if star else place}:{item}" for place, (item, star) in enumerate(own)]


def python_lines():
    for package in (
        "ris",
        "ris.files",
        "ris.hardware",
        "ris.study",
        "ris.beams",
        "ris.link",
        "ris.optimizer",
        "ris.rates",
        "ris.scenes",
        "ris.schemes",
        "ris.search",
    ):
        module = importlib.import_module(f"gnuradio.{package}")
        for name in module.__all__:
            value = getattr(module, name)
            if not inspect.isclass(value):
                yield f"{package}.{name}", parameters(value) if callable(value) else []
                continue
            ours = [kind for kind in value.__mro__ if kind.__module__.startswith("gnuradio.ris")]
            made = (
                not inspect.ismethoddescriptor(value.__init__) or "self:" in value.__init__.__doc__
            )
            yield f"{package}.{name}", parameters(value.__init__) if made else []
            members = sorted({key for kind in ours for key in vars(kind) if key[0] != "_"})
            methods = [key for key in members if callable(getattr(value, key))]
            yield f"{package}.{name}.*", [key for key in members if key not in methods]
            for key in methods:
                yield f"{package}.{name}.{key}", parameters(getattr(value, key))


def companion_lines():
    for path in sorted((ROOT / "grc").iterdir()):
        block = yaml.safe_load(path.read_text())
        words = [
            f"{parameter['id']}{option}"
            for parameter in block.get("parameters", [])
            for option in [f"={each}" for each in parameter.get("options", [])] or [""]
        ]
        for side in ("inputs", "outputs"):
            ports = enumerate(block.get(side, []))
            words += [f"{side}:{port.get('id', place)}" for place, port in ports]
        yield f"grc {block['id']}", words


def command_lines(command=_gr_ris, name="gr-ris"):
    words = []
    for flag in command.params:
        words += flag.opts + flag.secondary_opts
        if isinstance(flag.type, click.Choice):
            words += [f"{flag.opts[0]}={choice}" for choice in flag.type.choices]
        if flag.name == "board":  # --board takes these preset names as well as file names.
            words += [f"--board={each}" for each in ris.files.PRESETS]
    yield name, words
    for own in command.list_commands(None) if isinstance(command, click.Group) else ():
        yield from command_lines(command.get_command(None, own), f"{name} {own}")


def tag_lines():
    loop, sinks = Loop(), [blocks.vector_sink_i(), blocks.vector_sink_c()]
    loop.flowgraph.connect((loop.transmitter, 1), sinks[0])
    loop.flowgraph.connect(loop.emulator, sinks[1])
    with loop.running():
        [sounding] = loop.soundings(1)
        loop.transmitter._post(pmt.intern("in"), pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(9, 0)))
        [(metadata, _)], [status] = loop.collect("out", 1), loop.collect("status", 1)
    scheme, channel = qrm_link(1)
    *_, patterns = run_block(ris.qrm_modulator(scheme, channel), [random_bits(3)])
    tags = {str(tag.key): tag.value for sink in [*sinks, patterns] for tag in sink.tags()}
    for key in sorted(tags):
        yield f"tag {key}", sorted(pmt.to_python(tags[key]))
    for port, message in [("csi", sounding), ("out", metadata), ("status", status)]:
        yield f"message {port}", sorted(message)


def interface():
    parts = (python_lines(), companion_lines(), command_lines(), tag_lines())
    return {name: words for lines in parts for name, words in lines}


def pinned():
    rows = [line.split("\t") for line in PINNED.read_text().splitlines()]
    return {row[0]: row[1:] for row in rows}


if __name__ == "__main__":
    lines = pinned()
    for subject, words in interface().items():
        lines[subject] = list(dict.fromkeys(lines.get(subject, []) + words))
    PINNED.write_text("".join("\t".join([name, *own]) + "\n" for name, own in lines.items()))
