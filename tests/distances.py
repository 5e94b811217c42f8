"""Measures the minimum distance of the constellations of a one-bit board in line of sight.

`./run python tests/distances.py` prints the table in docs/reference/qam.md.
"""

import csv

import numpy as np
from gnuradio import ris
from tone import BOARD, focused_amplitude, placed, print_row

from support import ROOT, bits_of

with (ROOT / "tests/data/one-bit-distances.csv").open() as table:
    ROWS = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(table)]


def points_of(scheme, state, known=None):
    """Returns each label's received point, if the patterns are designed for the state `known`."""
    book, width = scheme._design(known or state), scheme.bits_per_symbol
    [carriers], patterns = scheme.modulate(book, bits_of(np.arange(1 << width), width).ravel())
    responses = book.coefficients.astype(complex) @ state.cascade.ravel()
    return (state.direct.item() + responses)[patterns] * carriers


def least_distance(points):
    return abs(points[:, None] - points)[np.triu_indices(len(points), 1)].min()


def distance_db(scheme, row):
    """Returns the minimum distance for a row's geometry, in dB relative to the focused signal."""
    cascade = placed(BOARD, row["distance_m"], row["source_deg"], row["target_deg"])
    distance = least_distance(points_of(scheme, ris.channel_state(cascade)))
    return 20 * np.log10(max(distance / focused_amplitude(BOARD, cascade.ravel()), 1e-9))


def cell(scheme, bits):
    found = np.array([distance_db(scheme, row) for row in ROWS if row["bits"] == bits])
    apart = found[found > -100]
    text = f"{apart.min():.1f} to {apart.max():.1f}".replace("-", "\N{MINUS SIGN}")
    return text + f", and points coincide in {len(found) - len(apart)}" * (len(apart) < len(found))


if __name__ == "__main__":
    print_row("Bits", "QRM, `--axis fixed`", "QRM, `--axis best`", "`qam`")
    for count in (1, 2, 3, 4):
        qrms = (ris.qrm(BOARD, ris_bits=count, axis=axis) for axis in ("fixed", "best"))
        print_row(str(count), *(cell(each, count) for each in (*qrms, ris.qam(BOARD, bits=count))))
