"""The directive `companion-reference`, which describes every block from its YAML file."""

import re
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import Any

import yaml
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

_FOLDER = Path(__file__).parents[2] / "grc"


def _plain(text: object) -> str:
    """Escapes whatever Markdown would take for mark-up."""
    return re.sub(r"([\\*_`<\[\]|])", r"\\\1", str(text))


def _parameter_row(parameter: dict[str, Any]) -> str:
    options = parameter.get("options", [])
    labels = dict(zip(options, parameter.get("option_labels", options), strict=True))
    default = parameter.get("default", options[0] if options else "")
    as_code = "" if default == "" else f"`{default}`"
    shown = _plain(labels[default]) if default in labels else as_code
    choices = _plain(", ".join(map(str, labels.values())))
    return f"| {_plain(parameter['label'])} | {shown} | {choices} |"


def _port(port: dict[str, Any]) -> str:
    kind = "message" if port.get("domain") == "message" else port["dtype"]
    kind = "its type depends on the parameters" if kind.startswith("$") else kind
    count = ", one for each antenna" if str(port.get("multiplicity")).startswith("$") else ""
    return f"`{port.get('label', port.get('id'))}` ({kind}{count})"


def _paragraphs(block: dict[str, Any]) -> Iterator[str]:
    yield f"### {_plain(block['label'])}"
    for line in re.split("\n+", block["documentation"]):
        yield re.sub(r"^([A-Z][\w ,()/-]{0,40}):(?= )", r"**\1**:", _plain(line))
    if parameters := block.get("parameters"):
        head = "| Parameter | Default | Choices |\n| --- | --- | --- |\n"
        yield head + "\n".join(map(_parameter_row, parameters))
    for side in ("inputs", "outputs"):
        if ports := block.get(side):
            yield f"{side.title()}: {', '.join(map(_port, ports))}."


class CompanionReference(SphinxDirective):
    def run(self) -> Any:
        blocks = [yaml.safe_load(path.read_text()) for path in _FOLDER.glob("*.block.yml")]
        paragraphs = []
        for category in sorted({block["category"] for block in blocks}):
            paragraphs.append(f"## {_plain(category)}")
            for block in sorted(blocks, key=itemgetter("label")):
                if block["category"] == category:
                    paragraphs += _paragraphs(block)
        return self.parse_text_to_nodes("\n\n".join(paragraphs), allow_section_headings=True)


def setup(app: Sphinx) -> None:
    app.add_directive("companion-reference", CompanionReference)
