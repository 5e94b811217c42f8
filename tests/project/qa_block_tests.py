"""Every public block has a test script of its own, which a user can copy and run alone."""

import shutil
import sys

from gnuradio import gr, ris

from support import ROOT, completed

SCRIPTS = ROOT / "tests/blocks"
# C++ blocks, hierarchical blocks and Python blocks have no common base class.
BLOCK_BASES = (gr.gr_python.basic_block, gr.hier_block2, gr.gateway.gateway_block)


def test_every_public_block_has_its_script():
    public = {
        name: getattr(module, name) for module in (ris, ris.hardware) for name in module.__all__
    }
    names = {
        name
        for name, value in public.items()
        if isinstance(value, type) and issubclass(value, BLOCK_BASES)
    }
    # These three cover the three base classes.
    assert names >= {"qrm_modulator", "stokes_parameters", "controller"}
    for name in sorted(names):
        assert (SCRIPTS / f"qa_{name}.py").read_text().endswith(f"gr_unittest.run(qa_{name})\n")


def test_a_copied_script_runs_alone_and_leaves_no_files(tmp_path):
    script = tmp_path / "qa_qrm_detector.py"
    shutil.copy(SCRIPTS / script.name, script)
    done = completed([sys.executable, script], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Ran 2 tests" in done.stderr
    assert list(tmp_path.iterdir()) == [script]
