"""Colours and numbers as the panels show them."""

import numpy as np
import pandas as pd
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPainter, QPaintEvent
from qtpy.QtWidgets import QWidget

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


def number(value: float) -> str:
    """Three or more significant digits, without an exponent for the intensities of a 16-bit camera."""
    return "" if pd.isna(value) else f"{value:.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.3g}"
