"""Tests the Qt block by its pixels, in a separate process that keeps Qt out of other tests."""

import os
import subprocess
import sys

import pytest

from support import ROOT

PREAMBLE = """
import numpy as np
from gnuradio import ris
from PyQt5 import Qt
from support import run_block, tag

def pixels(scheme, codebook, patterns):
    sink = ris.pattern_sink(scheme, title="<b>$x$")
    tags = [tag(0, "ris_codebook", codebook.to_pmt())] if codebook else []
    run_block(sink, [np.array(patterns, np.int32)], tags)
    sink.widget.resize(400, 400)
    image = sink.widget.grab().toImage().convertToFormat(Qt.QImage.Format_RGB888)
    rows = np.frombuffer(image.bits().asstring(400 * 1200), np.uint8).reshape(400, 400, 3)
    return rows.astype(int), sink._latest.picture()
"""
APPLICATION = "application = Qt.QApplication([])\n"
CASES = {
    "elements lie row by row, with phase as hue and magnitude as brightness": """
scheme, third = ris.qrm(ris.surface(2, 2), ris_bits=1), np.exp(2j * np.pi / 3)
shown, _ = pixels(scheme, ris.codebook([[1] * 4, [1, third, third**2, 0.3]]), [0] * 9999 + [1])
cells = [shown[y, x] for y in (160, 220) for x in (170, 230)]
assert [cell.argmax() for cell in cells] == [0, 1, 2, 0], cells
assert abs(cells[3] - 0.3 * cells[0]).max() < 2
""",
    "two polarizations get a panel each": """
scheme = ris.dpolsk(ris.surface(1, 1, polarizations=2))
shown, _ = pixels(scheme, ris.codebook([[1, -1]], 2), [0])
assert shown[190, 100, 0] > 200 > 60 > shown[190, 300, 0]
""",
    "mirrors show their states' bits": """
scheme, channel = ris.stcm(mirrors=2), ris.mirror_channel(mirrors=2)
shown, _ = pixels(scheme, scheme.design(channel.state()), [0b10_01])
assert [shown[y, x, 0] > 128 for y in (160, 220) for x in (170, 230)] == [1, 0, 0, 1]
""",
    "what cannot be drawn is said in words": """
scheme = ris.qrm(ris.surface(2, 2), ris_bits=1)
for book, pattern, words in [(None, 0, "No ris_codebook"), (ris.codebook([[1] * 4]), -7, "is -7"),
                             (ris.codebook([[1] * 5]), 0, "another scheme")]:
    assert words in pixels(scheme, book, [pattern])[1][1]
""",
}


def python(script):
    return subprocess.run(
        [sys.executable, "-c", PREAMBLE + script],
        cwd=ROOT / "tests",
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        timeout=60,
    )


@pytest.mark.parametrize("case", CASES)
def test_the_picture(case):
    done = python(APPLICATION + CASES[case])
    assert done.returncode == 0, done.stderr


def test_without_an_application_it_is_refused_and_does_not_abort():
    done = python("ris.pattern_sink(ris.stcm())")
    assert (done.returncode, "needs a QApplication" in done.stderr) == (1, True)
