"""Scene files and scenes that several tests use."""

from gnuradio import ris
from gnuradio.ris.scenes import PathModel, Paths, PlacedSurface, Scene, Transmitter, User

from support import ROOT

OFFICE = ROOT / "examples/office.toml"
WAVELENGTH = 299_792_458 / 3.5e9
PLAIN = """frequency = 3.5e9
noise_dbm = -90

[transmitter]
position = [3, -1, 0]
power_dbm = -5

[[surfaces]]
rows = 4
columns = 6
phase_levels = 2

[[users]]
position = [3, 4, 0.5]
"""
SECOND_SURFACE = """
[[surfaces]]
position = [4, 7, 1]
orientation_deg = [-90, -10, 0]
rows = 2
columns = 6
phase_levels = 2
"""


def saved_scene(folder, text=PLAIN, name="scene.toml"):
    (path := folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def grid(rows=4, columns=6, **elements):
    return ris.surface(rows, columns, frequency=3.5e9, **elements)


def two_surfaces(first=None, second=None, **paths):
    surfaces = [
        PlacedSurface(first or grid()),
        PlacedSurface(second or grid(2, 3), (4, 7, 1), (-90, -10, 0)),
    ]
    users = [User((3, 4, 0.5), antennas=2), User((5, 2, -1))]
    paths = Paths(**{"direct": PathModel(gain_db=-20)} | paths)
    return Scene(Transmitter((3, -1, 0), antennas=2), surfaces, users, paths)
