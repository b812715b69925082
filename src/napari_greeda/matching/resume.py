"""Take up an earlier result: its cells, its frame, and the nuclei that the user has pinned."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_greeda.core.edits import Edit, History
from napari_greeda.core.result import Result
from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.matching.pose.align import Placement, pieces_for
from napari_greeda.matching.pose.body import Body
from napari_greeda.matching.pose.warp import affine_image, fit_warp, stations
from napari_greeda.matching.saved_frame import frame_of, well_matched
from napari_greeda.matching.state import Member

SAME = 0.7  # of a worm's labels must still be where they were, or it was segmented anew


def resumed_members(
    worms: Sequence[Worm], bodies: Sequence[Body], previous: Result, spacing: float | None = None
) -> list[Member | None]:
    """Each worm as it was left, in a frame of unit `spacing`; None for one that is new."""
    frame = frame_of(previous)
    scale = frame.spacing / (spacing or frame.spacing)
    earlier = {
        m.worm.name: (m, points * scale) for m, points in zip(previous.matches, frame.points, strict=True)
    }
    good = well_matched(previous)
    members: list[Member | None] = []
    for worm, body in zip(worms, bodies, strict=True):
        match, points = earlier.get(worm.name, (None, np.empty((0, 0))))
        rows = earlier_rows(worm, match)[body.rows] if match else np.full(len(body), -1)
        kept = rows >= 0
        if match is None or not kept.any() or points.shape[1] != body.points.shape[1]:
            members.append(None)
            continue
        placement = _placement(body, points[rows], kept, match.mirrored, frame.elongated)
        cells = np.where(kept, match.cells[rows], UNMATCHED)
        members.append(Member(body, placement, cells, match.pinned[rows] & kept, poor=match not in good))
    return members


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


def lost_edits(worms: Sequence[Worm], earlier: Sequence[Member | None], previous: Result) -> list[str]:
    """A sentence for each worm whose edited nuclei are no longer all there."""
    pins = {match.worm.name: int(match.pinned.sum()) for match in previous.matches}
    notes = []
    for worm, member in zip(worms, earlier, strict=True):
        if lost := pins.get(worm.name, 0) - (int(member.pinned.sum()) if member else 0):
            notes.append(
                f"{worm.name} has lost {lost} of its edited nuclei, which are gone or have other labels."
            )
    return notes


def _placement(
    body: Body, targets: np.ndarray, known: np.ndarray, mirrored: bool, elongated: bool
) -> Placement:
    """The pose and warp that take the known nuclei to where they were."""
    posed = affine_image(body.points, targets, known)
    warped = fit_warp(posed, stations(posed), targets, known * 1.0, pieces_for(posed, elongated), 1.0)
    return Placement(warped, mirrored, 0.0)


def renumbering(
    members: Sequence[Member], earlier: Sequence[Member | None], first_free: int
) -> dict[int, int]:
    """For each earlier cell, the present one that has most of its nuclei, or else a number not yet used."""
    votes: Counter[tuple[int, int]] = Counter()
    for member, before in zip(members, earlier, strict=True):
        if before is not None:
            votes.update(zip(before.cells.tolist(), member.cells.tolist(), strict=True))
    numbers, taken = {UNMATCHED: UNMATCHED}, {UNMATCHED}
    for (old, new), _ in votes.most_common():
        if old not in numbers and new not in taken:
            numbers[old] = new
            taken.add(new)
    orphans = sorted({old for old, _ in votes} - set(numbers))
    return numbers | {old: first_free + index for index, old in enumerate(orphans)}


def renumbered(previous: Result, numbers: dict[int, int]) -> Result:
    """A result's names and edits after its cells have changed numbers, so that edits can still be undone."""

    def translated(edit: Edit) -> Edit:
        nuclei = tuple(replace(state, cell=numbers.get(state.cell, UNMATCHED)) for state in edit.nuclei)
        names = tuple(
            replace(state, cell=numbers[state.cell]) for state in edit.names if state.cell in numbers
        )
        return replace(edit, nuclei=nuclei, names=names)

    old = previous.history
    history = History(list(map(translated, old.done)), list(map(translated, old.undone)), old.saved)
    names = {numbers[cell]: name for cell, name in previous.names.items() if cell in numbers}
    renamed = {numbers[cell] for cell in previous.renamed if cell in numbers}
    return replace(previous, names=names, renamed=renamed, history=history)
