"""Finds the nucleus under the mouse, for clicks and for the status bar."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Labels
from napari.viewer import Viewer
from qtpy.QtCore import QObject, Signal
from scipy.linalg import null_space

from napari_greeda.ui.canvas import compat, framing
from napari_greeda.ui.canvas.own_layers import OVERVIEW
from napari_greeda.ui.canvas.scene import Scene
from napari_greeda.ui.controls import literal, timer
from napari_greeda.ui.layers import sample, to_physical, voxels
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Nucleus, Session

_DRAG = 5  # pixels that the mouse may move during a click
_SLACK = 2  # pixels by which a click may miss


class _Ray(NamedTuple):
    point: np.ndarray  # z, y, x
    direction: np.ndarray | None  # None in 2D
    viewbox: Any


class Picker(QObject):
    picked = Signal(object)  # a Nucleus, or None for the background

    def __init__(self, viewer: Viewer, session: Session, cohort: Cohort, scene: Scene) -> None:
        super().__init__(session)
        self._viewer, self._session, self._cohort, self._scene = viewer, session, cohort, scene
        self._pointer: _Ray | None = None
        self._status = ""
        self._rest = timer(self, self._describe, 40)
        viewer.mouse_drag_callbacks.append(self._on_press)
        viewer.mouse_move_callbacks.append(self._on_move)
        viewer.events.status.connect(self._keep_status, position="last")

    def detach(self) -> None:
        self._rest.stop()
        self._viewer.mouse_drag_callbacks.remove(self._on_press)
        self._viewer.mouse_move_callbacks.remove(self._on_move)
        self._viewer.events.status.disconnect(self._keep_status)

    def _on_press(self, viewer: Viewer, event: Any) -> Iterator[None]:
        active = viewer.layers.selection.active
        if not self._session.has_result or event.button != 1 or (active and active.mode != "pan_zoom"):
            return
        start, ray = np.array(event.pos), self._ray(event)
        yield
        while np.abs(event.pos - start).max() <= _DRAG:
            if event.type != "mouse_move":
                self._pick(self._nucleus_near(ray))
                return
            yield

    def _pick(self, nucleus: Nucleus | None) -> None:
        """A click on the atlas stands for one on that cell in the selected worm, or else in the first."""
        session = self._session
        if nucleus and self._is_of_atlas(nucleus):
            members = session.result.members(nucleus.label)
            if not members:
                session.say(f"No worm has {self._atlas_name(nucleus)}.")
                return
            worm = session.nucleus.worm if session.nucleus else ""
            nucleus = (
                Nucleus(worm, members[worm]) if worm in members else Nucleus(*next(iter(members.items())))
            )
        self.picked.emit(nucleus)

    def _is_of_atlas(self, nucleus: Nucleus) -> bool:
        return bool(self._scene.reference and nucleus.worm == self._scene.reference.worm.name)

    def _atlas_name(self, nucleus: Nucleus) -> str:
        names = self._scene.layout.matches[nucleus.worm].worm.given_names
        return names.get(nucleus.label) or f"cell {nucleus.label}"

    def _on_move(self, _viewer: Viewer, event: Any) -> None:
        self._status = ""
        if self._session.has_result and not event.is_dragging:
            self._pointer = self._ray(event)
            self._rest.start()

    def _describe(self) -> None:
        session = self._session
        if self._pointer and (nucleus := self._nucleus_at(self._pointer)):
            if self._is_of_atlas(nucleus):
                text = f"{self._atlas_name(nucleus)} in the atlas"
            else:
                match, row = session.locate(nucleus)
                title = session.title(int(match.cells[row]))
                text = f"{title}, {session.verdict(nucleus)} ({nucleus.worm}, label {nucleus.label})"
            self._viewer.status = self._status = literal(text)

    def _keep_status(self) -> None:
        """napari describes the active layer instead, from a thread that may answer after us."""
        if self._status and self._viewer.mouse_over_canvas and self._viewer.status != self._status:
            self._viewer.status = self._status

    def _ray(self, event: Any) -> _Ray:
        point = np.array([0, *event.position][-3:], float) * compat.world_step(self._viewer)
        direction = None if event.view_direction is None else np.array([0, *event.view_direction][-3:])
        return _Ray(point, direction, getattr(event, "viewbox", None))

    def _nucleus_near(self, ray: _Ray) -> Nucleus | None:
        """With many worms in view a nucleus is two pixels wide, so a click may just miss it."""
        across = np.eye(3)[1:] if ray.direction is None else null_space(ray.direction[None]).T
        shifts = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]) @ across
        shifts *= _SLACK * framing.pixel_size(self._viewer)
        return next(filter(None, (self._nucleus_at(ray._replace(point=ray.point + s)) for s in shifts)), None)

    def _nucleus_at(self, ray: _Ray) -> Nucleus | None:
        scene = self._scene
        if scene.pacer.busy:
            return None
        hits = list(self._point_hits(ray) if scene.point_size else self._label_hits(ray))
        return min(hits)[1] if hits else None

    def _label_hits(self, ray: _Ray) -> Iterator[tuple[tuple[float, int], Nucleus]]:
        layers, grid = self._viewer.layers, compat.grid(self._viewer)
        inside = range(len(layers))
        if grid.enabled and ray.viewbox is not None:
            inside = grid.contents_at(ray.viewbox, layers)
        strips = self._scene.straight
        for layer in filter(None, [strips.labels] if self._scene.shows_strips else dict(self._cohort.shown)):
            order = layers.index(layer)
            if layer.visible and order in inside and (hit := _first_label(layer, ray)):
                depth, label = hit
                if layer is strips.labels:
                    yield (depth, -order), strips.nucleus(label)
                elif worm := self._cohort.worm_at(layer, label):
                    yield (depth, -order), Nucleus(worm, label)

    def _point_hits(self, ray: _Ray) -> Iterator[tuple[tuple[float, int], Nucleus]]:
        scene = self._scene
        direction = np.array([1.0, 0, 0]) if ray.direction is None else ray.direction
        pixel = framing.pixel_size(self._viewer)
        only = scene.only
        for name, match in scene.layout.matches.items() if scene.layers.shows(OVERVIEW) else ():
            offsets = scene.layout.points(name) - ray.point
            depths = offsets @ direction
            misses = np.linalg.norm(offsets - depths[:, None] * direction, axis=1)
            for row in np.flatnonzero(misses <= max(scene.point_size / 2, _SLACK * pixel)):
                rank = misses[row] if ray.direction is None else depths[row]
                if only is None or only.get(name) == row:
                    yield (rank, 0), Nucleus(name, int(match.worm.labels[row]))


def _first_label(layer: Labels, ray: _Ray) -> tuple[float, int] | None:
    """The depth and label of the first voxel on the ray that is shown. napari's own answer may be hidden."""
    data, to_data = voxels(layer), np.linalg.inv(layer.affine.affine_matrix @ to_physical(layer))
    shape, linear = np.array(data.shape), to_data[:-1, :-1]
    start = linear @ ray.point[-layer.ndim :] + to_data[:-1, -1]
    depths, step = np.zeros(1), np.zeros(layer.ndim)
    if ray.direction is not None and layer.ndim == 3:
        step = linear @ ray.direction
        walls = (np.array([0 * shape, shape]) - 0.5 - start) / np.where(step == 0, 1e-12, step)
        near, far = walls.min(0).max(), walls.max(0).min()
        if near >= far:
            return None
        depths = np.arange(near, far, 0.5 / np.abs(step).max())
    indices = np.rint(start + depths[:, None] * step).astype(int)
    within = ((indices >= 0) & (indices < shape)).all(1)
    if not within.any():
        return None
    labels = sample(data, indices[within])
    for place in np.flatnonzero(np.diff(labels, prepend=labels.dtype.type(0)).astype(bool) & (labels != 0)):
        if layer.get_color(int(labels[place]))[3] > 0:
            return float(depths[within][place]), int(labels[place])
    return None
