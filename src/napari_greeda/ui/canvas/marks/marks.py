"""Decides what is marked: the selected cell in every worm, the worms' captions, and the nuclei's names."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from napari.layers import Layer
from napari.viewer import Viewer
from qtpy.QtCore import QRectF
from qtpy.QtGui import QPainter
from scipy.spatial import KDTree

from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.ui.canvas import compat, framing
from napari_greeda.ui.canvas.colours import ACCENT
from napari_greeda.ui.canvas.layout import ImagedLayout, Layout
from napari_greeda.ui.canvas.marks.glass import Glass, View
from napari_greeda.ui.canvas.marks.pen import WHITE, Pen
from napari_greeda.ui.session import Session

_ROOM = 15  # pixels between neighbouring nuclei, from which on all get their names
_NEIGHBOURS = 6  # of the selected nucleus, which are named with a third of that room
_MOST_NAMES, _MOST_CATEGORIES = 800, 30


@dataclass
class Subject:
    """What is on the canvas."""

    layout: Layout
    layers: dict[str, Layer]  # by worm: the one that draws it
    captions: dict[str, str]
    members: dict[str, int]  # by worm: the row of the selected cell
    colours: dict[str, np.ndarray]
    isolating: bool
    point_size: float  # 0 unless the nuclei are drawn as points


class _Worm(NamedTuple):
    match: WormMatch
    view: View
    points: np.ndarray
    pixels: np.ndarray


class Marks:
    def __init__(self, viewer: Viewer, session: Session, subject: Callable[[], Subject | None]) -> None:
        self._viewer, self._session, self._subject = viewer, session, subject
        self.glass = Glass(viewer, self._paint)
        self.written: list[tuple[str, QRectF]] = []  # each word on the canvas, as it was last drawn

    def _paint(self, painter: QPainter) -> bool:
        dark = bool(self._viewer.canvas.background_color[:3].mean() < 0.5)
        pen, subject = Pen(painter, dark=dark), self._subject()
        self.written = pen.written
        if subject is None:
            return False
        worms, views = {}, {layer: self.glass.view_of(layer) for layer in set(subject.layers.values())}
        for name, layer in subject.layers.items():
            if view := views[layer]:
                points = subject.layout.points(name)
                worms[name] = _Worm(subject.layout.matches[name], view, points, view.project(points))
        gap = subject.layout.spacing / framing.pixel_size(self._viewer)  # between nuclei, in pixels
        if len(legend := self._session.colours.legend) <= _MOST_CATEGORIES:
            pen.legend(legend)
        radius = max((subject.point_size / subject.layout.spacing or 0.85) * gap, 7)  # of the rings
        self._trace(pen, subject, worms, radius)
        self._ring(pen, subject, worms, radius)
        for name, text in subject.captions.items():
            if name in worms:
                _caption(pen, text, worms[name], gap)
        if self._session.look.names:
            self._name_selection(pen, subject, worms, radius)
            if not subject.isolating:
                self._name_others(pen, subject, worms, gap)
        return True

    def _trace(self, pen: Pen, subject: Subject, worms: dict[str, _Worm], radius: float) -> None:
        """With Lines: join the selected cell's nuclei and, as imaged, draw the midline of each worm."""
        layout = subject.layout
        if not self._session.look.lines:
            return
        stops = [worm.pixels[subject.members[n], :2] for n, worm in worms.items() if n in subject.members]
        for start, end in () if compat.grid(self._viewer).enabled else pairwise(stops):
            if (length := np.linalg.norm(end - start)) > 2 * radius:
                rim = (end - start) * radius / length
                pen.line([start + rim, end - rim])
        for name, (match, view, _, _) in worms.items():
            if isinstance(layout, ImagedLayout) and len(match.midline):
                matrix = layout.placement(name)
                line = view.project(
                    match.midline / match.worm.source.voxel_size @ matrix[:3, :3].T + matrix[:3, 3]
                )
                pen.keep_within(view.rect)
                pen.line(list(line), width=0.8)
                pen.name("head", line[0], [3])

    def _ring(self, pen: Pen, subject: Subject, worms: dict[str, _Worm], radius: float) -> None:
        chosen = self._session.nucleus
        for name, row in subject.members.items():
            if name in worms and worms[name].view.holds(centre := worms[name].pixels[row], -radius):
                pen.keep_within(worms[name].view.rect)
                if subject.point_size or (self._viewer.dims.ndisplay == 3 and not subject.isolating):
                    pen.disc(centre, 0.55 * radius, subject.colours[name][row])  # others may lie in front
                elif not self._in_slice(worms[name], subject.layout.spacing, 1.0)[row]:
                    pen.disc(centre, 0.2 * radius, subject.colours[name][row])
                selected = chosen and name == chosen.worm
                pen.ring(centre, radius, ACCENT if selected else WHITE, 2.5 if selected else 1.5)

    def _name_selection(self, pen: Pen, subject: Subject, worms: dict[str, _Worm], radius: float) -> None:
        """The selected nucleus, and its partners where there is room."""
        chosen = self._session.nucleus
        for name in sorted(subject.members.keys() & worms.keys(), key=list(worms).index):
            match, view, _, pixels = worms[name]
            row, own = subject.members[name], bool(chosen and name == chosen.worm)
            if view.holds(pixels[row]) and (own or subject.captions):
                pen.keep_within(view.rect)
                text = self._title(match, row) or "unmatched"
                pen.name(text, pixels[row], [radius, radius + 14][: 1 + own], ACCENT if own else WHITE)

    def _name_others(self, pen: Pen, subject: Subject, worms: dict[str, _Worm], gap: float) -> None:
        chosen, waiting = self._session.nucleus, []
        deep = subject.point_size or self._viewer.dims.ndisplay == 3  # more nuclei are seen than in a slice
        roomy = gap >= _ROOM * (1.7 if deep else 1) and bool(subject.captions)  # which overlaid worms lack
        for name, worm in worms.items():
            of_atlas = name in subject.members and worm.match not in self._session.result.matches
            own = of_atlas or bool(chosen and name == chosen.worm)
            if not (roomy or (own and gap >= _ROOM / 3)):
                continue
            rows = self._in_sight(subject, worm, gap)
            far = np.full(len(rows), np.inf)
            if name in subject.members:
                rows = rows[rows != subject.members[name]]
                far = np.linalg.norm(worm.points[rows] - worm.points[subject.members[name]], axis=1)
            near = own & (far.argsort().argsort() < _NEIGHBOURS) & (far < 3.5 * subject.layout.spacing)
            waiting += [(not n, f, name, r) for n, f, r in zip(near, far, rows, strict=True) if n or roomy]
        for rest, _, name, row in sorted(waiting)[:_MOST_NAMES]:
            match, view, _, pixels = worms[name]
            pen.keep_within(view.rect)
            distances = [0] * roomy + [gap + 6, gap + 18, gap + 30] * (not rest)
            spot = None if rest else pixels[subject.members[name]]
            pen.name(self._title(match, row), pixels[row], distances, away_from=spot)

    def _in_sight(self, subject: Subject, worm: _Worm, gap: float) -> np.ndarray:
        """The rows of the matched nuclei that can be seen: in view, in the slice, and behind no other."""
        seen = worm.view.holds(worm.pixels)
        if self._viewer.dims.ndisplay == 2 and not subject.point_size:
            seen &= self._in_slice(worm, subject.layout.spacing, 0.8)
        else:
            rows = np.flatnonzero(seen)
            pairs = rows[KDTree(worm.pixels[rows, :2]).query_pairs(0.4 * gap, output_type="ndarray")]
            seen[pairs[np.arange(len(pairs)), worm.pixels[pairs, 2].argmax(1)]] = False
        return np.flatnonzero(seen & (worm.match.cells != UNMATCHED))

    def _in_slice(self, worm: _Worm, spacing: float, share: float) -> np.ndarray:
        """Which nuclei the slice passes through, within that share of their radius."""
        axis = compat.sliced_axis(self._viewer)
        if axis is None:
            return np.full(len(worm.points), True)
        radii = np.nan_to_num(worm.match.worm.radii[:, 1] / spacing, nan=0.55).clip(0.3, 0.8) * spacing
        depth = self._viewer.dims.point[axis - 3] * compat.world_step(self._viewer)
        return np.abs(worm.points[:, axis] - depth) <= share * radii

    def _title(self, match: WormMatch, row: int) -> str:
        cell, result = int(match.cells[row]), self._session.result
        of_atlas = match.worm.given_names.get(cell) if match not in result.matches else ""
        return (
            "" if cell == UNMATCHED else framing.shortened(result.shown_name(cell) or of_atlas or str(cell))
        )


def _caption(pen: Pen, text: str, worm: _Worm, gap: float) -> None:
    """Beside the leftmost stretch of a worm that is in view, however it is bent or the camera turned."""
    pixels = worm.pixels[worm.match.cells != UNMATCHED] if worm.match.cells.any() else worm.pixels
    if len(seen := pixels[worm.view.holds(pixels, -gap)]):
        y = seen[seen[:, 0] < seen[:, 0].min() + 12 * gap, 1]
        pen.keep_within(worm.view.rect)
        left = seen[:, 0].min() if np.nanmin(pixels[:, 0]) > worm.view.rect.left() else -np.inf
        pen.caption(text, left - gap, (y.min() - gap, y.max() + gap))
