"""Lays out flowgraphs with Companion's own canvas code, and prints their geometry as JSON.

Run it as a script with a display, and give it the flowgraphs' paths.
"""

import json
import sys
from pathlib import Path

import cairo
import gi
from gnuradio import gr


def load_platform():
    gi.require_version("Gtk", "3.0")
    gi.require_version("PangoCairo", "1.0")
    from gi.repository import Gtk
    from gnuradio.grc.gui.canvas import flowgraph as canvas
    from gnuradio.grc.gui.Platform import Platform

    # A flowgraph asks the application for its main window, only to attach a context menu to it.
    application = Gtk.Application()
    Gtk.Application.get_default = lambda: application
    canvas._ContextMenu = lambda window: None
    # The View menu's options are all on until the application gives them their defaults.
    for action in canvas.Actions.get_actions().values():
        if action.preference_name:
            action.set_active(bool(action.default))
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    platform = Platform(
        version=gr.version(), version_parts=version, prefs=gr.prefs(), install_prefix=gr.prefix()
    )
    platform.build_library()
    return platform


def open_flowgraph(platform, path):
    flowgraph = platform.make_flow_graph(str(path))
    flowgraph.update()
    return flowgraph


def points_along(wire):
    context = cairo.Context(cairo.ImageSurface(cairo.FORMAT_A8, 1, 1))
    wire.draw(context)
    context.append_path(wire._line_path)
    x, y = wire.coordinate
    return [(x + dx, y + dy) for _, (dx, dy) in context.copy_path_flat()]


def geometry(flowgraph):
    boxes = {block.name: block.get_extents() for block in flowgraph.blocks}
    for block in flowgraph.blocks:
        if block.comment:
            boxes[f"{block.name}'s comment"] = block.get_extents_comment()
    wires = [
        {"ends": [wire.source_block.name, wire.sink_block.name], "points": points_along(wire)}
        for wire in flowgraph.connections
    ]
    return {"boxes": boxes, "wires": wires, "errors": flowgraph.get_error_messages()}


if __name__ == "__main__":
    platform = load_platform()
    paths = map(Path, sys.argv[1:])
    print(json.dumps({path.stem: geometry(open_flowgraph(platform, path)) for path in paths}))
