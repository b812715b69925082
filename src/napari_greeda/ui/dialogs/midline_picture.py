"""A worm's nuclei seen from above, with its midline, which clicks draw anew."""

import numpy as np
from qtpy.QtCore import QPointF, QSize, Qt, Signal
from qtpy.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from qtpy.QtWidgets import QSizePolicy, QWidget
from scipy.spatial import KDTree

_NEARBY = 12  # nuclei, about one slice across a larva
_MARGIN = 36  # pixels
_BACKGROUND, _OWN, _OTHER = QColor("#101216"), QColor(225, 230, 240, 190), QColor(120, 128, 140, 110)
_FOUND, _DRAWN = QColor("#4db2ff"), QColor("#ff9d00")


def view_axes(positions: np.ndarray) -> list[int]:
    """The axes that run into, down and across the picture: as imaged, unless that shows a worm end on."""
    spreads = positions.std(0)
    depth = int(spreads.argmin()) if spreads[0] > 2 * spreads.min() else 0
    return [depth, *(axis for axis in range(3) if axis != depth)]


def with_depth(clicks: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Clicks (down, across) as z, y, x. Each lies as deep as the nuclei around it."""
    axes = view_axes(positions)
    seen = positions[:, axes]
    nearby = seen[KDTree(seen[:, 1:]).query(clicks, list(range(1, min(_NEARBY, len(seen)) + 1)))[1], 0]
    depths, thickness = nearby.mean(1), nearby.std(1)
    # Where the body crosses itself the nuclei lie at two depths, and the clicks before and after tell which.
    clear = thickness <= 1.6 * np.median(thickness)
    along = np.cumsum([0, *np.linalg.norm(np.diff(clicks, axis=0), axis=1)])
    points = np.empty((len(clicks), 3))
    points[:, axes] = np.column_stack([np.interp(along, along[clear], depths[clear]), clicks])
    return points


class MidlinePicture(QWidget):
    redrawn = Signal(object)  # (k, 3) z, y, x from nose to tail; empty if fewer than two points are left

    def __init__(self) -> None:
        super().__init__()
        self._positions, self._own, self._found = np.zeros((1, 3)), np.ones(1, bool), np.empty((0, 2))
        self._axes, self._spacing = [1, 2], 1.0
        self._clicks = np.empty((0, 2))
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(300, 200)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def sizeHint(self) -> QSize:
        return QSize(860, 420)

    def show_worm(self, positions: np.ndarray, own: np.ndarray, found: np.ndarray, drawn: np.ndarray) -> None:
        """All nuclei of a file, of which `own` marks the worm's, and its midlines, which may be empty."""
        self._positions, self._own, self._axes = positions, own, view_axes(positions)[1:]
        self._found, self._clicks = found[:, self._axes], drawn[:, self._axes]
        gaps = KDTree(positions).query(positions, [2])[0]
        self._spacing = float(np.median(gaps)) if len(positions) > 1 else 1.0
        self.update()

    def pixel(self, position: np.ndarray) -> QPointF:
        """Where a point z, y, x is drawn."""
        return self._pixels(position[None, self._axes])[0]

    def _fit(self) -> tuple[float, np.ndarray]:
        """The zoom, and the pixel (down, across) of the origin."""
        seen, size = self._positions[:, self._axes], np.array([self.height(), self.width()])
        zoom = float(np.min((size - 2 * _MARGIN) / np.maximum(np.ptp(seen, axis=0), 1e-9)))
        return zoom, size / 2 - zoom * (seen.min(0) + seen.max(0)) / 2

    def _pixels(self, points: np.ndarray) -> list[QPointF]:
        zoom, origin = self._fit()
        return [QPointF(across, down) for down, across in (origin + zoom * points).tolist()]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            zoom, origin = self._fit()
            click = (np.array([event.pos().y(), event.pos().x()]) - origin) / zoom
            if len(self._clicks) and np.allclose(click, self._clicks[-1]):  # a double click
                return
            self._clicks = np.vstack([self._clicks, click])
        elif event.button() == Qt.MouseButton.RightButton:
            self._clicks = self._clicks[:-1]
        self.update()
        is_line = len(self._clicks) > 1
        self.redrawn.emit(with_depth(self._clicks, self._positions) if is_line else np.empty((0, 3)))

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self.rect(), _BACKGROUND)
        painter.setPen(Qt.PenStyle.NoPen)
        radius = float(np.clip(0.3 * self._spacing * self._fit()[0], 1.5, 8))
        for rows, colour in ((~self._own, _OTHER), (self._own, _OWN)):
            painter.setBrush(colour)
            for centre in self._pixels(self._positions[rows][:, self._axes]):
                painter.drawEllipse(centre, radius, radius)
        self._draw_line(painter, self._found, _FOUND, "head, as found", -14)
        self._draw_line(painter, self._clicks, _DRAWN, "nose, as drawn", 24)
        painter.setBrush(_DRAWN)
        for centre in self._pixels(self._clicks):
            painter.drawEllipse(centre, 2.5, 2.5)

    def _draw_line(self, painter: QPainter, line: np.ndarray, colour: QColor, head: str, below: int) -> None:
        if not len(line):
            return
        pixels = self._pixels(line)
        painter.setPen(QPen(colour, 2))
        painter.setBrush(colour)
        painter.drawPolyline(QPolygonF(pixels))
        painter.drawEllipse(pixels[0], 7, 7)
        width = painter.fontMetrics().horizontalAdvance(head)
        left = float(np.clip(pixels[0].x() - width / 2, 4, self.width() - width - 4))
        corner = QPointF(left, pixels[0].y() + below)
        painter.fillRect(painter.fontMetrics().boundingRect(head).translated(corner.toPoint()), _BACKGROUND)
        painter.drawText(corner, head)
