"""The directive `python-reference`, which lists every public name with its docstring."""

import builtins
import inspect
import re
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from docutils import nodes
from gnuradio import gr, ris
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

_GNU_RADIO_CLASSES = {
    "object",
    "basic_block",
    "block",
    "sync_block",
    "gateway_block",
    "hier_block2",
}
_ARGUMENT = re.compile(r"(\w+(?:, \w+)*): (.*)")


def _packages() -> list[ModuleType]:
    members = (getattr(ris, name) for name in ris.__all__)
    return [ris, *filter(inspect.ismodule, members)]


def _public_bases(kind: type) -> list[type]:
    public = [getattr(package, name) for package in _packages() for name in package.__all__]
    return [base for base in kind.__mro__[1:] if any(base is each for each in public)]


def _entries(package: ModuleType) -> Iterator[str]:
    """Yields autodoc's directive for each of the package's classes and functions."""
    yield f".. automodule:: {package.__name__}"
    for name in sorted(package.__all__, key=str.lower):
        value = getattr(package, name)
        if callable(value) and not value.__doc__:
            logging.getLogger(__name__).warning(f"{package.__name__}.{name} has no docstring")
        if inspect.isfunction(value) or inspect.isbuiltin(value):
            yield f".. autofunction:: {name}"
        elif inspect.isclass(value) and value.__name__ != name:
            yield f".. py:class:: {name}\n\n   Another name for :class:`{value.__name__}`."
        elif inspect.isclass(value):
            bases = [base.__name__ for base in _public_bases(value)]
            yield (
                f".. autoclass:: {name}\n   :members:\n   :undoc-members:\n"
                f"   :inherited-members: {', '.join([*_GNU_RADIO_CLASSES, *bases])}"
                + "\n   :exclude-members: start, stop, work" * issubclass(value, gr.sync_block)
                + "".join(f"\n\n   It also has the members of :class:`{base}`." for base in bases)
            )


class PythonReference(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        text = ""
        for package in _packages():
            entries = "\n\n".join(_entries(package))
            text += f"## {package.__name__}\n\n```{{eval-rst}}\n{entries}\n```\n\n"
        return self.parse_text_to_nodes(text, allow_section_headings=True)


def _list_arguments(
    app: Sphinx, what: str, name: str, value: Any, _: Any, lines: list[str]
) -> None:
    """Turns the docstrings' lines of the form "name: meaning" into a list."""
    converted: list[str] = []
    in_list = False
    for line in (line.replace("|", r"\|") for line in lines):
        follows_a_break = bool(converted) and converted[-1][-1:] in ("", ":")
        if (argument := _ARGUMENT.fullmatch(line)) and (follows_a_break or in_list):
            converted += ["", f"- **{argument[1]}**: {argument[2]}"]
            in_list = True
        else:
            in_list = in_list and bool(line)
            converted.append(f"  {line.lstrip()}" if in_list else line)
    lines[:] = converted


def _shorten_types(*arguments: Any) -> tuple[str | None, ...]:
    """Drops the private modules' names from a signature and its return type."""
    private = r"(gnuradio\.ris\.)?\b(\w+\.)*_\w+\.|self: [\w.]+(, )?"
    return tuple(text and re.sub(private, "", text) for text in arguments[-2:])


def _keep_built_in_types(app: Sphinx, page: nodes.document) -> None:
    """Stops Sphinx from linking the type `bytes` to some class's attribute of that name."""
    for reference in page.findall(addnodes.pending_xref):
        if hasattr(builtins, reference["reftarget"]):
            reference.attributes.pop("refspecific", None)


def setup(app: Sphinx) -> None:
    app.add_directive("python-reference", PythonReference)
    app.connect("autodoc-process-docstring", _list_arguments)
    app.connect("autodoc-process-signature", _shorten_types)
    app.connect("doctree-read", _keep_built_in_types)
