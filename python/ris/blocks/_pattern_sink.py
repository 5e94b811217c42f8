"""The block that displays a surface's pattern. Qt is imported only when the block is created."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _ris
from .._checks import check_range, check_type
from .._states import control_count
from ._python_block import PythonBlock

_CODEBOOK = pmt.intern("ris_codebook")


class pattern_sink(PythonBlock):
    """Displays the latest pattern of its input on the surface or the mirrors of `scheme`.

    The input is the pattern stream with its `ris_codebook` tags. The message port `pattern` accepts
    the same messages as the reflector block: a u8vector of state indices, or a vector of reflection
    coefficients. If `scheme` is a surface, the block has the message port but no stream input.

    An element's hue shows the phase of its reflection coefficient, and its brightness shows the
    magnitude. `widget` is redrawn every `update_time` seconds, and needs a running QApplication.
    """

    def __init__(
        self, scheme: _ris.scheme | _ris.surface, *, title: str = "", update_time: float = 0.2
    ) -> None:
        kinds = _ris.scheme, _ris.surface
        check_type("scheme", scheme, kinds, "a scheme, such as ris.qrm, or a surface")
        from ._pattern_widget import PatternWidget

        super().__init__("ris_pattern_sink", [np.int32] * isinstance(scheme, _ris.scheme))
        self._latest = latest = _Latest(scheme)
        self._on_message("pattern", latest.take)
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
        self._latest.slot, self._latest.message = (codebook, int(patterns[-1])), None
        return len(patterns)


class _Latest:
    """The latest codebook tag and pattern, and the coefficients of any message that came later.

    The block stores them, and Qt's thread draws them.
    """

    def __init__(self, scheme: _ris.scheme | _ris.surface) -> None:
        self._scheme = scheme if isinstance(scheme, _ris.scheme) else None
        self._surface = scheme.surface if isinstance(scheme, _ris.scheme) else scheme
        self.slot: tuple[Any, int] = None, 0
        self.message: NDArray[Any] | None = None

    def take(self, message: Any) -> None:
        if (surface := self._surface) is None:
            raise ValueError("RF mirrors take no pattern of a surface")
        vector = pmt.cdr(message) if pmt.is_pair(message) else message
        if not (pmt.is_u8vector(vector) or pmt.is_c32vector(vector) or pmt.is_c64vector(vector)):
            raise ValueError("it must be a u8vector of states, or a vector of complex coefficients")
        values, count = pmt.to_python(vector), control_count(surface)
        if len(values) != count:
            raise ValueError(f"it must have {count} values, but has {len(values)}")
        if pmt.is_u8vector(vector):
            if surface.states is None or values.max() >= len(surface.states):
                raise ValueError(f"the surface has no state {values.max()}")
            values = surface.states[values]
        self.message = values

    def picture(self) -> tuple[dict[str, NDArray[Any]], str]:
        """Returns the panels to draw, keyed by title, and a caption.

        A panel holds reflection coefficients shaped (rows, columns), or boolean mirror states
        shaped (antennas, mirrors). If nothing can be drawn, the caption says why.
        """
        (tag, pattern), message, surface = self.slot, self.message, self._surface
        if surface and message is not None:
            return _panels(message, surface), "The latest message"
        if self._scheme is None:
            return {}, "No pattern has come yet"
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
        return _panels(coefficients, surface), caption


def _panels(coefficients: NDArray[Any], surface: _ris.surface) -> dict[str, NDArray[Any]]:
    planes = coefficients.reshape(-1, surface.rows, surface.columns)
    return dict(zip(("V", "H") if len(planes) == 2 else ("",), planes, strict=True))
