"""The colour bar and the heat map."""

import numpy as np
import pandas as pd
from qtpy.QtCore import QRect, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen
from qtpy.QtWidgets import QSizePolicy, QToolTip, QWidget

from napari_greeda.ui.canvas.colours import Scale
from napari_greeda.ui.controls import tip

_Align = Qt.AlignmentFlag


def to_image(colours: np.ndarray) -> QImage:
    """From a (height, width, 3 or 4) array of shares."""
    pixels = np.ascontiguousarray((colours[..., :3] * 255).round().astype(np.uint8))
    height, width = pixels.shape[:2]
    return QImage(pixels.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888).copy()


class ColourBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.scale: Scale | None = None
        self.setFixedHeight(16)
        self.setToolTip(
            tip("Values beyond the ends take the end colours. Grey means that there is no value.")
        )
        self.hide()

    def show_scale(self, scale: Scale | None) -> None:
        self.scale = scale
        self.setVisible(scale is not None)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.scale is None:
            return
        low, high = number(self.scale.low), number(self.scale.high)
        left, right = (self.fontMetrics().horizontalAdvance(text) + 6 for text in (low, high))
        painter = QPainter(self)
        painter.drawText(self.rect(), _Align.AlignLeft | _Align.AlignVCenter, low)
        painter.drawText(self.rect(), _Align.AlignRight | _Align.AlignVCenter, high)
        ramp = self.scale(np.linspace(self.scale.low, self.scale.high, 256)[None])
        painter.drawImage(self.rect().adjusted(left, 2, -right, -2), to_image(ramp))
        painter.end()


class HeatMap(QWidget):
    """One row a worm and one column a cell, from head to tail."""

    chosen = Signal(int)  # a cell

    def __init__(self) -> None:
        super().__init__()
        self.values = pd.DataFrame()
        self._image = QImage()
        self._cell = 0
        self.setMouseTracking(True)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def show_values(self, values: pd.DataFrame, scale: Scale) -> None:
        """Show a table from `cell_by_worm`."""
        self.values = values
        self._image = to_image(scale(values.to_numpy(float).T))
        self.setFixedHeight(min(12 * len(values.columns), 96) + self.fontMetrics().height())
        self.update()

    def mark(self, cell: int) -> None:
        self._cell = cell
        self.update()

    @property
    def area(self) -> QRect:
        return self.rect().adjusted(0, 0, 0, -self.fontMetrics().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.values.empty:
            return
        painter, area = QPainter(self), self.area
        # Averaged when shrunk, so that no cell or worm falls between two pixels.
        shrunk = self._image.scaled(
            self._image.size().boundedTo(area.size()),
            Qt.AspectRatioMode.IgnoreAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
        painter.drawImage(area, shrunk)
        captions = {
            "head": _Align.AlignLeft,
            "one row a worm": _Align.AlignHCenter,
            "tail": _Align.AlignRight,
        }
        for caption, side in captions.items():
            painter.drawText(self.rect(), side | _Align.AlignBottom, caption)
        width = area.width() / len(self.values)
        painter.setPen(QPen(QColor("white"), 1))
        for place in np.flatnonzero(self.values.index.get_level_values(0) == self._cell).tolist():
            painter.drawRect(QRectF(place * width - 1, 0, width + 2, area.height() - 1))
        painter.end()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if place := self._place(event):
            (cell, name), worm = self.values.index[place[0]], self.values.columns[place[1]]
            text = f"Cell {cell} {name} in {worm}: {number(self.values.iat[place]) or 'missing'}"
            QToolTip.showText(self.mapToGlobal(event.pos()), tip(text), self)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if place := self._place(event):
            self.chosen.emit(int(self.values.index[place[0]][0]))

    def _place(self, event: QMouseEvent) -> tuple[int, int] | None:
        point, area = event.pos(), self.area
        if self.values.empty or not area.contains(point):
            return None
        cells, worms = self.values.shape
        return point.x() * cells // area.width(), point.y() * worms // area.height()


def number(value: float) -> str:
    """Three or more significant digits, without an exponent for the intensities of a 16-bit camera."""
    return "" if pd.isna(value) else f"{value:.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.3g}"
