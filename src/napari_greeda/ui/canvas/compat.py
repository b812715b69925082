"""The parts of the viewer that napari 0.9 moved or added, or does not make public."""

from contextlib import suppress
from typing import Any

import numpy as np
from napari.layers import Layer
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


def insert_unselected(viewer: Viewer, index: int, layer: Layer) -> None:
    """napari would select the layer, which rebuilds its controls and redraws the canvas there and then."""
    layers = viewer.layers
    layers._activate_on_insert = not layers.selection
    try:
        layers.insert(index, layer)
    finally:
        layers._activate_on_insert = True


def prepare_labels() -> None:
    """Work out what vispy would, on the GUI thread, for the first Labels layer that it shows."""
    with suppress(ImportError):
        from vispy.visuals.line.dash_atlas import DashAtlas

        DashAtlas()  # its patterns are cached


def compile_colormap(dtype: np.dtype, colours: int) -> None:
    """Compile what napari would, on the GUI thread, for its first direct colormap of such labels.

    Its kernel is parallel, so on another thread it may be compiled but never run.
    """
    import numba
    from numba.typed import Dict

    with suppress(ImportError, AttributeError, numba.NumbaError):  # then napari compiles when it needs to
        from napari.utils.colormaps import _accelerated_cmap as kernels

        narrow = dtype.itemsize <= 2  # these are tabulated once, and wider ones are mapped plane by plane
        label, shade = np.dtype(dtype), kernels.minimum_dtype_for_labels(colours + 2)
        table = Dict.empty(numba.from_dtype(label), numba.from_dtype(shade))
        table[label.type(1)] = shade.type(1)
        labels, shades = (np.zeros((2,) if narrow else (2, 2), kind) for kind in (label, shade))
        signature = tuple(map(numba.typeof, (labels, table, shades)))
        kernels._labels_raw_to_texture_direct_inner_loop.compile(signature)
