"""The parts of the viewer that napari 0.9 moved or added."""

from typing import Any

from napari.viewer import Viewer

from napari_greeda.core.units import microns


def camera(viewer: Viewer) -> Any:
    return getattr(viewer, "scene", viewer).camera


def grid(viewer: Viewer) -> Any:
    return getattr(viewer, "canvas", viewer).grid


def view_size(viewer: Viewer) -> tuple[float, float] | None:
    """The height and width in pixels of the canvas, or of one cell of its grid, if napari tells."""
    return viewer.canvas.viewbox_size(viewer.layers) if hasattr(viewer, "canvas") else None


def world_step(viewer: Viewer) -> float:
    """The length in the layout of one unit of the viewer, which follows the finest unit of any layer."""
    units = getattr(viewer.layers, "units", None)
    return (microns(str(units[-1])) if units else None) or 1.0
