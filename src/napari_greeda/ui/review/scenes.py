"""What the close-up shows of the selected nucleus: its worm, and the same place in others or the atlas."""

from functools import partial
from typing import NamedTuple

import numpy as np
from napari.layers import Image

from napari_greeda.core.body_map import BodyMap
from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.matching.straight_frame import directions, upright
from napari_greeda.ui.images import Images
from napari_greeda.ui.layers import voxels
from napari_greeda.ui.review.choice import Choice
from napari_greeda.ui.review.neighbourhood import ABOVE, SIDE, Neighbourhood, View, Voxels
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Session

_AROUND = 12  # the cells that say how sure, and how shifted, another worm is at this place
# In spacings: from a picture's middle to its top, beyond what it must show, and to the furthest of that.
_LEAST_REACH, _MARGIN, _FURTHEST = 2.0, 0.8, 6.0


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
    compass: dict[str, str]  # the name of the "view", and what lies toward "left", "top" and "bottom"


class _Specimen(NamedTuple):
    """A worm, or the atlas."""

    match: WormMatch | None
    worm: Worm
    cells: np.ndarray
    aligned: np.ndarray
    origin: np.ndarray  # the selected nucleus's place in it, going by the cells around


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
        spacing, (axes, compasses) = reviewer.models.spacing, self._bearings()
        specimens = [self._specimen(match) for match in (own, *references)]
        # What each picture must show, as seen from the selected nucleus.
        keys = [one.aligned[np.isin(one.cells, pair)] - one.origin for one in specimens]
        keys[0] = np.vstack([np.zeros(3), keys[0], *(e.place - own.aligned[row] for e in expected.values())])
        keys = [points @ axes.T / spacing for points in keys]
        # A far cell would shrink all else.
        keys = [points[(np.abs(points) < _FURTHEST * np.array([1, 1, aspect])).all(1)] for points in keys]
        low, high = np.vstack(keys).min(0), np.vstack(keys).max(0)
        middle, extent = (low + high) / 2, (high - low) / 2 + _MARGIN
        height = max(_LEAST_REACH, *extent[:2], extent[2] / aspect)
        reach = np.array([height * (len(compasses) > 1), height, height * aspect])

        columns = []
        for (match, worm, cells, aligned, origin), shown in zip(specimens, keys, strict=True):
            near = Neighbourhood(worm, aligned, origin + middle * spacing @ axes, axes, spacing, reach)
            if match and (found := self._voxels(match)):
                near.read(found)
            if len(shown) < max(len(pair), 1):  # it lacks a cell, whose place matters then
                shown = np.vstack([shown, keys[0]])
            selected, marked = (row, expected) if match is own else (None, {})
            column = []
            for order, compass in compasses.items():
                plane, view = list(order[1:]), near.view(order, shown - middle)
                marks = [
                    Mark(cell, near.local(e.place)[plane], np.sqrt(axes**2 @ e.spread**2)[plane] / spacing)
                    for cell, e in marked.items()
                ]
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
        compasses = {SIDE: {"view": "from the side", **ends}, ABOVE: {"view": "from above", **ends}}
        # With no dorsal side known the frame is not turned, and left may lie along either axis.
        for order, compass in compasses.items():
            for side, opposite in (("dorsal", "ventral"), ("left", "right")):
                if abs(down := axes[order[1]] @ known.get(side, np.zeros(3))) > 0.75:
                    compass["top"], compass["bottom"] = (opposite, side) if down > 0 else (side, opposite)
        if not any(match.aligned[:, 0].any() for match in result.matches):
            del compasses[ABOVE], compasses[SIDE]["view"]
        return axes, compasses

    def _specimen(self, match: WormMatch | None) -> _Specimen:
        if match is None:
            assert self._choice.reviewer.models.atlas
            worm = self._choice.reviewer.models.atlas.as_worm()
            cells, aligned = worm.labels, worm.positions
        else:
            worm, cells, aligned = match.worm, match.cells, match.aligned
        own, row = self._selected()
        shifts = [aligned[cells == cell] - own.aligned[own.cells == cell] for cell in self._around(own, row)]
        shifts = [shift[0] for shift in shifts if len(shift)] or [np.zeros(3)]
        return _Specimen(match, worm, cells, aligned, own.aligned[row] + np.median(shifts, axis=0))

    def _voxels(self, match: WormMatch) -> Voxels | None:
        if (mask := self._cohort.masks.get(match.worm.name)) is None:
            return None
        if match not in self._bodies:
            self._bodies[match] = BodyMap(match)
        images = [image for image in self._images.layers().get(match.worm.name, ()) if not image.rgb]
        return Voxels(self._bodies[match], voxels(mask), [(voxels(i), partial(_coloured, i)) for i in images])


def _coloured(image: Image, values: np.ndarray) -> np.ndarray:
    """As the layer's contrast, gamma and colour map have it."""
    low, high = image.contrast_limits
    shares = np.nan_to_num((values - low) / (high - low)).clip(0, 1) ** image.gamma
    return image.colormap.map(shares.ravel())[:, :3].reshape(*values.shape, 3)
