"""The block that displays a surface's pattern. Qt is imported only when the block is created."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _ris
from .._checks import check_range, check_type
from ._python_block import PythonBlock

_CODEBOOK = pmt.intern("ris_codebook")


class pattern_sink(PythonBlock):
    """Displays the latest pattern of its input stream on the surface or the mirrors of `scheme`.

    The input is the pattern stream with its `ris_codebook` tags. An element's hue shows the phase
    of its reflection coefficient, and its brightness shows the magnitude. `widget` is redrawn every
    `update_time` seconds, and needs a running QApplication.
    """

    def __init__(self, scheme: _ris.scheme, *, title: str = "", update_time: float = 0.2) -> None:
        check_type("scheme", scheme, _ris.scheme, "a scheme, such as ris.qrm")
        from ._pattern_widget import PatternWidget

        super().__init__("ris_pattern_sink", [np.int32])
        self._latest = latest = _Latest(scheme)
        self.widget = PatternWidget(latest.picture, title)
        self.set_update_time(update_time)

    def set_update_time(self, update_time: float) -> None:
        """Sets the time between two redraws, in seconds."""
        check_range("update_time", update_time, 0.01, 3600, "seconds")
        self.widget.interval_wanted.emit(round(1000 * update_time))

    def work(self, input_items: list[NDArray[np.int32]], output_items: Any) -> int:
        [patterns] = input_items
        tags = self.get_tags_in_window(0, 0, len(patterns), _CODEBOOK)
        latest = max(tags, key=lambda tag: int(tag.offset), default=None)
        codebook = latest.value if latest else self._latest.slot[0]
        self._latest.slot = codebook, int(patterns[-1])
        return len(patterns)


class _Latest:
    """The latest codebook tag and pattern. The block stores them, and Qt's thread draws them."""

    def __init__(self, scheme: _ris.scheme) -> None:
        self._scheme = scheme
        self.slot: tuple[Any, int] = None, 0

    def picture(self) -> tuple[dict[str, NDArray[Any]], str]:
        """Returns the panels to draw, keyed by title, and a caption.

        A panel holds reflection coefficients shaped (rows, columns), or boolean mirror states
        shaped (antennas, mirrors). If nothing can be drawn, the caption says why.
        """
        (tag, pattern), surface = self.slot, self._scheme.surface
        if tag is None:
            return {}, "No ris_codebook tag has come yet"
        try:
            codebook = _ris.codebook.from_pmt(tag)
            coefficients = codebook._coefficients_of(pattern)
        except ValueError as error:
            return {}, str(error)
        caption = f"Pattern {pattern} of {len(codebook)}"
        if len(coefficients) != (self._scheme.elements if surface else 0):
            return {}, "The patterns are of another scheme"
        if surface is None:
            mirrors = max(1, self._scheme.elements.bit_length() - 1)
            states = codebook.settings[pattern][:, None] >> np.arange(mirrors)[::-1] & 1
            return {"A row of mirrors an antenna; light is on": states.astype(bool)}, caption
        planes = coefficients.reshape(-1, surface.rows, surface.columns)
        return dict(zip(("V", "H") if len(planes) == 2 else ("",), planes, strict=True)), caption
