"""Tests the stub of the bindings, what imports what, and the units of `frame_length`."""

import ast
import inspect
import re
import sys

import pytest
from gnuradio import ris
from gnuradio.ris import _ris

from front_doors import trespasses
from interface import parameters
from support import ROOT, completed


def stubbed_functions():
    for node in ast.parse((ROOT / "python/ris/_ris.pyi").read_text()).body:
        owner = getattr(_ris, node.name) if isinstance(node, ast.ClassDef) else _ris
        for function in node.body if isinstance(node, ast.ClassDef) else [node]:
            # Each scheme's keyword arguments are checked against its description instead.
            if isinstance(function, ast.FunctionDef) and not function.args.kwarg:
                bound = getattr(owner, function.name)
                yield pytest.param(function.args, bound, id=f"{owner.__name__}.{function.name}")


@pytest.mark.parametrize(("stub", "bound"), list(stubbed_functions()))
def test_the_stub_names_the_arguments_that_the_binding_has(stub, bound):
    """stubtest, which `./run lint` runs, cannot see the signatures of pybind11's functions."""
    unnamed = [each for each in stub.posonlyargs if each.arg != "self"]
    named = [each.arg for each in stub.args + stub.kwonlyargs if each.arg != "self"]
    real = [
        word.partition(":")[2].partition("=")[0] for word in parameters(bound) if word[-1] != "/"
    ]
    assert real == [f"arg{k}" for k in range(len(unnamed))] + named


def modules_after(statement):
    script = f"import sys; from gnuradio.ris.cli import _gr_ris; {statement}; print(*sys.modules)"
    return set(completed([sys.executable, "-c", script]).stdout.splitlines()[-1].split())


def test_the_version_needs_no_command_and_no_radio():
    modules = modules_after("_gr_ris.main(['--version'], standalone_mode=False)")
    assert "gnuradio.ris._ris" in modules
    assert not modules & {"gnuradio.ris.hardware", "gnuradio.ris.files", "rich"}


def test_a_command_imports_neither_the_benchmark_nor_the_report():
    modules = modules_after("_gr_ris.main(['--help'], standalone_mode=False)")
    assert "gnuradio.ris.link" in modules
    assert not modules & {"gnuradio.ris.bench", "gnuradio.ris.report", "matplotlib", "distributed"}


@pytest.mark.parametrize(
    ("statement", "is_allowed"),
    [
        ("from ..beams import steer", True),
        ("from .._checks import check_type", True),
        ("from ._own import _anything", True),
        ("from ..beams._steering import steer", False),
        ("from ..beams import _steering", False),
        ("from ..beams.inner import steer", False),
        ("def late(): import gnuradio.ris.beams._steering", False),
    ],
)
def test_lint_finds_an_import_that_passes_a_front_door(statement, is_allowed, tmp_path):
    for folder in ("beams/inner", "cli"):
        (tmp_path / "ris" / folder).mkdir(parents=True)
    (tmp_path / "ris/cli/_user.py").write_text(statement)
    assert len(list(trespasses(tmp_path / "ris"))) == (not is_allowed)


def test_each_call_with_a_frame_length_states_its_unit():
    packages = [
        ris,
        *(each for name in ris.__all__ if inspect.ismodule(each := getattr(ris, name))),
    ]
    things = [getattr(package, name) for package in packages for name in package.__all__]
    things += [ris.scenes.Scene.channel, ris.schemes.Description.link]
    texts = [
        each.__doc__
        for each in things
        if getattr(each, "__module__", "").startswith("gnuradio.ris")
        and "frame_length" in str(signature_of(each))
    ]
    assert len(texts) > 8
    for text in texts:
        assert re.search(
            r"(slots|symbols)[^.]*frame_length|frame_length[^.]*(slots|symbols)", text
        ), text


def signature_of(thing):
    if inspect.isclass(thing):
        return thing.__init__.__doc__
    return inspect.signature(thing) if inspect.isfunction(thing) else ""


def test_a_sweep_imports_no_driver():
    assert "gnuradio.ris.hardware" not in modules_after("_gr_ris.get_command(None, 'ber')")
