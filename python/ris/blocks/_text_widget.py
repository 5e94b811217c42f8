"""Showing a line of text that changes, with Qt."""

from collections.abc import Callable

from PyQt5 import QtCore, QtWidgets

_REDRAW_MS = 200


class TextWidget(QtWidgets.QLabel):
    """A label that shows `title` and the text from `read()`, which Qt's GUI thread polls."""

    def __init__(self, read: Callable[[], str], title: str) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise ValueError("a display needs a QApplication: set Generate Options to QT GUI")
        super().__init__()
        self._read, self._title = read, f"{title}: " if title else ""
        self.setTextFormat(QtCore.Qt.PlainText)
        timer = QtCore.QTimer(self)
        timer.timeout.connect(self.refresh)
        timer.start(_REDRAW_MS)
        self.refresh()

    def refresh(self) -> None:
        self.setText(self._title + self._read())
