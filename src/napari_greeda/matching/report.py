"""Turn the state at the end of a run into each worm's part of the result."""

from collections.abc import Sequence

import numpy as np

from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import ALTERNATIVES, UNMATCHED, WormMatch
from napari_greeda.matching.cells import established
from napari_greeda.matching.diagnose import build_of, fits_badly, usual_build, warnings_for
from napari_greeda.matching.learn import training_worms
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.model.confidence import confidences
from napari_greeda.matching.saved_frame import as_aligned
from napari_greeda.matching.state import Cohort, Member


def worm_matches(
    worms: Sequence[Worm], cohort: Cohort, spacing: float, atlas: Atlas | None
) -> list[WormMatch]:
    """The matches of each worm, in the order of its own rows."""
    members = cohort.members
    if atlas:
        usual, along = build_of(atlas.statistics.means), atlas.statistics.means[:, 0]
    else:
        training = training_worms(members)
        usual, cells = usual_build(training), established(training)
        along = cohort.statistics(training, cells).means[:, 0] if len(cells) else np.empty(0)
    against = "the atlas" if atlas else "the other worms" if len(worms) > 2 else "the other worm"
    sureness = confidences(members, atlas=bool(atlas))
    qualities = [float(np.nansum(confidence) / len(confidence)) for confidence in sureness]
    matches, usual_quality = [], float(np.median(qualities))
    for worm, member, confidence, quality in zip(worms, members, sureness, qualities, strict=True):
        back = np.argsort(member.body.rows)
        badly = fits_badly(member, quality, usual_quality)
        alternatives, odds = _alternatives(member, confidence)
        aligned = as_aligned(member.points, spacing)[back]
        matches.append(
            WormMatch(
                worm,
                member.cells[back],
                confidence[back],
                member.pinned[back],
                alternatives[back],
                odds[back],
                aligned,
                _pose(worm.positions, aligned[:, 2]),
                quality,
                member.placement.mirrored,
                warnings_for(member, badly, usual, along, elongated=cohort.elongated, against=against),
            )
        )
    return matches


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
