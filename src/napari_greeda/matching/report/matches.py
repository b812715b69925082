"""Turn the state at the end of a run into each worm's part of the result."""

from collections.abc import Sequence

import numpy as np

from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import ALTERNATIVES, UNMATCHED, WormMatch
from napari_greeda.matching.cells import established
from napari_greeda.matching.learn import training_worms
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.model.confidence import confidences
from napari_greeda.matching.model.statistics import COMMON
from napari_greeda.matching.pose.midline import midline_of
from napari_greeda.matching.report.diagnose import Usual, backwards, diagnose, pose_trust, quality_of
from napari_greeda.matching.report.suitability import atlas_notes, symmetry_notes
from napari_greeda.matching.saved_frame import as_aligned
from napari_greeda.matching.state import Cohort, Member


def worm_matches(
    worms: Sequence[Worm], cohort: Cohort, spacing: float, atlas: Atlas | None
) -> tuple[list[WormMatch], list[str]]:
    """The matches of each worm, in the order of its own rows, and remarks on worms that are sound."""
    members = cohort.members
    if atlas:
        means = atlas.statistics.means[
            atlas.statistics.presence >= min(COMMON, atlas.statistics.presence.max())
        ]
    else:
        training = training_worms(members)
        cells = established(training)
        means = cohort.statistics(training, cells).means if len(cells) else members[0].points
    against = "the atlas" if atlas else "the other worms" if len(worms) > 2 else "the other worm"
    sureness = confidences(members, atlas, cohort.settings.features)
    sureness = [own * pose_trust(member) for member, own in zip(members, sureness, strict=True)]
    qualities = [quality_of(member, confidence) for member, confidence in zip(members, sureness, strict=True)]
    usual = Usual(means[:, 0], float(np.median([len(m.body) for m in members])), float(np.median(qualities)))
    axis = np.quantile(means[:, 1:], [0.05, 0.95], axis=0).mean(0)
    matches, remarks = [], []
    for worm, member, confidence, quality in zip(worms, members, sureness, qualities, strict=True):
        rows = member.body.rows
        alternatives, odds = _alternatives(member, confidence)
        aligned = as_aligned(_places(member, len(worm)), spacing)
        warnings, said = diagnose(
            member, len(worm), quality, usual, elongated=cohort.elongated, against=against
        )
        midline = (
            midline_of(worm.positions[rows], member.points, axis) if cohort.elongated else np.empty((0, 3))
        )
        remarks += [f"{worm.name} {remark}" for remark in said + backwards(worm.hint.midline, midline)]
        matches.append(
            WormMatch(
                worm,
                _spread(member.cells, rows, len(worm), UNMATCHED),
                _spread(confidence, rows, len(worm), np.nan),
                _spread(member.edited, rows, len(worm), False),
                _spread(alternatives, rows, len(worm), UNMATCHED),
                _spread(odds, rows, len(worm), 0),
                aligned,
                _pose(worm.positions[rows], aligned[rows, 2]),
                quality,
                member.placement.mirrored,
                warnings,
                midline,
            )
        )
    of_cohort = atlas_notes(atlas, matches, cohort.settings) if atlas else []
    return matches, [*of_cohort, *symmetry_notes(matches, members), *remarks]


def _spread(values: np.ndarray, rows: np.ndarray, count: int, otherwise: float) -> np.ndarray:
    """From the rows of a body to those of its worm."""
    spread = np.full((count, *values.shape[1:]), otherwise, values.dtype)
    spread[rows] = values
    return spread


def _places(member: Member, count: int) -> np.ndarray:
    """Each nucleus in the common frame. Those outside the body stay where tracking left them."""
    tracked = member.body.tracked
    places = tracked.places.copy() if tracked else np.empty((count, member.points.shape[1]))
    places[member.body.rows] = member.points
    return places


def _alternatives(member: Member, confidence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest cells. The others share what the calibrated confidence leaves, as the model would."""
    assert member.fit is not None
    cells, shares = member.fit.candidates, member.fit.shares
    chosen = (cells == member.cells[:, None]) & (cells != UNMATCHED)
    # The model is overconfident, so its ratios are tempered. What no candidate takes is being debris.
    others = np.where(chosen | (cells == UNMATCHED), 0, np.sqrt(shares))
    total = others.sum(1) + np.sqrt((1 - shares.sum(1)).clip(1e-12))
    sure = np.nan_to_num(confidence)[:, None]
    odds = np.where(chosen, sure, others / total[:, None] * (1 - sure))
    padding = ((0, 0), (0, ALTERNATIVES))
    odds, cells, listed = (
        np.pad(odds, padding),
        np.pad(cells, padding),
        np.pad(chosen | (others > 0), padding),
    )
    best = np.argsort(-np.where(listed, odds, -1), axis=1, kind="stable")[:, :ALTERNATIVES]
    return np.take_along_axis(cells * listed, best, 1), np.take_along_axis(odds, best, 1)


def _pose(positions: np.ndarray, along: np.ndarray) -> np.ndarray:
    """Centre the worm and turn it head to the left, within the y-x plane so that 2D views can draw it."""
    centre = positions.mean(0)
    y, x = (along - along.mean()) @ (positions - centre)[:, 1:]
    angle = np.arctan2(y, x)
    pose = np.eye(4)
    pose[1:3, 1:3] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    pose[:3, 3] = -pose[:3, :3] @ centre
    return pose
