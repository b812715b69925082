"""Rings, lines and words that show on any background, and that keep out of each other's way."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter, QPainterPath, QPen, QPolygonF

from napari_greeda.ui.canvas.colours import ACCENT

WHITE = "#ffffff"
_HALO = QColor(0, 0, 0, 215)
_ON_WHITE = {WHITE: "#000000", ACCENT: "#b34700"}
_CELL = 3  # pixels of the side of a square that is either taken or free
# Around a point, on the screen: above and below come first, as a worm lies across.
_AROUND = [(math.cos(a), -math.sin(a)) for a in np.radians([60, 120, -60, -120, 90, -90, 25, 155, -25, -155])]


class Pen:
    def __init__(self, painter: QPainter, *, dark: bool) -> None:
        self._dark = dark  # the canvas
        self._painter, device = painter, painter.device()
        self._ratio = device.devicePixelRatioF()
        self._whole = QRectF(0, 0, device.width() / self._ratio, device.height() / self._ratio)
        self._taken = np.zeros((device.height() // _CELL + 1, device.width() // _CELL + 1), bool)
        self._rect = self._whole
        self.written: list[tuple[str, QRectF]] = []

    def keep_within(self, rect: QRectF | None) -> None:
        self._rect = rect or self._whole
        self._painter.setClipRect(self._rect)

    def line(self, points: Sequence[np.ndarray], colour: str = WHITE, width: float = 1.2) -> None:
        shape = QPolygonF([QPointF(point[0], point[1]) for point in points if np.isfinite(point).all()])
        for pen in _outlined(colour, width):
            self._painter.setPen(pen)
            self._painter.drawPolyline(shape)

    def disc(self, centre: np.ndarray, radius: float, colour: Sequence[float]) -> None:
        self._painter.setPen(Qt.PenStyle.NoPen)
        self._painter.setBrush(QColor.fromRgbF(*map(float, colour[:3])))
        self._painter.drawEllipse(QPointF(centre[0], centre[1]), radius, radius)

    def ring(self, centre: np.ndarray, radius: float, colour: str, width: float) -> None:
        self._painter.setBrush(Qt.BrushStyle.NoBrush)
        for pen in _outlined(colour, width):
            self._painter.setPen(pen)
            self._painter.drawEllipse(QPointF(centre[0], centre[1]), radius, radius)
        inner = 0.8 * radius
        self._squares(QRectF(centre[0] - inner, centre[1] - inner, 2 * inner, 2 * inner))[:] = True

    def name(
        self,
        text: str,
        at: np.ndarray,
        distances: Sequence[float],
        colour: str = WHITE,
        *,
        away_from: np.ndarray | None = None,
    ) -> None:
        """Write at the first of these distances from a point that has room.

        Names around a spot lead `away_from` it, on lines that thus seldom cross.
        """
        around = _AROUND
        if away_from is not None:
            around = sorted(around, key=lambda way: -np.dot(way, (at - away_from)[:2]))[:4]
        picture = _lettering(text, colour, self._ratio, self._dark)
        width, height = picture.width() / self._ratio, picture.height() / self._ratio
        for distance in distances:
            for dx, dy in around if distance else [(0.0, 0.0)]:
                near = at[:2] + distance * np.array([dx, dy])
                x, y = near[0] + (1.2 * dx - 1) * width / 2, near[1] + (1.2 * dy - 1) * height / 2
                if self._claim(text, box := QRectF(round(x), round(y), width, height)):
                    if away_from is not None and distance:
                        self.line([at, near], colour, 0.8)
                    self._painter.drawImage(box.topLeft(), picture)
                    return

    def caption(self, text: str, left: float, band: tuple[float, float]) -> None:
        """Write to the left of a band of the canvas or, if that is out of view, over its top left corner."""
        width, height = text_width(text) + 8, 15
        top, bottom = max(band[0], self._rect.top()), min(band[1], self._rect.bottom())
        x, y = left - width, (top + bottom - height) / 2
        if x < self._rect.left():
            x, y = self._rect.left() + 2, min(y, top - height + 3)
        y = min(max(y, self._rect.top()), self._rect.bottom() - height)
        if top < bottom and self._claim(text, box := QRectF(round(x), round(y), width, height)):
            self._plate(box, text)

    def legend(self, colours: Mapping[str, Sequence[float]]) -> None:
        """Along the bottom of the canvas, in as many rows as it takes."""
        rows: list[list[tuple[str, float, float]]] = [[]]
        x = 4.0
        for text in colours:
            width = text_width(text) + 22
            if x + width > self._rect.width() and rows[-1]:
                rows, x = [*rows, []], 4.0
            rows[-1].append((text, x, width))
            x += width
        for number, row in enumerate(rows):
            y = self._rect.bottom() - 18 * (len(rows) - number) - 2
            for text, x, width in row:
                if self._claim(text, box := QRectF(round(x), y, width - 2 * _CELL, 15)):
                    self._plate(box, text, indent=12)
                    self.disc(np.array([x + 7, y + 7.5]), 4.5, colours[text])

    def _plate(self, box: QRectF, text: str, *, indent: float = 0) -> None:
        painter, level = self._painter, 0 if self._dark else 255
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(level, level, level, 225))
        painter.drawRoundedRect(box, 3, 3)
        painter.setPen(QColor("#d0d0d0" if self._dark else "#303030"))
        painter.setFont(_font())
        painter.drawText(box.adjusted(indent, 0, 0, 0), Qt.AlignmentFlag.AlignCenter, text)

    def _claim(self, text: str, box: QRectF) -> bool:
        if not self._rect.contains(box) or self._squares(box).any():
            return False
        self._squares(box)[:] = True
        self.written.append((text, box))
        return True

    def _squares(self, box: QRectF) -> np.ndarray:
        left, top, right, bottom = (max(round(edge / _CELL), 0) for edge in box.getCoords())
        return self._taken[top:bottom, left:right]


def text_width(text: str) -> float:
    return QFontMetricsF(_font()).horizontalAdvance(text)


def _font() -> QFont:
    font = QFont()
    font.setPixelSize(11)
    return font


def _outlined(colour: str, width: float) -> tuple[QPen, QPen]:
    return QPen(_HALO, width + 1.8), QPen(QColor(colour), width)


@lru_cache(2048)
def _lettering(text: str, colour: str, ratio: float, dark: bool) -> QImage:
    """A word with a rim in the colour of the canvas, which is slow to trace."""
    font = _font()
    font.setBold(colour == ACCENT)
    width = QFontMetricsF(font).horizontalAdvance(text) + 4
    picture = QImage(
        math.ceil(width * ratio), math.ceil(14 * ratio), QImage.Format.Format_ARGB32_Premultiplied
    )
    picture.setDevicePixelRatio(ratio)
    picture.fill(0)
    outline = QPainterPath()
    outline.addText(2, 11, font, text)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        rim = QPen(_HALO if dark else QColor(255, 255, 255, 235), 3)
        rim.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        painter.strokePath(outline, rim)
        painter.setFont(font)
        painter.setPen(QColor(colour if dark else _ON_WHITE[colour]))
        painter.drawText(QPointF(2, 11), text)
    return picture
