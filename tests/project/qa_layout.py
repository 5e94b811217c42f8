"""Tests that `_ris.pyi` matches the bindings, and that a command imports only what it needs."""

import ast
import sys

import pytest
from gnuradio.ris import _ris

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
