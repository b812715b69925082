"""Brings the selected cell into sight: into the slice of every worm, away from the edges, and up close."""

import numpy as np
from napari.viewer import Viewer

from napari_greeda.ui.canvas import compat, framing
from napari_greeda.ui.canvas.layout import Layout, StraightLayout
from napari_greeda.ui.session import Nucleus, Session

_ORIGIN = np.zeros(3)


def line_up(viewer: Viewer, session: Session, layout: Layout, members: dict[str, int]) -> float | None:
    """Bring the selected cell into one slice in every worm, and in a grid to the same spot as well.

    Returns where the slider has to go for that, if it has to move.
    """
    dims, nucleus, sliced = viewer.dims, session.nucleus, compat.sliced_axis(viewer)
    if nucleus is None:
        if sliced is None:  # in a slice the worms stay as they are, or the picture would jump
            layout.line_up({}, _ORIGIN, [])
        return None
    # The selected worm comes first, and then those that have the cell.
    rows = {nucleus.worm: session.locate(nucleus)[1]} | members
    rows |= {name: row for name, row in session.sites().items() if name not in rows}
    lead = next((name for name in rows if name in layout.matches), None)
    if lead is None:
        return None
    if isinstance(layout, StraightLayout):
        target = layout.anchor(lead, rows[lead])
        layout.line_up(rows, target, [0] * (sliced == 0))
    else:
        target = layout.points(lead)[rows[lead]].copy()
        if sliced == 0:  # masks can be moved any way, which is quicker than slicing them all again
            target[0] = dims.point[-3] * compat.world_step(viewer)
        layout.line_up(rows, target, [0] * (sliced == 0) if layout.stacked else [0, 1, 2])
    if sliced == 0:
        return target[0] if isinstance(layout, StraightLayout) else None
    return layout.points(lead)[rows[lead], sliced] if sliced else None


def slide_to(viewer: Viewer, depth: float) -> None:
    axis = viewer.dims.ndim - 3 + (compat.sliced_axis(viewer) or 0)
    viewer.dims.set_point(axis, depth / compat.world_step(viewer))


def showpiece(viewer: Viewer, session: Session, layout: Layout) -> Nucleus | None:
    """Zoom in on the heads, and choose a bright nucleus near the middle whose cell is sure in most worms."""
    middle, table = framing.show_heads(viewer, layout), session.table
    sureness = table.groupby("cell")["confidence"].sum()
    match = next(match for match in layout.matches.values() if match in session.result.matches)
    off = np.abs(layout.points(match.worm.name) - middle)[:, [0, 2]] @ (1, 0.2) / layout.spacing
    score = sureness.reindex(match.cells).fillna(-np.inf).to_numpy() / len(layout.matches) - 0.05 * off
    score += 0.2 * session.colours.by_worm[match.worm.name][:, :3] @ (0.3, 0.6, 0.1)
    return Nucleus(match.worm.name, int(match.worm.labels[score.argmax()])) if len(sureness) else None
