"""The directive `python-reference`, which lists every public name with its docstring."""

import ast
import inspect
import re
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from gnuradio import ris
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

# A block's members from GNU Radio, and those that only its scheduler calls, are left out.
_GNU_RADIO_CLASSES = "object, basic_block, block, sync_block, gateway_block, hier_block2"
_SCHEDULER_METHODS = "post, start, stop, work"
_ARGUMENT = re.compile(r"(\w+(?:, \w+)*): (.*)")


def _packages() -> list[ModuleType]:
    members = (getattr(ris, name) for name in ris.__all__)
    return [ris, *filter(inspect.ismodule, members)]


def _public_bases(kind: type) -> list[str]:
    public = [getattr(package, name) for package in _packages() for name in package.__all__]
    return [base.__name__ for base in kind.__mro__[1:] if base in public]


def _entries(package: ModuleType) -> Iterator[str]:
    """Yields autodoc's directive for each of the package's classes and functions."""
    yield f".. automodule:: {package.__name__}"
    for name in sorted(package.__all__, key=str.lower):
        value = getattr(package, name)
        if callable(value) and not value.__doc__:
            logging.getLogger(__name__).warning(f"{package.__name__}.{name} has no docstring")
        if inspect.isclass(value):
            bases = _public_bases(value)
            yield (
                f".. autoclass:: {name}\n   :members:\n   :undoc-members:\n"
                f"   :inherited-members: {', '.join([_GNU_RADIO_CLASSES, *bases])}\n"
                f"   :exclude-members: {_SCHEDULER_METHODS}"
            )
            yield from (f"   It also has the members of :class:`{base}`." for base in bases)
        elif callable(value):
            yield f".. autofunction:: {name}"


class PythonReference(SphinxDirective):
    def run(self) -> Any:
        text = ""
        for package in _packages():
            entries = "\n\n".join(_entries(package))
            text += f"## {package.__name__}\n\n```{{eval-rst}}\n{entries}\n```\n\n"
        return self.parse_text_to_nodes(text, allow_section_headings=True)


def _list_arguments(*event: Any) -> None:
    """Turns a docstring's lines of the form "name: meaning" into a list."""
    lines, converted, in_list = event[-1], list[str](), False
    for line in (line.replace("|", r"\|") for line in lines):
        follows_a_break = bool(converted) and converted[-1][-1:] in ("", ":")
        if (argument := _ARGUMENT.fullmatch(line)) and (follows_a_break or in_list):
            converted += ["", f"- **{argument[1]}**: {argument[2]}"]
            in_list = True
        else:
            in_list = in_list and bool(line)
            converted.append(f"  {line.lstrip()}" if in_list else line)
    lines[:] = converted


def _drop_types(*event: Any) -> tuple[str, None] | None:
    """Keeps only a signature's names and defaults, since NumPy's types fill whole lines."""
    if not (signature := event[-2]):
        return None
    function: Any = ast.parse(f"def _{signature.replace('<factory>', '...')}: ...").body[0]
    arguments = function.args
    arguments.args = [each for each in arguments.args if each.arg != "self"]
    for each in ast.walk(arguments):
        if isinstance(each, ast.arg):
            each.annotation = None
    return f"({ast.unparse(arguments)})", None


def setup(app: Sphinx) -> None:
    app.add_directive("python-reference", PythonReference)
    app.connect("autodoc-process-docstring", _list_arguments)
    app.connect("autodoc-process-signature", _drop_types)
