"""The examples on Companion's canvas: they use every block, and each is visible at a glance."""

import itertools
import json
import sys
from pathlib import Path

import pytest
import yaml

from support import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))

# What a window of 1600 x 900 pixels leaves for the canvas, beside the block tree and above the
# console. With DejaVu Sans the examples stay 24 pixels short of it, which allows for other fonts.
CANVAS_WIDTH, CANVAS_HEIGHT = 1370, 665


def test_every_block_is_in_an_example():
    offered = {yaml.safe_load(path.read_text())["id"] for path in (ROOT / "grc").iterdir()}
    used = {each["id"] for path in EXAMPLES for each in yaml.safe_load(path.read_text())["blocks"]}
    assert offered - used == set()


def test_every_example_is_in_the_manual():
    page = (ROOT / "docs/reference/examples.md").read_text()
    assert [path.name for path in EXAMPLES if f"`{path.name}`" not in page] == []


def overlap(one, other):
    """Says whether two boxes, each given as left, top, right and bottom, share any area."""
    return all(one[axis] < other[axis + 2] and other[axis] < one[axis + 2] for axis in (0, 1))


def faults_in(layout):
    boxes = layout["boxes"]
    yield from layout["errors"]
    for name, (left, top, right, bottom) in boxes.items():
        if min(left, top) < 0 or right > CANVAS_WIDTH or bottom > CANVAS_HEIGHT:
            yield f"{name} is not all visible"
    for one, other in itertools.combinations(boxes, 2):
        if overlap(boxes[one], boxes[other]):
            yield f"{one} overlaps {other}"
    for wire, name in itertools.product(layout["wires"], boxes):
        pieces = [
            (min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))
            for (x0, y0), (x1, y1) in itertools.pairwise(wire["points"])
        ]
        if name not in wire["ends"] and any(overlap(piece, boxes[name]) for piece in pieces):
            yield f"the wire from {' to '.join(wire['ends'])} runs through {name}"


def test_every_example_fits_the_window_without_overlaps_or_errors(in_folder):
    """This is one test, because Companion takes a second to load its blocks."""
    pytest.importorskip("gi", reason="this Companion has no GTK canvas")
    script = Path(__file__).with_name("measure_canvas.py")
    done = in_folder("xvfb-run", "-a", sys.executable, script, *EXAMPLES)
    layouts = json.loads(done.stdout.splitlines()[-1])
    assert list(layouts) == [path.stem for path in EXAMPLES]
    faults = [f"{name}: {fault}" for name in layouts for fault in faults_in(layouts[name])]
    assert not faults, "\n".join(faults)
