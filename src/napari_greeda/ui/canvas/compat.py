"""The parts of the viewer that napari 0.9 moved or added, or does not make public."""

from typing import Any

from napari.viewer import Viewer
from vispy.scene import SceneCanvas

from napari_greeda.core.units import microns


def camera(viewer: Viewer) -> Any:
    return viewer.scene.camera


def grid(viewer: Viewer) -> Any:
    return viewer.canvas.grid


def view_size(viewer: Viewer) -> tuple[float, float]:
    """The height and width in pixels of the canvas, or of one cell of its grid."""
    return viewer.canvas.viewbox_size(viewer.layers)


def world_step(viewer: Viewer) -> float:
    """The length in the layout of one unit of the viewer, which follows the finest unit of any layer."""
    units = getattr(viewer.layers, "units", None)
    return (microns(str(units[-1])) if units else None) or 1.0


def sliced_axis(viewer: Viewer) -> int | None:
    """Which of z, y and x the slider moves along, if any."""
    axes = (axis - viewer.dims.ndim + 3 for axis in viewer.dims.not_displayed)
    return next((axis for axis in axes if axis >= 0), None)


def vispy_canvas(viewer: Viewer) -> SceneCanvas:
    """napari has no public way to draw over its canvas other than by adding layers."""
    return viewer.window._qt_viewer.canvas.view.canvas
