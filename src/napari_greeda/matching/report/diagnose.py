"""Say in plain words what is odd about a worm, what the likely cause is, and what to do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_greeda.core.hints import Point
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.nearest import nearest
from napari_greeda.matching.saved_frame import LAGGING, UNRELIABLE
from napari_greeda.matching.state import Member

ODD = 1.6  # a worm that had to be stretched so much more along one axis is reported; larvae stay within 1.4
SQUASHED = 5.0  # the same for a compact specimen: sound heads, flattened from different sides, reach 4.6
SOUND = 0.85  # a worm of this quality is not reported, even if it is unlike the others
BROKEN = 0.15  # of a body's nuclei: if more adjoin it, it was probably not followed to its end
UNSIDED = 0.2  # the share of a larva's cells that keep their names when left and right are swapped
HELP = {
    True: "Check its midline. If that is wrong, redraw it or assign five nuclei by hand, and match again.",
    False: "If it is turned wrongly, assign five nuclei by hand and match again.",
}


class Usual(NamedTuple):
    """What the atlas or the cohort leads one to expect."""

    along: np.ndarray  # the common cells' places along the body
    nuclei: float  # in the median worm of the cohort
    quality: float


def pose_trust(member: Member) -> np.ndarray:
    """How far each nucleus's confidence holds, given the doubts about the pose."""
    tracked = member.body.tracked
    if tracked is None or tracked.trust is None:
        return np.ones(len(member.body))
    trust = tracked.trust[member.body.rows] * (UNSIDED if tracked.against_evidence else 1)
    return np.where(member.pinned, 1.0, trust)


def quality_of(member: Member, confidence: np.ndarray) -> float:
    """The expected share of a body's nuclei that are matched and right. Debris around it does not count."""
    return float(np.nansum(confidence) / (len(confidence) + _adjoining(member)))


def backwards(drawn: Sequence[Point], found: np.ndarray) -> list[str]:
    """A remark, if the nose of a drawn midline turned out to be the tail."""
    if not drawn or not len(found):
        return []
    gaps = np.linalg.norm(np.array([drawn[0], drawn[-1]])[:, None] - found[[0, -1]], axis=2)
    if np.trace(gaps) <= np.trace(gaps[::-1]):
        return []
    return ["has its head at the end of the midline that you drew, not at its start."]


def diagnose(
    member: Member, nuclei: int, quality: float, usual: Usual, *, elongated: bool, against: str
) -> tuple[tuple[str, ...], list[str]]:
    """Warnings about a worm of so many `nuclei`, and remarks that follow its name and call for no action."""
    warnings, remarks, body = [], [], member.body
    if member.placement.mirrored and body.hand is None:
        warnings.append(
            f"It is a mirror image of {against}, so its z axis is probably reversed. "
            "This was corrected: left and right are matched as in the animal."
        )
    counted, distorted = _counted(member, usual, elongated), _distorted(member, elongated)
    if body.tracked and body.tracked.against_evidence:
        said = "mirrored" if member.placement.mirrored else "not mirrored"
        warnings.append(
            f"It was taken as {said}, as you asked, but fits clearly better the other way. "
            "Left and right are probably swapped: leave mirroring to the program, and match again."
        )
    elif _adjoining(member) > BROKEN * len(body):
        warnings.append(
            f"Its body could be followed only part of the way, and {_adjoining(member)} nuclei that adjoin "
            f"it are unmatched. {distorted or HELP[True]}"
        )
    elif body.tracked and (beyond := _beyond(member, usual)) > BROKEN * len(body):
        warnings.append(
            f"It reaches further along the body than {against}, so about {beyond} of its nuclei lack "
            "partners. To match them, add worms that show that stretch, or use an atlas that has it."
        )
    elif quality < (SOUND if member.poor else max(UNRELIABLE, LAGGING * usual.quality)):
        causes = [f"It {counted}" if counted else "", distorted]
        if body.hand is not None:
            causes.append(f"It was said {'' if body.hand else 'not '}to be mirrored, which may be wrong.")
        if not counted:  # proportions say little of a worm that is wrongly matched
            causes.append("Its pose may not have been found, or it is of another stage or badly segmented.")
        cause = " ".join(filter(None, causes))
        warnings.append(f"It fits {against} badly, so do not rely on its matches. {cause} {HELP[elongated]}")
    else:
        warnings += [distorted] if distorted else []
        if counted and (body.tracked or not elongated or quality > LAGGING):  # it did no harm
            remarks.append(counted)
        elif counted:
            warnings.append(f"It {counted}")
        if nuclei > len(body):
            remarks.append(
                f"has {nuclei - len(body)} of its nuclei outside the body, which are left unmatched."
            )
    return tuple(warnings), remarks


def _adjoining(member: Member) -> int:
    return member.body.tracked.adjoining if member.body.tracked else 0


def _beyond(member: Member, usual: Usual) -> int:
    """How many unmatched nuclei lie at its ends, where the common cells have run out."""
    along, (first, last) = member.points[:, 0], np.quantile(usual.along, [0.1, 0.9])
    return int((((along < first) | (along > last)) & (member.cells == UNMATCHED)).sum())


def _counted(member: Member, usual: Usual, elongated: bool) -> str:
    """What is odd about its number of nuclei."""
    count, along = len(member.body), member.points[:, 0]
    front, rear = np.mean(usual.along < along.min() - 1), np.mean(usual.along > along.max() + 1)
    ends = [end for end, share in (("head", front), ("tail", rear)) if share > 0.05 and elongated]
    expected = len(usual.along) if elongated else usual.nuclei
    counts = f"has {count} nuclei where {expected:.0f} are usual"
    if ends and count < 0.9 * expected:
        return f"{counts}, and lacks its {' and '.join(ends)} end: it is probably cropped."
    if count < 0.8 * min(expected, usual.nuclei if member.body.tracked else np.inf):
        return f"{counts}: many were missed or are not marked, or it is cropped or of another stage."
    if count < len(usual.along):  # the others are the partial ones
        return ""
    if count > 1.6 * expected:
        return f"{counts}: it may be several animals that could not be told apart, or much debris."
    if count > 1.2 * expected:
        return f"{counts}: it may be of another stage, or many nuclei were split or are debris."
    return ""


def _distorted(member: Member, elongated: bool) -> str:
    """Whether alignment had to stretch one axis of the image far more than another."""
    imaged = member.body.imaged
    if len(imaged) < 30:
        return ""
    near = nearest(member.points, member.points, 9)[1][:, 1:]
    steps = ((imaged[near] - imaged[:, None]) ** 2).reshape(-1, imaged.shape[1])
    lengths = ((member.points[near] - member.points[:, None]) ** 2).sum(2).ravel() + 0.1
    design = steps / lengths[:, None]
    stretch = np.sqrt(np.linalg.lstsq(design.T @ design, design.sum(0), None)[0].clip(0))
    if stretch.max() < (ODD if elongated else SQUASHED) * stretch.min():
        return ""
    return "Its proportions are unusual: check its voxel size, above all along z."
