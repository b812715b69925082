"""What the close-up shows of the selected nucleus: its worm, and the same place in others or the atlas."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from napari.layers import Image

from napari_greeda.core.body_map import BodyMap
from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.matching.straight_frame import directions, upright
from napari_greeda.ui.images import Images
from napari_greeda.ui.layers import voxels
from napari_greeda.ui.review.choice import Choice
from napari_greeda.ui.review.neighbourhood import ABOVE, SIDE, Neighbourhood, View, Voxels
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Session

_AROUND = 12  # the cells that say how sure, and how shifted, another worm is at this place
_LEAST_REACH = 2.1  # spacings


class Mark(NamedTuple):
    """Where a cell is expected in one view: down and across."""

    cell: int
    place: np.ndarray
    spread: np.ndarray


class Sight(NamedTuple):
    """One picture. Lengths are in nuclear spacings from its middle."""

    view: View
    reach: np.ndarray  # of `view.picture`: down and across
    height: float  # from the middle to the edge, for all that must be seen
    cells: np.ndarray  # of the rows
    match: WormMatch | None  # None for the atlas
    selected: int | None  # a row
    marks: list[Mark]
    compass: dict[str, str]  # what lies toward "left", "top" and "bottom"


class Scenes:
    def __init__(self, session: Session, cohort: Cohort, images: Images, choice: Choice) -> None:
        self._session, self._cohort, self._images, self._choice = session, cohort, images, choice
        self._bodies: dict[WormMatch, BodyMap] = {}
        session.replaced.connect(self._bodies.clear)

    def references(self) -> list[WormMatch | None]:
        """The atlas (None), then the worms: first those that have both cells and are surest around them."""
        own, row = self._selected()
        around = self._around(own, row)
        pair = [cell for cell in (self._session.cell, self._choice.rival) if cell != UNMATCHED]

        def sureness(match: WormMatch) -> float:
            total = [match.confidence[np.isin(match.cells, cells)].sum() for cells in (pair, around)]
            return float(total[0] + total[1] / _AROUND)

        others = [
            m for m in self._session.result.matches if m is not own and m.worm.name not in self._session.gone
        ]
        return [
            *[None] * bool(self._choice.reviewer.models.atlas),
            *sorted(others, key=sureness, reverse=True),
        ]

    def columns(self, references: list[WormMatch | None], aspect: float) -> list[list[Sight]]:
        """The views of this worm, then of each reference, for pictures of width / height `aspect`."""
        session, reviewer = self._session, self._choice.reviewer
        own, row = self._selected()
        pair = [cell for cell in (session.cell, self._choice.rival) if cell != UNMATCHED]
        expected = {cell: e for cell in pair if (e := reviewer.expected(own.worm.name, cell))}
        keys = np.array(
            [own.aligned[row], *own.aligned[np.isin(own.cells, pair)], *(e.place for e in expected.values())]
        )
        spacing, (axes, compasses) = reviewer.models.spacing, self._bearings()
        turned = keys @ axes.T
        centre = (turned.min(0) + turned.max(0)) / 2 @ axes
        extent = np.ptp(turned, axis=0) / 2 / spacing + 0.9
        if max(extent[:2].max(), extent[2] / aspect) > 2 * _LEAST_REACH:  # a far cell would shrink all else
            centre, extent, keys = own.aligned[row], np.zeros(3), keys[:1]
        height = max(_LEAST_REACH, *extent[:2], extent[2] / aspect)
        reach = np.array([height * (len(compasses) > 1), height, height * aspect])

        columns = []
        for match in [own, *references]:
            near, cells = self._neighbourhood(
                match, centre, partial(Neighbourhood, axes=axes, spacing=spacing, reach=reach)
            )
            shown = near.local(keys) if match is own else near.points[np.isin(cells, pair)]
            shown = shown[(np.abs(shown) <= reach + 0.5).all(1)]
            if match is not own and len(shown) < len(pair):  # it lacks a cell, whose place matters then
                shown = np.vstack([shown, (keys - centre) @ axes.T / spacing])
            column = []
            for order, compass in compasses.items():
                plane = list(order[1:])
                marks = [
                    Mark(cell, near.local(e.place)[plane], np.sqrt(axes**2 @ e.spread**2)[plane] / spacing)
                    for cell, e in expected.items()
                    if match is own
                ]
                view = near.view(order, shown if len(shown) else np.zeros((1, 3)))
                selected = row if match is own else None
                column.append(Sight(view, near.reach[plane], height, cells, match, selected, marks, compass))
            columns.append(column)
        return columns

    def _selected(self) -> tuple[WormMatch, int]:
        assert self._session.nucleus
        return self._session.locate(self._session.nucleus)

    def _around(self, match: WormMatch, row: int) -> np.ndarray:
        cells = match.cells[np.argsort(np.linalg.norm(match.aligned - match.aligned[row], axis=1))]
        return cells[cells != UNMATCHED][:_AROUND]

    def _bearings(self) -> tuple[np.ndarray, dict[tuple[int, int, int], dict[str, str]]]:
        """The axes of the views, with dorsal and right at the top if known, and each view's compass."""
        result = self._session.result
        known, axes = directions(result), upright(result)
        if "left" in known and axes[0] @ known["left"] < 0:
            axes = axes * [[-1], [1], [1]]
        ends = {"left": "anterior"} if self._choice.reviewer.models.elongated or known else {}
        compasses = {SIDE: dict(ends), ABOVE: dict(ends)}
        # With no dorsal side known the frame is not turned, and left may lie along either axis.
        for order, compass in compasses.items():
            for side, opposite in (("dorsal", "ventral"), ("left", "right")):
                if abs(down := axes[order[1]] @ known.get(side, np.zeros(3))) > 0.75:
                    compass["top"], compass["bottom"] = (opposite, side) if down > 0 else (side, opposite)
        if not any(match.aligned[:, 0].any() for match in result.matches):
            del compasses[ABOVE]
        return axes, compasses

    def _neighbourhood(
        self, match: WormMatch | None, centre: np.ndarray, make: Callable[..., Neighbourhood]
    ) -> tuple[Neighbourhood, np.ndarray]:
        """The place where a worm, or the atlas, has the cells that surround the selected nucleus."""
        if match is None:
            assert self._choice.reviewer.models.atlas
            worm = self._choice.reviewer.models.atlas.as_worm()
            cells, aligned = worm.labels, worm.positions
        else:
            worm, cells, aligned = match.worm, match.cells, match.aligned
        own, row = self._selected()
        shifts = [aligned[cells == cell] - own.aligned[own.cells == cell] for cell in self._around(own, row)]
        shifts = [shift[0] for shift in shifts if len(shift)]
        near = make(worm, aligned, centre + (np.median(shifts, axis=0) if shifts else 0))
        if match and (mask := self._cohort.masks.get(worm.name)):
            if match not in self._bodies:
                self._bodies[match] = BodyMap(match)
            near.read(Voxels(self._bodies[match], voxels(mask), self._raw(worm.name, voxels(mask).shape)))
        return near, cells

    def _raw(self, worm: str, shape: tuple[int, ...]) -> list[tuple[object, object]]:
        images = [image for image in self._images.layers().get(worm, ()) if voxels(image).shape == shape]
        return [(voxels(image), partial(_coloured, image)) for image in images]


def _coloured(image: Image, values: np.ndarray) -> np.ndarray:
    """As the layer's contrast, gamma and colour map have it."""
    low, high = image.contrast_limits
    shares = np.nan_to_num((values - low) / (high - low)).clip(0, 1) ** image.gamma
    return image.colormap.map(shares.ravel())[:, :3].reshape(*values.shape, 3)
