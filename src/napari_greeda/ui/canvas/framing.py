"""Points the camera: at all worms and their names, or at one nucleus."""

import numpy as np
from napari.viewer import Viewer

from napari_greeda.ui.canvas import compat
from napari_greeda.ui.canvas.layout import Layout

_MOST_NAMES = 40  # more would run into each other
_LETTER = 7  # pixels that a letter of a name takes
_FILL = 0.94  # of the canvas
_CLOSE_UP = 32  # distances between nuclei that fill the canvas


def captions(layout: Layout) -> list[str]:
    """What to write beside the worms, if there is room."""
    if not layout.stacked or len(layout.matches) > _MOST_NAMES:
        return []
    return [name if len(name) <= 18 else f"{name[:6]}...{name[-9:]}" for name in layout.matches]


def caption_places(viewer: Viewer, layout: Layout) -> np.ndarray:
    """In the middle of a margin on the left, as napari anchors text by its centre in 3D."""
    x = layout.bounds()[0, 2] - _margin(layout) * pixel_size(viewer) / 2
    return np.array([(0, np.median(layout.points(name)[:, 1]), x) for name in layout.matches])


def pixel_size(viewer: Viewer) -> float:
    return compat.world_step(viewer) / compat.camera(viewer).zoom


def show_layers(viewer: Viewer) -> None:
    """Show the middle slice of whatever is open."""
    viewer.reset_view()
    if viewer.dims.ndim >= 3:
        viewer.dims.set_current_step(viewer.dims.ndim - 3, viewer.dims.nsteps[-3] // 2)


def show_worms(viewer: Viewer, layout: Layout) -> None:
    """napari would fit the corners of the masks instead, and those of hidden layers too."""
    viewer.reset_view()
    if viewer.dims.ndim >= 3:
        viewer.dims.set_point(viewer.dims.ndim - 3, 0)
    if (size := compat.view_size(viewer)) and min(size) > 0 and layout.matches:
        low, high = layout.bounds() / compat.world_step(viewer)
        margin = min(_margin(layout), size[1] / 3)
        camera = compat.camera(viewer)
        camera.zoom = _FILL * np.min(np.subtract(size, (0, margin)) / (high - low)[1:])
        camera.center = (low + high - (0, 0, margin / camera.zoom)) / 2


def seek(viewer: Viewer, point: np.ndarray, spacing: float, *, close_up: bool) -> None:
    """Centre on a point if it is out of view, or if a close-up is wanted."""
    camera, step = compat.camera(viewer), compat.world_step(viewer)
    size = np.array(compat.view_size(viewer) or (300, 300))
    if close_up:
        camera.zoom = max(camera.zoom, size.min() * step / (_CLOSE_UP * spacing))
    if close_up or (abs(point / step - camera.center)[1:] * camera.zoom > 0.48 * size).any():
        camera.center = point / step


def _margin(layout: Layout) -> int:
    """The pixels that the names take."""
    return _LETTER * max(map(len, captions(layout)), default=0)
