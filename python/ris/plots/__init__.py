"""Plots of error rates, constellations, elements and beams. None needs a screen."""

from ._campaigns import plot_campaign, plot_track
from ._coverage import plot_coverage, plot_floor_plan
from ._curves import QUANTITIES, RATE_QUANTITIES, draw_curve, draw_points, finish, styles
from ._figures import (
    DARK,
    LIGHT,
    blank_figure,
    check_plot_path,
    draw_clusters,
    draw_plane,
    new_figure,
    plot_clusters,
    save,
    set_title,
)
from ._measurements import plot_fit, plot_search
from ._results import WIDTHS, check_series, draw_results, plot_results
from ._surfaces import plot_beams, plot_element
