"""A clear sheet over the canvas, on which Qt paints. It is drawn with the layers, so screenshots have it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Layer
from napari.viewer import Viewer
from qtpy.QtCore import QRectF
from qtpy.QtGui import QImage, QPainter
from vispy.scene import ViewBox, visuals
from vispy.visuals.transforms import STTransform

from napari_greeda.ui.canvas import compat


class View(NamedTuple):
    """The canvas, or one cell of its grid."""

    rect: QRectF
    matrix: np.ndarray  # (4, 4): from z, y, x, 1 of the layout to homogeneous x, y and depth on the canvas

    def project(self, points: np.ndarray) -> np.ndarray:
        """(n, 3): x and y in pixels, and a depth that grows away from the eye. NaN behind the eye."""
        mapped = points @ self.matrix[:3] + self.matrix[3]
        return mapped[:, :3] / np.where(mapped[:, 3:] > 0, mapped[:, 3:], np.nan)

    def holds(self, pixels: np.ndarray, inset: float = 0.0) -> np.ndarray:
        left, top, right, bottom = self.rect.getCoords()
        x, y = pixels[..., 0], pixels[..., 1]
        return (x >= left + inset) & (x <= right - inset) & (y >= top + inset) & (y <= bottom - inset)


class _Sheet(visuals.Image):
    """A canvas keeps its sheet for good: vispy leaves the buffers of the last thing that it drew in use."""

    def __init__(self, parent: Any) -> None:
        self.prepare: Callable[[], bool] | None = None  # says whether there is anything to draw
        super().__init__(np.zeros((1, 1, 4), np.uint8), texture_format="auto", parent=parent)
        self.order, self.transform = 10**6, STTransform()
        self.set_gl_state(depth_test=False, blend=True, blend_func=("one", "one_minus_src_alpha"))

    def draw(self) -> None:
        # Only now are the cameras sure to be where the layers were drawn with.
        if self.prepare and not self.picking and self.prepare():
            super().draw()


class Glass:
    """Calls `paint` again after `refresh`, and whenever the camera has moved. That says whether it drew."""

    def __init__(self, viewer: Viewer, paint: Callable[[QPainter], bool]) -> None:
        self._viewer, self._paint = viewer, paint
        self._canvas = compat.vispy_canvas(viewer)
        scene = self._canvas.scene
        self._sheet = next((node for node in scene.children if isinstance(node, _Sheet)), None) or _Sheet(
            scene
        )
        self._sheet.prepare = self._prepare
        self._views: dict[tuple[int, int], View] = {}
        self._painted_for: Any = None
        self._drew = False

    def detach(self) -> None:
        self._sheet.prepare = None
        self._canvas.update()

    def refresh(self) -> None:
        self._painted_for = None
        self._canvas.update()

    def view_of(self, layer: Layer | None) -> View | None:
        """Where a layer was last drawn, if it is visible."""
        layers, grid = self._viewer.layers, compat.grid(self._viewer)
        if layer is None or not layer.visible or layer not in layers:
            return None
        return self._views.get(grid.position(layers.index(layer), layers))

    def _prepare(self) -> bool:
        self._views = dict(self._find_views())
        ratio, size = self._canvas.pixel_scale, self._canvas.size
        state = ratio, size, self._viewer.dims.point, [v.matrix.tobytes() for v in self._views.values()]
        if state != self._painted_for and min(size) > 0:
            self._painted_for = state
            width, height = (round(length * ratio) for length in size)
            picture = QImage(width, height, QImage.Format.Format_RGBA8888_Premultiplied)
            picture.setDevicePixelRatio(ratio)
            picture.fill(0)
            with QPainter(picture) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self._drew = self._paint(painter)
            if self._drew:
                self._sheet.set_data(_pixels(picture))
                self._sheet.transform.scale = 1 / ratio, 1 / ratio
        return self._drew

    def _find_views(self) -> Iterator[tuple[tuple[int, int], View]]:
        dims, grid = self._viewer.dims, compat.grid(self._viewer)
        # vispy's axes are the displayed ones, last first.
        to_vispy = np.diag([0.0, 0, 0, 1])
        for column, axis in enumerate(reversed(dims.displayed)):
            if axis >= dims.ndim - 3:
                to_vispy[axis - dims.ndim + 3, column] = 1 / compat.world_step(self._viewer)
        whole, *cells = sorted(_viewboxes(self._canvas.scene), key=lambda found: found[0])
        boxes = [box for _, box in cells] if grid.enabled else [whole[1]]
        boxes.sort(key=lambda box: (round(box.pos[1]), round(box.pos[0])))
        for place, box in zip(np.ndindex(grid.actual_shape(self._viewer.layers)), boxes, strict=False):
            matrix = to_vispy @ (box.transform * box.scene.transform).map(np.eye(4))
            yield (place[0], place[1]), View(QRectF(*map(float, (*box.pos, *box.size))), matrix)


def _viewboxes(node: Any, depth: int = 0) -> Iterator[tuple[int, ViewBox]]:
    """With their depth in the scene, where those of the grid lie deeper than that of the whole canvas."""
    for child in node.children:
        yield from [(depth, child)] if isinstance(child, ViewBox) else _viewboxes(child, depth + 1)


def _pixels(picture: QImage) -> np.ndarray:
    bits = picture.constBits()
    if hasattr(bits, "setsize"):  # PyQt gives a bare pointer
        bits.setsize(picture.sizeInBytes())
    return np.frombuffer(bits, np.uint8).reshape(picture.height(), picture.width(), 4).copy()
