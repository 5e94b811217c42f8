"""Makes the site's table of contents from the README's links, so that the pages are listed once."""

import re
from pathlib import Path

from sphinx.application import Sphinx

_README = Path(__file__).parents[2] / "README.md"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)


def _add_contents(_app: Sphinx, page: str, source: list[str]) -> None:
    if page != "index":
        return
    readme = _README.read_text()
    source[0] += _section("Guides", re.findall(r"\(docs/(guides/[\w-]+)\.md\)", readme))
    for topic, links in re.findall(r"^\| (.+?) \| (\[.+) \|$", readme, re.MULTILINE):
        source[0] += _section(topic, re.findall(r"\(docs/(reference/[\w-]+)\.md\)", links))
    source[0] += _section("Every name", ["site/python", "site/companion"])


def _section(caption: str, pages: list[str]) -> str:
    return "\n".join(
        ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""]
    )
