"""Measuring what the five sources claim, and the report on it."""

from . import _dpolsk, _kmeans, _qrm, _ssk, _stcm
from ._lab import Lab
from ._report import report

__all__ = ["SOURCES", "Lab", "report"]

SOURCES = {
    "qrm": _qrm.chapter,
    "dpolsk": _dpolsk.chapter,
    "stcm": _stcm.chapter,
    "kmeans": _kmeans.chapter,
    "ssk": _ssk.chapter,
}
