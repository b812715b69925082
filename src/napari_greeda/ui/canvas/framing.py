"""Points the camera: at all worms and their captions, at their heads, or at one nucleus."""

from collections.abc import Iterable

import numpy as np
from napari.viewer import Viewer

from napari_greeda.ui.canvas import compat
from napari_greeda.ui.canvas.layout import Layout
from napari_greeda.ui.canvas.marks.pen import text_width

_FILL = 0.94  # of the canvas
_CLOSE_UP = 32  # distances between nuclei that fill the canvas


def shortened(name: str) -> str:
    return name if len(name) <= 22 else f"{name[:8]}…{name[-12:]}"


def pixel_size(viewer: Viewer) -> float:
    return compat.world_step(viewer) / compat.camera(viewer).zoom


def show_layers(viewer: Viewer) -> None:
    """Show the middle slice of whatever is open."""
    viewer.reset_view()
    if viewer.dims.ndim >= 3:
        viewer.dims.set_current_step(viewer.dims.ndim - 3, viewer.dims.nsteps[-3] // 2)


def show_worms(viewer: Viewer, layout: Layout, captions: Iterable[str]) -> None:
    """napari would fit the corners of the masks instead, and those of hidden layers too."""
    viewer.reset_view()
    if viewer.dims.ndim >= 3:
        viewer.dims.set_point(viewer.dims.ndim - 3, 0)
    size = compat.view_size(viewer)
    if min(size) > 0 and layout.matches and _is_from_above(viewer):
        low, high = layout.bounds() / compat.world_step(viewer)
        margin = min(max(map(text_width, captions), default=0), size[1] / 3) * layout.stacked
        camera = compat.camera(viewer)
        camera.zoom = _FILL * np.min(np.subtract(size, (0, margin)) / (high - low)[1:])
        camera.center = (low + high - (0, 0, margin / camera.zoom)) / 2


def show_heads(viewer: Viewer, layout: Layout) -> np.ndarray:
    """Fill the canvas with the front ends of all worms. Returns the point in its middle."""
    camera, step, size = compat.camera(viewer), compat.world_step(viewer), np.array(compat.view_size(viewer))
    low, high = layout.bounds() / step
    height = (high - low)[1]
    camera.zoom = max(camera.zoom, min(_FILL * size[0] / height, _close_up(viewer, layout.spacing) * 1.5))
    width = min(_FILL * size[1] / camera.zoom, (high - low)[2])
    camera.center = 0, low[1] + height / 2, low[2] + width / 2
    return np.array(camera.center) * step


def is_mostly_empty(viewer: Viewer, layout: Layout) -> bool:
    """Whether the worms are a thin band across the canvas, as a few long ones are when they fit it."""
    share = np.clip(0.1 * len(layout.matches), 0.55, 0.8)  # more worms are still thin in a wider band
    return bool(np.ptp(layout.bounds()[:, 1]) / pixel_size(viewer) < share * compat.view_size(viewer)[0])


def is_zoomed_in(viewer: Viewer, layout: Layout) -> bool:
    extent = np.ptp(layout.bounds(), axis=0)[1:] / pixel_size(viewer)
    return bool((extent > 1.2 * np.array(compat.view_size(viewer))).any())


def seek(viewer: Viewer, point: np.ndarray, spacing: float, *, close_up: bool, border: float) -> None:
    """Keep a point that share of the canvas from its edges. One that is out of view is centred."""
    camera, dims = compat.camera(viewer), viewer.dims
    if close_up:
        camera.zoom = max(camera.zoom, _close_up(viewer, spacing))
    world = np.array([*dims.point[:-3], *(point / compat.world_step(viewer))][-dims.ndim :])
    target = np.array([0, *world[list(dims.displayed)]][-3:])
    axes = np.eye(3)[1:]
    if dims.ndisplay == 3:
        axes = np.array([camera.up_direction, np.cross(camera.view_direction, camera.up_direction)])
    half = np.array(compat.view_size(viewer)) / camera.zoom / 2
    off = axes @ (target - camera.center)
    inner = (1 - 2 * border) * half
    if close_up:
        camera.center = target
    elif (abs(off) > inner).any():
        camera.center = camera.center + np.where(abs(off) > half, off, off - off.clip(-inner, inner)) @ axes


def _close_up(viewer: Viewer, spacing: float) -> float:
    return min(compat.view_size(viewer)) * compat.world_step(viewer) / (_CLOSE_UP * spacing)


def _is_from_above(viewer: Viewer) -> bool:
    return viewer.dims.displayed[-2:] == (viewer.dims.ndim - 2, viewer.dims.ndim - 1)
