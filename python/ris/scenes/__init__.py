"""A transmitter, surfaces and users in space. `ris.files.read_scene` reads them from a file."""

from ._drawing import centres_of, draw_parts, floor_of
from ._placement import (
    SPEED_OF_LIGHT,
    at_angle,
    bearing,
    check_angles,
    checked_distances,
    elevation_of,
    in_direction,
    in_line_of_sight,
    scene_at_angles,
)
from ._scene import PathModel, Paths, PlacedSurface, Scene, Transmitter, User

__all__ = ["PathModel", "Paths", "PlacedSurface", "Scene", "Transmitter", "User"]
