"""Say in plain words what is odd about a worm, and what the likely cause is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_greeda.matching.state import Member

ODD = 1.7  # proportions that differ by this factor are reported; sound larvae stay within 1.35
UNRELIABLE = 0.4  # a worm of lower quality is reported even if the others are no better
LAGGING = 0.8  # and so is one whose quality is a smaller share of the cohort's
SOUND = 0.9  # a worm of this quality is not, even if it is unlike the others, as in the shapes of its nuclei


class Build(NamedTuple):
    """The proportions of a worm, or those that are usual."""

    nuclei: float
    slenderness: float  # length over width
    flatness: float  # the cross-section's long axis over its short one


def build_of(points: np.ndarray) -> Build:
    """Of a straightened worm, whose axes are in order of length."""
    spread = np.ptp(np.quantile(points, [0.05, 0.95], axis=0), axis=0) + 0.01
    return Build(len(points), spread[0] / spread[1], spread[1] / spread[-1])


def usual_build(members: Sequence[Member]) -> Build:
    return Build(*np.median([build_of(member.body.points) for member in members], axis=0))


def fits_badly(member: Member, quality: float, usual_quality: float) -> bool:
    return quality < (SOUND if member.poor else max(UNRELIABLE, LAGGING * usual_quality))


def warnings_for(
    member: Member, badly: bool, usual: Build, cells_along: np.ndarray, *, elongated: bool, against: str
) -> tuple[str, ...]:
    """`cells_along` are the common cells' places along the body; `against` is what was matched to."""
    warnings = []
    if member.placement.mirrored:
        warnings.append(
            f"It is a mirror image of {against}, so its z axis is probably reversed. "
            "This was corrected: left and right are matched as in the animal."
        )
    cause = _cause(member, usual, cells_along, elongated, badly)
    if badly:
        guess = cause or "It may be coiled, of another stage, or badly segmented."
        warnings.append(f"It fits {against} badly, so do not rely on its matches. {guess}")
    elif cause:
        warnings.append(cause)
    return tuple(warnings)


def _cause(member: Member, usual: Build, cells_along: np.ndarray, elongated: bool, badly: bool) -> str:
    own = build_of(member.body.points)
    counts = f"It has {own.nuclei:.0f} nuclei where {usual.nuclei:.0f} are usual"
    if own.nuclei < 0.9 * usual.nuclei and elongated and len(cells_along):
        along = member.points[:, 0]
        front, rear = np.mean(cells_along < along.min()), np.mean(cells_along > along.max())
        if max(front, rear) > 0.05:
            return (
                f"{counts}, and lacks its {'head' if front > rear else 'tail'} end: it is probably cropped."
            )
    if own.nuclei < 0.8 * usual.nuclei:
        return f"{counts}: it may be cropped or of another stage, or many nuclei were missed."
    if own.nuclei > 1.2 * usual.nuclei:
        return f"{counts}: it may be of another stage, or many nuclei were split or are debris."
    ratios = np.array([own.slenderness / usual.slenderness, own.flatness / usual.flatness])
    if np.abs(np.log(ratios)).max() < np.log(ODD):
        return ""
    # Alignment undoes a wrong voxel size, so a worm that still fits badly has probably lost its midline.
    if elongated and badly:
        return (
            "Its proportions are unusual: it may be coiled and touch itself, or its voxel size may be wrong."
        )
    return "Its proportions are unusual: check its voxel size, above all along z."
