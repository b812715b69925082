"""Take up an earlier result: its worms' poses, its cells, and the nuclei that the user has pinned."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.matching.model.statistics import lengthwise_metric
from napari_greeda.matching.nearest import nearest
from napari_greeda.matching.pose.align import Placement, pieces_for
from napari_greeda.matching.pose.body import Body, Tracked, is_flat, spacing_of, tracked_body
from napari_greeda.matching.pose.fields import Specimen, owners_of
from napari_greeda.matching.pose.midline import carried
from napari_greeda.matching.pose.warp import affine_image, fit_warp, stations
from napari_greeda.matching.saved_frame import LAGGING, UNRELIABLE, frame_of, well_matched
from napari_greeda.matching.state import Member

SAME = 0.7  # of a worm's labels must still be where they were, or it was segmented anew
FAR = 4.0  # nuclear spacings from its cell's place: a pinned nucleus so far off contradicts the pose


class Earlier:
    """A result that a match starts from, in a frame of unit `spacing`."""

    def __init__(self, result: Result, spacing: float | None = None) -> None:
        self.result, frame = result, frame_of(result)
        self.elongated, self.spacing = frame.elongated, spacing or frame.spacing
        scale = frame.spacing / self.spacing
        self.points = {m: points * scale for m, points in zip(result.matches, frame.points, strict=True)}
        self.good = set(well_matched(result))
        self._by_file: dict[str, list[WormMatch]] = {}
        for match in result.matches:
            self._by_file.setdefault(match.worm.file_name, []).append(match)

    @property
    def usable(self) -> bool:
        """Whether its cells are worth building on: most worms fitted, or some fitted well."""
        qualities = np.array([match.quality for match in self.points])
        return bool(np.median(qualities) >= UNRELIABLE or (qualities >= LAGGING).sum() > 1)

    def is_worth_resuming(self, files: Sequence[Worm]) -> bool:
        """Whether the files still have nuclei that it matched, and it holds sound worms or edits."""
        matched = (match.cells[rows[rows >= 0]].any() for file in files for match, rows in self._rows(file))
        same_kind = is_flat(files[0]) == is_flat(self.result.matches[0].worm)
        edited = bool(self.result.renamed) or any(match.pinned.any() for match in self.points)
        return same_kind and any(matched) and (self.usable or edited or not self.elongated)

    def animals(self, file: Worm) -> np.ndarray:
        """The number of the animal that each nucleus belonged to, or 0."""
        numbers = np.zeros(len(file), np.int64)
        for match, rows in self._rows(file):
            numbers[rows >= 0] = match.worm.source.animal or 0
        return numbers

    def pins(self, file: Worm, otherwise: np.ndarray) -> np.ndarray:
        """The cell that the user has given each nucleus."""
        cells = otherwise.copy()
        for match, rows in self._rows(file):
            cells = np.where((rows >= 0) & match.pinned[rows], match.cells[rows], cells)
        return cells

    def kept(self, file: Worm, settings: Settings) -> list[Specimen] | None:
        """The elongated worms of a file in the poses that they had, unless any has to be posed again."""
        earlier = self._rows(file)
        if not earlier or not self.elongated or self.points[earlier[0][0]].shape[1] != 3:
            return None
        if any((rows >= 0).sum() < SAME * len(match.worm) for match, rows in earlier):
            return None
        owners = owners_of(file.positions, [rows >= 0 for _, rows in earlier])
        specimens = []
        for k, (match, rows) in enumerate(earlier):
            own, number = np.flatnonzero(owners == k), match.worm.source.animal
            worm = file.as_animal(number, own) if number else file
            split_anew = file.hint.whole or file.hint.midline if number else file.animal_hints
            if split_anew or self._is_in_doubt(match, worm, settings):
                return None
            specimens.append((worm, self._kept_body(worm, match, rows[own], settings)))
        return specimens

    def member(self, worm: Worm, body: Body, settings: Settings) -> Member | None:
        """A worm as it was left; or, if its pose is in doubt, with its pins alone. None if it is new."""
        match, rows = max(self._rows(worm), key=lambda pair: (pair[1] >= 0).sum(), default=(None, None))
        if match is None or rows is None or self.points[match].shape[1] != body.points.shape[1]:
            return None
        rows = rows[body.rows]
        known = rows >= 0
        if not known.any():
            return None
        pinned, in_doubt = match.pinned[rows] & known, self._is_in_doubt(match, worm, settings)
        if body.tracked and (in_doubt or known.mean() < SAME):
            placement = Placement(body.tracked.places[body.rows], body.tracked.mirrored, 0.0)
            known = pinned
        else:
            placement = _placement(body, self.points[match][rows], known, match.mirrored)
        cells = np.where(known, match.cells[rows], UNMATCHED)
        pins = self.pins(worm, np.full(len(worm), -1))[body.rows]
        for row in np.flatnonzero((pins >= 0) & (rows < 0)):  # edited in another animal, now part of this one
            if pins[row] == UNMATCHED or pins[row] not in cells[pinned]:
                cells[cells == pins[row]] = UNMATCHED
                cells[row], pinned[row] = pins[row], True
        if body.anchors is not None:
            trusted = body.anchors[body.rows]
            cells = np.where(
                trusted != UNMATCHED, trusted, np.where(np.isin(cells, trusted), UNMATCHED, cells)
            )
            pinned = pinned | (trusted != UNMATCHED)
        return Member(body, placement, cells, pinned, doubtful=in_doubt, poor=in_doubt)

    def anchored(self, worm: Worm, cells: np.ndarray) -> np.ndarray:
        """The cells of trusted names, without those that the user's edits overrule."""
        pins = self.pins(worm, np.full(len(worm), -1))
        return np.where((pins >= 0) | np.isin(cells, pins), UNMATCHED, cells)

    def lost_edits(self, worms: Sequence[Worm], members: Sequence[Member | None]) -> list[str]:
        """A sentence for each file whose edited nuclei are no longer all there."""
        kept = dict.fromkeys((worm.file_name for worm in worms), 0)
        for worm, member in zip(worms, members, strict=True):
            kept[worm.file_name] += int(member.edited.sum()) if member else 0
        return [
            f"{name} has lost {lost} of its edited nuclei, which are gone or have other labels."
            for name, count in kept.items()
            if (lost := sum(int(match.pinned.sum()) for match in self._by_file.get(name, ())) - count)
        ]

    def _rows(self, worm: Worm) -> list[tuple[WormMatch, np.ndarray]]:
        return [(match, earlier_rows(worm, match)) for match in self._by_file.get(worm.file_name, ())]

    def _is_in_doubt(self, match: WormMatch, worm: Worm, settings: Settings) -> bool:
        """Whether a worm fitted badly, or the user has since said something that may change its pose."""
        # The worm has the hint that it was posed with, while the result's may have been given since.
        changed = worm.hint != match.worm.hint or bool(worm.source.animal) != bool(match.worm.source.animal)
        names = settings.trust_names and bool(worm.given_names)
        if match not in self.good or match.quality < UNRELIABLE or changed or names:
            return True
        rows = np.flatnonzero(match.pinned & np.isin(match.cells, list(self._places)))
        gaps = [self.points[match][row] - self._places[match.cells[row]] for row in rows]
        # Some cells stray far along the body, so one such pin among others says nothing of the pose.
        metric = lengthwise_metric(self.points[match].shape[1], self.elongated)
        far = [float(np.linalg.norm(gap * metric)) > FAR for gap in gaps]
        return any(far) and sum(far) >= len(far) / 4

    @cached_property
    def _places(self) -> dict[int, np.ndarray]:
        """Where each pinned cell lies, in the worms in which it is not pinned."""
        pinned = np.unique(np.concatenate([match.cells[match.pinned] for match in self.points]))
        seen: dict[int, list[np.ndarray]] = {}
        for match, points in self.points.items():
            for row in np.flatnonzero(np.isin(match.cells, pinned[pinned != UNMATCHED]) & ~match.pinned):
                if match in self.good:
                    seen.setdefault(int(match.cells[row]), []).append(points[row])
        return {cell: np.median(points, axis=0) for cell, points in seen.items()}

    def _kept_body(self, worm: Worm, match: WormMatch, rows: np.ndarray, settings: Settings) -> Body:
        places, known = self.points[match][rows], rows >= 0
        if not known.all():
            places[~known] = carried(worm.positions[~known], worm.positions[known], places[known])
        matched = known & (match.cells[rows] != UNMATCHED)
        inside = (nearest(places[matched], places)[0] < FAR).any(1) | (known & match.pinned[rows])
        spacing = spacing_of(worm.positions[inside]) / spacing_of(places[inside])
        with np.errstate(divide="ignore", invalid="ignore"):
            size = float(np.median(np.nan_to_num(np.log(worm.volumes[matched]), neginf=0.0)))
        tracked = Tracked(places, match.mirrored)
        return tracked_body(worm, tracked, inside, spacing, size, settings.features)


def earlier_rows(worm: Worm, match: WormMatch) -> np.ndarray:
    """The row that each nucleus had in the earlier result, or -1."""
    old = match.worm
    row_of = {label: row for row, label in enumerate(old.labels.tolist())}
    rows = np.array([row_of.get(label, -1) for label in worm.labels.tolist()])
    kept = np.flatnonzero(rows >= 0)
    if len(kept) < 10 or (worm.source.checksum and worm.source.checksum == old.source.checksum):
        return rows
    # A new voxel size or offset keeps the labels' meaning; a new segmentation deals them out afresh.
    before = old.positions[rows[kept]]
    moved = np.linalg.norm(affine_image(worm.positions[kept], before) - before, axis=1)
    extent = np.linalg.norm(before.std(0))
    return rows if np.quantile(moved, SAME) <= 0.1 * extent else np.full(len(worm), -1)


def _placement(body: Body, targets: np.ndarray, known: np.ndarray, mirrored: bool) -> Placement:
    """The pose and warp that take the known nuclei to where they were."""
    posed = affine_image(body.points, targets, known)
    warped = fit_warp(posed, stations(posed), targets, known * 1.0, pieces_for(posed), 1.0)
    return Placement(warped, mirrored, 0.0)
