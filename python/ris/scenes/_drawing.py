"""Drawing a scene from above."""

from typing import Any

import numpy as np

from .. import _ris
from .._numerics import Floats

_SURFACE, _INK = "#e69f00", "black"
_MARGIN = 0.12  # This is the margin around the drawing, as a fraction of its larger side.
_ARROW_POINTS = 26
_SIDES = {
    (0, 1): {"ha": "center", "va": "bottom"},
    (0, -1): {"ha": "center", "va": "top"},
    (1, 0): {"ha": "left", "va": "center"},
    (-1, 0): {"ha": "right", "va": "center"},
}


def draw_floor_plan(scene: Any, axes: Any) -> Any:
    """Draws a floor plan, with a name and a direction arrow on each antenna and surface.

    Heights are shown too, unless they are all equal.
    """
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.gca()
    draw_parts(scene, axes)
    centres, parts = centres_of(scene), [scene.transmitter, *scene.surfaces, *scene.users]
    is_level = len({centre[2] for centre in centres.values()}) == 1
    for (name, centre), part in zip(centres.items(), parts, strict=True):
        facings = _facings(scene, part)
        for facing in facings:
            _draw_arrow(axes, centre, facing, _SURFACE if name.startswith("surface") else _INK)
        notes = [f"{part.count} users"] if getattr(part, "count", 1) > 1 else []
        notes += [] if is_level else [f"z = {centre[2]:g} m"]
        # The name goes on the side that is farthest from the arrows.
        x, y = min(_SIDES, key=lambda side: max(float(facing[:2] @ side) for facing in facings))
        place = {"xytext": (11 * x, 11 * y), "textcoords": "offset points", **_SIDES[x, y]}
        axes.annotate("\n".join([name, *notes]), centre[:2], fontsize=8, **place)
    (left, bottom), (right, top) = floor_of(scene)
    axes.update_datalim([(left, bottom), (right, top)])
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", "datalim")
    axes.autoscale_view()
    axes.grid(alpha=0.3)
    return axes


def draw_parts(scene: Any, axes: Any) -> None:
    """Draws the surfaces to scale, the transmitter, the users, and the users' areas of movement."""
    from matplotlib.patches import Circle, Rectangle

    for k, each in enumerate(scene.surfaces):
        x, y, _ = _corners(each)[[0, 1, 2, 3, 0]].T
        # The square marker keeps a surface visible on a large floor. Only the first surface gets a
        # legend entry, because Matplotlib skips labels that start with "_".
        axes.plot(x, y, "s-", color=_SURFACE, linewidth=4, markersize=3, label="_" * k + "surface")
    look = {"color": _INK, "markersize": 9, "linestyle": ""}
    axes.plot(*scene.transmitter._centre[:2], "^", mfc="white", label="transmitter", **look)
    x, y, _ = np.transpose([user._centre for user in scene.users])
    axes.plot(x, y, "o", mfc="white", label="user", **look)
    for user in scene.users:
        centre, sides = user._centre[:2], np.array(user.box[:2])
        area = Circle(centre, user.radius) if user.radius else Rectangle(centre - sides / 2, *sides)
        area.set(facecolor="0.9", edgecolor="0.5", linestyle="--", zorder=0)
        axes.add_patch(area)


def centres_of(scene: Any) -> dict[str, Floats]:
    """Returns the centre of the transmitter, of each surface and of each user, by their names."""
    centres = {"transmitter": scene.transmitter._centre}
    centres |= {f"surface {k}": np.array(each.position) for k, each in enumerate(scene.surfaces)}
    return centres | {f"user {k}": each._centre for k, each in enumerate(scene.users)}


def floor_of(scene: Any) -> tuple[Floats, Floats]:
    """Returns the lowest and the highest (x, y) of a rectangle around the scene, with a margin."""
    points = [scene.transmitter._centre, *(p for each in scene.surfaces for p in _corners(each))]
    for user in scene.users:
        reach = user.radius + np.array(user.box) / 2
        points += [user._centre - reach, user._centre + reach]
    low, high = np.min(points, 0)[:2], np.max(points, 0)[:2]
    margin = _MARGIN * (high - low).max()
    return low - margin, high + margin


def _corners(placed: Any) -> Floats:
    (across, down), (_, right, up) = placed.surface.pitch, _ris.surface_axes(placed)
    halves = [right * across * placed.surface.columns / 2, up * down * placed.surface.rows / 2]
    return np.asarray(placed.position + np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)]) @ halves)


def _facings(scene: Any, part: Any) -> list[Floats]:
    """Returns a surface's normal, or the directions in which an antenna points."""
    if hasattr(part, "surface"):
        return [_ris.surface_axes(part)[0]]
    aims = [part.aim] if part.aim else [each.position for each in scene.surfaces]
    return [step / np.linalg.norm(step) for step in np.subtract(aims, part._centre)]


def _draw_arrow(axes: Any, start: Floats, direction: Floats, colour: str) -> None:
    """Draws a unit vector as seen from above, in a size that does not depend on the scale."""
    tip = {"xytext": tuple(_ARROW_POINTS * direction[:2]), "textcoords": "offset points"}
    axes.annotate("", start[:2], arrowprops={"arrowstyle": "<|-", "color": colour}, **tip)
