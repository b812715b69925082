"""Draws one view of the close-up. It is dark in both themes, as the raw images are."""

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from qtpy.QtWidgets import QSizePolicy, QWidget

from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.ui.panels.painting import to_image
from napari_greeda.ui.review.choice import Choice
from napari_greeda.ui.review.neighbourhood import Outline
from napari_greeda.ui.review.scenes import Mark, Sight
from napari_greeda.ui.session import Session

PRESENT, RIVAL = "#ffa726", "#40d4ff"  # orange and blue, which the colour-blind tell apart too
BACKGROUND = "#101216"
_Align = Qt.AlignmentFlag
_COMPASS = {
    "view": ("{}", _Align.AlignLeft | _Align.AlignBottom),
    "left": ("← {}", _Align.AlignLeft | _Align.AlignTop),
    "top": ("{} ↑", _Align.AlignRight | _Align.AlignTop),
    "bottom": ("{} ↓", _Align.AlignRight | _Align.AlignBottom),
}


class Picture(QWidget):
    clicked = Signal(object, int)  # its Sight, and a row

    def __init__(self, session: Session, choice: Choice) -> None:
        super().__init__()
        self._session, self._choice = session, choice
        self.sight: Sight | None = None
        self.written: dict[str, QRectF] = {}  # the texts of the last drawing
        self._colours: dict[int, QColor] = {}
        self.setMinimumSize(120, 90)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_sight(self, sight: Sight | None) -> None:
        self.sight = sight
        self._colours = {self._choice.rival: QColor(RIVAL), self._session.cell: QColor(PRESENT)}
        self._colours.pop(UNMATCHED, None)
        self.update()

    def pixel(self, point: np.ndarray) -> QPointF:
        down, across = point * self._scale
        return QPointF(self.width() / 2 + across, self.height() / 2 + down)

    @property
    def _scale(self) -> float:
        return self.height() / 2 / self.sight.height if self.sight else 1.0

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = QPointF(event.pos())
        if self.sight and event.button() == Qt.MouseButton.LeftButton:
            hits = [
                o
                for o in self.sight.view.outlines
                if self._polygon(o).containsPoint(point, Qt.FillRule.OddEvenFill)
            ]
            if hits:
                nearest = min(
                    hits, key=lambda outline: (self.pixel(outline.centre) - point).manhattanLength()
                )
                self.clicked.emit(self.sight, nearest.row)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, self.written = QPainter(self), {}
        painter.fillRect(self.rect(), QColor(BACKGROUND))
        if sight := self.sight:
            painter.setRenderHints(
                QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
            )
            if sight.view.picture is not None:
                # Dimmed, so that white outlines show on the brightest nuclei.
                area = QRectF(self.pixel(-sight.reach), self.pixel(sight.reach))
                painter.drawImage(area, to_image(0.7 * sight.view.picture))
            outlines = sorted(sight.view.outlines, key=lambda outline: self._rank(sight, outline))
            for outline in outlines:
                self._outline(painter, sight, outline)
            for mark in sight.marks:
                self._mark(painter, mark)
            self._write_all(painter, sight, outlines[::-1])
        painter.end()

    def _rank(self, sight: Sight, outline: Outline) -> int:
        return 2 if outline.row == sight.selected else int(sight.cells[outline.row] in self._colours)

    def _polygon(self, outline: Outline) -> QPolygonF:
        return QPolygonF([self.pixel(point) for point in outline.path])

    def _outline(self, painter: QPainter, sight: Sight, outline: Outline) -> None:
        rank, polygon = self._rank(sight, outline), self._polygon(outline)
        colour = QColor(self._colours.get(int(sight.cells[outline.row]), QColor("#c4cad4")))
        fill = QColor(colour)
        fill.setAlphaF(
            0 if sight.view.picture is not None else 0.3 if rank else 0.13 if outline.in_focus else 0.04
        )
        colour.setAlphaF(1 if rank else 0.6 if outline.in_focus else 0.22)
        painter.setBrush(fill)
        if rank == 2:
            painter.setPen(QPen(QColor("white"), 5.5))
            painter.drawPolygon(polygon)
        painter.setPen(QPen(colour, 2.2 if rank else 1))
        painter.drawPolygon(polygon)

    def _mark(self, painter: QPainter, mark: Mark) -> None:
        """A cross, in an ellipse of two standard deviations."""
        place, colour = self.pixel(mark.place), self._colours[mark.cell]
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(QPen(colour, 1.2, Qt.PenStyle.DashLine))
        painter.drawEllipse(place, *(2 * self._scale * mark.spread[::-1]).tolist())
        for pen in (QPen(QColor("black"), 4.5), QPen(colour, 2)):
            painter.setPen(pen)
            for arm in (QPointF(5, 0), QPointF(0, 5)):
                painter.drawLine(place - arm, place + arm)

    def _write_all(self, painter: QPainter, sight: Sight, outlines: list[Outline]) -> None:
        """The directions, then the names from the most important down, each where it covers no other."""
        font = painter.font()
        font.setPixelSize(11)
        painter.setFont(font)
        for side, word in sight.compass.items():
            form, corner = _COMPASS[side]
            area = painter.boundingRect(QRectF(self.rect().adjusted(3, 1, -3, -1)), corner, form.format(word))
            self._write(painter, form.format(word), area, QColor("#9be39b"), QColor(BACKGROUND))
        taken = [
            *self.written.values(),
            *(
                QRectF(self.pixel(m.place) - QPointF(5, 5), self.pixel(m.place) + QPointF(5, 5))
                for m in sight.marks
            ),
        ]
        for outline in outlines:
            cell, rank = int(sight.cells[outline.row]), self._rank(sight, outline)
            text = self._session.result.shown_name(cell) or (str(cell) if cell != UNMATCHED else "none")
            area = painter.boundingRect(QRectF(), 0, text).adjusted(-2, 0, 2, 0)
            for shift in (0, -9, 9, *(-20, 20, -32, 32, -44, 44) * bool(rank)):
                area.moveCenter(self.pixel(outline.centre) + QPointF(0, shift))
                if QRectF(self.rect()).contains(area) and not any(map(area.intersects, taken)):
                    taken.append(QRectF(area))
                    if rank:
                        self._write(
                            painter, text, area, QColor("black"), self._colours.get(cell, QColor("white"))
                        )
                    else:
                        ink = QColor("white" if outline.in_focus else "#aab0ba")
                        self._write(painter, text, area, ink, QColor(0, 0, 0, 110))
                    break

    def _write(self, painter: QPainter, text: str, area: QRectF, ink: QColor, ground: QColor) -> None:
        painter.fillRect(area, ground)
        painter.setPen(ink)
        painter.drawText(area, _Align.AlignCenter, text)
        self.written[text] = QRectF(area)
