"""The block that shows a surface's pattern. Qt is loaded only when one is made."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _ris
from ._python_block import PythonBlock

_CODEBOOK = pmt.intern("ris_codebook")


class pattern_sink(PythonBlock):
    """Shows the latest pattern of its input, on the surface or the mirrors of `scheme`.

    It takes the pattern stream with its `ris_codebook` tags. An element's hue is the phase of its
    reflection, and its brightness the magnitude. `widget` is redrawn every `update_time` seconds,
    and needs a running QApplication.
    """

    def __init__(self, scheme: _ris.scheme, *, title: str = "", update_time: float = 0.2) -> None:
        if not isinstance(scheme, _ris.scheme):
            raise ValueError(f"`scheme` must be a scheme, such as ris.qrm, but is {scheme!r}")
        from ._pattern_widget import PatternWidget

        super().__init__("ris_pattern_sink", [np.int32])
        self._latest = latest = _Latest(scheme)
        self.widget = PatternWidget(latest.picture, title)
        self.set_update_time(update_time)

    def set_update_time(self, update_time: float) -> None:
        if not 0.01 <= update_time <= 3600:
            raise ValueError(
                f"`update_time` must be from 0.01 to 3600 seconds, but is {update_time}"
            )
        self.widget.interval_wanted.emit(round(1000 * update_time))

    def work(self, input_items: list[NDArray[np.int32]], output_items: Any) -> int:
        [patterns] = input_items
        tags = self.get_tags_in_window(0, 0, len(patterns), _CODEBOOK)
        codebook = (
            max(tags, key=lambda tag: int(tag.offset)).value if tags else self._latest.slot[0]
        )
        self._latest.slot = codebook, int(patterns[-1])
        return len(patterns)


class _Latest:
    """What the stream's thread leaves for Qt's, which does all the work on it."""

    def __init__(self, scheme: _ris.scheme) -> None:
        self._scheme = scheme
        self.slot: tuple[Any, int] = None, 0

    def picture(self) -> tuple[dict[str, NDArray[Any]], str]:
        """Coefficients by panel as (rows, columns), or mirrors as booleans, and a caption."""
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
