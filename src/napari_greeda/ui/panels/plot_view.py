"""A plot of all cells beside one of the selected cell, in the theme's colours, whose marks can be clicked."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qtpy.QtCore import QEvent, QSize, Signal

from napari_greeda.comparing.plots import Marks
from napari_greeda.ui.controls import timer, tip

Drawing = Callable[[Axes], Marks]
_REACH = 12  # pixels from a mark, within which a click means it
_INKED = ("text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color")


class PlotView(FigureCanvasQTAgg):
    chosen = Signal(int, object)  # a cell, and the name of a worm or None

    def __init__(self, describe: Callable[[int, str | None], str]) -> None:
        super().__init__(Figure(layout="constrained"))
        self.marks: dict[Axes, Marks] = {}
        self._describe = describe
        self._drawings: list[Drawing] = []
        self._selected: tuple[int, str | None] = 0, None
        self._later = timer(self, self._draw)
        self.setMinimumHeight(150)
        self.mpl_connect("button_press_event", self._on_click)
        self.mpl_connect("motion_notify_event", self._on_move)

    def sizeHint(self) -> QSize:
        return QSize(300, 200)

    def show_plots(self, drawings: list[Drawing], cell: int, worm: str | None) -> None:
        """Draw one plot or two, and ring the selected cell in the first and its worm in the second."""
        self._drawings, self._selected = drawings, (cell, worm)
        self._later.start()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "_later"):
            self._later.start()
        super().changeEvent(event)

    def _draw(self) -> None:
        if not self._drawings:
            return
        ink, paper = self.palette().windowText().color().name(), self.palette().window().color().name()
        style: dict[Any, Any] = {"font.size": 7.5, "axes.titlesize": "medium", "axes.facecolor": paper}
        style.update((key, ink) for key in _INKED)
        with rc_context(style):
            self.figure.clear()
            self.figure.set_facecolor(paper)
            widths = [5, 2][: len(self._drawings)]
            (row,) = self.figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)
            self.marks = {axes: draw(axes) for axes, draw in zip(row, self._drawings, strict=True)}
            row[0].set_title("")  # the lists above and the sentence below say it
            for axes in row[1:]:
                axes.set_ylabel("")
                axes.tick_params("x", labelrotation=30)
            cell, worm = self._selected
            for axes, marks in self.marks.items():
                own = [c == cell and w in (worm, None) for c, w in zip(marks.cells, marks.worms, strict=True)]
                rings = axes.plot(*marks.points[own].T, "o", mfc="none", ms=9, scalex=False, scaley=False)
                rings[0].set_markeredgecolor("white" if axes.images else ink)
            self.draw()

    def _mark_at(self, event: Any) -> tuple[int, str | None] | None:
        if event.inaxes not in self.marks or not len((marks := self.marks[event.inaxes]).points):
            return None
        distances = np.hypot(*(event.inaxes.transData.transform(marks.points) - (event.x, event.y)).T)
        nearest = int(distances.argmin())
        near = event.inaxes.images or distances[nearest] <= _REACH * self.device_pixel_ratio
        return (marks.cells[nearest], marks.worms[nearest]) if near else None

    def _on_click(self, event: Any) -> None:
        if mark := self._mark_at(event):
            self.chosen.emit(*mark)

    def _on_move(self, event: Any) -> None:
        mark = self._mark_at(event)
        self.setToolTip(tip(self._describe(*mark)) if mark else "")
