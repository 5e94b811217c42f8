"""Compiling a flowgraph with grcc, and checking the script that it generates."""

import builtins
import re
import shutil
import symtable
import sys
from pathlib import Path


def grcc(in_folder, flowgraph, status=0):
    done = in_folder(sys.executable, shutil.which("grcc"), "-o", ".", flowgraph, status=status)
    if status == 0:
        # A flowgraph that ends by itself needs no throttle, and 3.10.5 has only the old throttle.
        harmless = "flow control|'throttle' is deprecated"
        assert not re.findall(f".*(?:rror|arning(?!.*(?:{harmless}))).*", done.stdout + done.stderr)
        assert not undefined_names(in_folder.folder / f"{Path(flowgraph).stem}.py")
    return done.stdout + done.stderr


def undefined_names(path):
    """Returns the global names that a generated script uses but never defines.

    They arise because Companion omits the `self.` from `variable.attribute` in a callback.
    """
    module = symtable.symtable(path.read_text(), path.name, "exec")

    def used(scope):
        own = {symbol.get_name() for symbol in scope.get_symbols() if symbol.is_global()}
        return own.union(*map(used, scope.get_children()))

    # The stock Function Probe names functools in a line that only a Bokeh flowgraph reaches.
    return used(module) - {*module.get_identifiers(), *dir(builtins), "functools"}
