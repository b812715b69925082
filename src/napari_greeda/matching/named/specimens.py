"""Bring named specimens into one frame, and set aside the specimens and names that cannot be right."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.model.directions import upright
from napari_greeda.matching.named.cell_names import Disagreement, number_names
from napari_greeda.matching.named.procrustes import FEWEST_NAMES, Overlay, superimpose
from napari_greeda.matching.pose.align import Placement
from napari_greeda.matching.pose.body import Body, spacing_of
from napari_greeda.matching.state import Member, count_cells

MISFIT = 2.1  # a specimen whose names lie this many times further off than is usual is left out
ASTRAY = 6.0  # and so is a name that lies this many times further off than is usual in its specimen
LEAST_GAP = 0.15  # spacings; "usual" is never less, or copies of one specimen would condemn all others
USUAL_COUNT = 4  # where most names occur this often, one that occurs once may be a slip of the pen


@dataclass(eq=False)
class Specimen:
    """A named worm. Rows are those of its body."""

    worm: Worm
    member: Member  # pinned where its names are trusted
    given: np.ndarray  # (n,) the cell that each nucleus's name says, or UNMATCHED
    doubts: dict[int, str] = field(default_factory=dict)  # by row: why a name is not trusted

    def doubt(self, rows: np.ndarray, why: str) -> None:
        """Let the nuclei that the mask `rows` picks find their cells as unnamed ones do."""
        rows = rows & self.member.pinned
        self.doubts |= dict.fromkeys(np.flatnonzero(rows).tolist(), why)
        self.member.pinned[rows], self.member.cells[rows] = False, UNMATCHED


@dataclass(eq=False)
class NamedCohort:
    specimens: list[Specimen]
    names: dict[int, str]  # by cell
    spacing: float  # the length of the frame's unit
    left_out: list[Disagreement]


def align_by_names(worms: Sequence[Worm], bodies: Sequence[Body], elongated: bool) -> NamedCohort:
    """Superimpose the specimens, without those whose names disagree with the rest."""
    names, cells = number_names(worms)
    given = [own[body.rows] for own, body in zip(cells, bodies, strict=True)]
    once = [np.where(np.bincount(own)[own] > 1, UNMATCHED, own) for own in given]
    for worm, own, single in zip(worms, given, once, strict=True):
        if np.count_nonzero(own) > 2 * max(int(np.count_nonzero(single)), FEWEST_NAMES):
            raise InputError(
                f"Most names of {worm.name} are given to several nuclei. If it holds several animals, give "
                "each a file of its own, or match them and make the atlas of the result. Otherwise, give "
                "each nucleus a name of its own, or none."
            )
    kept, left_out = list(range(len(worms))), []
    for last in (False, True):
        means, found = superimpose([bodies[i].points for i in kept], [once[i] for i in kept], elongated)
        overlays = {index: one for index, one in zip(kept, found, strict=True) if one}
        if not overlays:
            raise InputError(
                f"No specimen has {FEWEST_NAMES} different names, so none can be laid on another. "
                "Name more nuclei."
            )
        usual = max(float(np.median([one.misfit for one in overlays.values()])), LEAST_GAP)
        problems = {i: _problem(overlays.get(i), np.inf if last else usual) for i in kept}
        left_out += [Disagreement(worms[i].name, None, "", text) for i, text in problems.items() if text]
        kept = [index for index, text in problems.items() if not text]
        if not any(problems.values()):
            break

    mirror = np.mean([overlays[i].mirrored for i in kept]) > 0.5  # then the first mean was the odd one
    seen = np.flatnonzero(np.isfinite(means[:, 0]))
    centre, flip = means[seen].mean(0), np.diag([1, 1, -1 if mirror else 1][: means.shape[1]])
    turn = flip @ upright([names[cell] for cell in seen.tolist()], (means[seen] - centre) @ flip)
    most = np.quantile([len(bodies[i]) for i in kept], 0.75)  # partial specimens overstate the spacing
    unit = float(np.median([spacing_of(overlays[i].points) for i in kept if len(bodies[i]) >= most]))
    specimens, lengths = [], []
    for i in kept:
        one = overlays[i]
        placement = Placement((one.points - centre) @ turn / unit, bool(one.mirrored != mirror), 0.0)
        specimen = Specimen(worms[i], Member(bodies[i], placement, given[i].copy(), given[i] > 0), given[i])
        specimen.doubt(given[i] != once[i], "is given to several nuclei")
        specimen.doubt(one.gaps > ASTRAY * max(one.misfit, usual), "lies far from where the others have it")
        specimens.append(specimen)
        lengths.append(bodies[i].spacing * unit / abs(np.linalg.det(one.linear)) ** (1 / len(turn)))
    cells_seen, counts = count_cells([specimen.member for specimen in specimens])
    if np.median(np.repeat(counts, counts)) >= USUAL_COUNT:
        for specimen in specimens:
            specimen.doubt(np.isin(specimen.given, cells_seen[counts == 1]), "occurs in no other specimen")
    return NamedCohort(specimens, names, float(np.median(lengths)), left_out)


def _problem(one: Overlay | None, usual: float) -> str:
    if one is None:
        return f"shares fewer than {FEWEST_NAMES} names with the others"
    if one.misfit > MISFIT * usual:
        return f"has its names {one.misfit / usual:.1f} times further from their places than is usual"
    return ""
