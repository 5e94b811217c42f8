"""Drawing a surface's pattern with Qt."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui, QtWidgets

_LINE = 22  # This is the height of a line of text, in pixels.
_CENTRED = QtCore.Qt.AlignCenter


def colours(values: NDArray[Any]) -> NDArray[np.uint8]:
    """Maps complex values to RGB, with phase as hue and magnitude as brightness.

    Boolean values become light grey (True) or dark grey (False).
    """
    if values.dtype == bool:
        return np.repeat(np.where(values, 235, 60).astype(np.uint8)[..., None], 3, -1)
    values = np.nan_to_num(values, posinf=0, neginf=0)[..., None]
    wheel = 0.55 + 0.42 * np.cos(np.angle(values) - 2 * np.pi * np.arange(3) / 3)
    return np.asarray(255 * wheel * np.minimum(abs(values), 1), np.uint8)


class PatternWidget(QtWidgets.QWidget):
    # Any thread may emit this signal to set the redraw period, in milliseconds.
    interval_wanted = QtCore.pyqtSignal(int)

    def __init__(self, picture: Callable[[], tuple[dict[str, Any], str]], title: str) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise ValueError("a pattern sink needs a QApplication: set Generate Options to QT GUI")
        super().__init__()
        self._picture, self._title = picture, title
        self.setMinimumSize(260, 220)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        timer = QtCore.QTimer(self)
        timer.timeout.connect(self.update)
        self.interval_wanted.connect(timer.start)

    def paintEvent(self, _event: QtGui.QPaintEvent) -> None:
        panels, caption = self._picture()
        with QtGui.QPainter(self) as painter:
            painter.drawText(0, 0, self.width(), _LINE, _CENTRED, self._title)
            if not panels:
                painter.drawText(self.rect(), _CENTRED | QtCore.Qt.TextWordWrap, caption)
                return
            width, bottom = self.width() // len(panels), self.height() - 3 * _LINE
            for k, (name, values) in enumerate(panels.items()):
                room = QtCore.QRect(k * width + 6, 2 * _LINE, width - 12, bottom - 2 * _LINE)
                used = _draw_grid(painter, values, room)
                painter.drawText(room.x(), used.y() - _LINE, room.width(), _LINE, _CENTRED, name)
            painter.drawText(0, bottom, self.width(), _LINE, _CENTRED, caption)
            if values.dtype != bool:
                self._draw_key(painter, bottom + _LINE)

    def _draw_key(self, painter: QtGui.QPainter, top: int) -> None:
        bar = QtCore.QRect(self.width() // 2 - 100, top + 6, 200, _LINE - 8)
        painter.drawImage(bar, _image(np.exp(1j * np.linspace(-np.pi, np.pi, 200))[None]))
        marks = {bar.left(): "-180°", bar.center().x(): "phase 0°", bar.right(): "180°"}
        for x, text in marks.items():
            painter.drawText(x - 40, top + _LINE, 80, _LINE, _CENTRED, text)


def _image(values: NDArray[Any]) -> QtGui.QImage:
    rows, columns = values.shape
    pixels = colours(values).tobytes()
    return QtGui.QImage(pixels, columns, rows, 3 * columns, QtGui.QImage.Format_RGB888).copy()


def _draw_grid(painter: QtGui.QPainter, values: NDArray[Any], room: QtCore.QRect) -> QtCore.QRect:
    """Draws the elements as square cells, but keeps a single long row thick enough to see."""
    rows, columns = values.shape
    cell = min(room.width() / columns, room.height() / rows, 60)
    area = QtCore.QRect(0, 0, max(round(cell * columns), 16), max(round(cell * rows), 16))
    area.moveCenter(room.center())
    painter.drawImage(area, _image(values))
    if cell >= 6:
        gap = painter.device().palette().window()
        for column in range(1, columns):
            x = area.x() + round(column * area.width() / columns)
            painter.fillRect(x, area.y(), 1, area.height(), gap)
        for row in range(1, rows):
            y = area.y() + round(row * area.height() / rows)
            painter.fillRect(area.x(), y, area.width(), 1, gap)
    return area
