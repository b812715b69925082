"""The three ways through a run: from nothing, from an earlier result, and onto an atlas."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_greeda.core.progress import Steps, within
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.cells import (
    established,
    join_halves,
    keep_only,
    number_from_head_to_tail,
    renumber,
)
from napari_greeda.matching.learn import fit_all, learning_round, models_for, teachers_among
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.fit import FINAL, fit_worm
from napari_greeda.matching.model.fixed_costs import solve_plainly
from napari_greeda.matching.pose.align import Template
from napari_greeda.matching.pose.body import Body
from napari_greeda.matching.pose.frame import follow_majority, head_first, place_all, typical_first
from napari_greeda.matching.pose.retry import (
    CROPPED,
    STAGE,
    mark_poor,
    mean_template,
    retry,
    suspects,
    usual_evidence,
)
from napari_greeda.matching.resume import renumbering
from napari_greeda.matching.state import FEW, Cohort, Member, count_cells

HOT = 1.7
CORE = {"fast": 8, "default": 12, "thorough": 24}  # how many worms GREEDA matches with fixed costs


class Round(NamedTuple):
    """One pass over the worms."""

    temperature: float  # above 1, runners-up keep enough weight for a shared mistake to melt
    new_cells: bool = False  # unmatched nuclei may start cells
    keep: float = 0.0  # afterwards, dissolve the cells that a smaller share of the worms has


# Dissolving the weak cells and letting their nuclei regroup undoes one cell that was learned as two.
_REGROUP = (Round(HOT), Round(HOT, keep=0.65), Round(1.6, True), Round(FINAL, True, 0.5))
_FINISH = (Round(FINAL, True, 0.3), Round(FINAL))
ROUNDS = {
    "fast": (Round(HOT), *_FINISH),
    "default": (Round(HOT), *_REGROUP, *_FINISH),
    "thorough": (Round(HOT), *_REGROUP * 4, *_FINISH),
}


def match_afresh(cohort: Cohort, bodies: Sequence[Body]) -> Steps[None]:
    """Align to a typical worm, solve with fixed costs, then learn."""
    reference = typical_first(bodies)[0]
    bodies = [head_first(body) if index == reference else body for index, body in enumerate(bodies)]
    template = Template(bodies[reference].points, bodies[reference].traits, cohort.elongated)
    cohort.members = members = yield from within(0, 0.25, place_all(cohort, bodies, template))
    follow_majority(members)
    effort = cohort.settings.effort
    if cohort.settings.learn:
        # Pairwise costs grow with the square of the cohort, so only the best-aligned worms get them.
        core = sorted(members, key=lambda member: member.placement.cost)[: CORE[effort]]
        share = 0.25 + 0.25 * len(core) / len(members)
        yield from within(0.25, share, solve_plainly(cohort, core, "fast"))
        yield from within(share, 1, _learn(cohort, ROUNDS[effort]))
        follow_majority(members)
    else:
        yield from within(0.25, 0.9, solve_plainly(cohort, members, effort))
        yield from within(0.9, 1, _assess(cohort))
    keep_only(members, established(teachers_among(members)))
    number_from_head_to_tail(cohort, 1)


def match_again(cohort: Cohort, bodies: Sequence[Body], earlier: Sequence[Member | None]) -> Steps[None]:
    """Improve an earlier result around its pinned nuclei, and add the worms that it lacks."""
    first_new, known = cohort.next_cell, teachers_among([member for member in earlier if member])
    template = mean_template(CellModel(cohort.statistics(known), cohort.elongated))
    members = yield from within(0, 0.2, _complete(cohort, bodies, earlier, template))
    yield from within(0.2, 0.5, learning_round(cohort, members, new_cells=True))
    yield from within(0.5, 0.7, _check_alignment(cohort))
    yield from within(0.7, 1, learning_round(cohort, members, new_cells=False))
    mark_poor(members, usual_evidence(members))
    pinned = [member.cells[member.pinned] for member in members]
    cells, counts = count_cells(members)
    lasting = cells[(cells < first_new) & (counts > 1)]
    keep_only(members, np.concatenate([established(teachers_among(members)), lasting, *pinned]))
    number_from_head_to_tail(cohort, first_new)


def match_to_atlas(
    cohort: Cohort, bodies: Sequence[Body], earlier: Sequence[Member | None], model: CellModel
) -> Steps[None]:
    """Match every worm to the atlas on its own."""
    members = yield from within(0, 0.5, _complete(cohort, bodies, earlier, mean_template(model)))
    yield from within(0.5, 0.7, fit_all(cohort, dict.fromkeys(members, model), "Matching"))
    # A few worms cannot show what a good fit is, and nor can many that are all cropped.
    low = suspects(members, usual_evidence(members) if len(members) > FEW else np.inf)
    short = CROPPED * len(model.means)
    doubted = [
        member
        for member, before in zip(members, earlier, strict=True)
        if before is None and (member in low or len(member.body) < short)
    ]
    yield from within(0.7, 0.8, retry(cohort, dict.fromkeys(doubted, model)))
    yield from within(0.8, 1, fit_all(cohort, dict.fromkeys(members, model), "Matching"))
    mark_poor(members, usual_evidence(members))


def change_atlas(
    cohort: Cohort, bodies: Sequence[Body], earlier: Sequence[Member | None], model: CellModel
) -> Steps[dict[int, int]]:
    """Match to an atlas that the earlier result did not use, and carry the pins over to its numbers."""
    yield from within(0, 0.8, match_to_atlas(cohort, bodies, [None] * len(bodies), model))
    numbers = renumbering(cohort.members, earlier, int(model.statistics.cells[-1]) + 1)
    edited = []
    for member, before in zip(cohort.members, earlier, strict=True):
        if before and before.pinned.any():
            member.cells, member.pinned = np.full(len(member.body), UNMATCHED), before.pinned
            member.cells[before.pinned] = [numbers[cell] for cell in before.cells[before.pinned].tolist()]
            edited.append(member)
    yield from within(0.8, 1, fit_all(cohort, dict.fromkeys(edited, model), "Matching"))
    return numbers


def _complete(
    cohort: Cohort, bodies: Sequence[Body], earlier: Sequence[Member | None], template: Template
) -> Steps[list[Member]]:
    """Fill the cohort with the earlier members, and place the worms that have none."""
    new = [body for body, member in zip(bodies, earlier, strict=True) if member is None]
    placed = iter((yield from place_all(cohort, new, template)))
    cohort.members = [member or next(placed) for member in earlier]
    return cohort.members


def _learn(cohort: Cohort, rounds: Sequence[Round]) -> Steps[None]:
    members, marks = cohort.members, np.linspace(0, 1, len(rounds) + 1).tolist()
    for turn, step in enumerate(rounds):
        low, high = marks[turn : turn + 2]
        # Worms that teach nothing change nothing, so they are matched only first and last.
        pupils = members if turn in (0, len(rounds) - 1) else teachers_among(members)
        steps = learning_round(
            cohort, pupils, new_cells=step.new_cells, turn=turn, temperature=step.temperature
        )
        yield from within(low, high, steps)
        if turn == 0:
            yield from within(high, high, _check_alignment(cohort))
        if step.keep:
            join_halves(cohort, teachers_among(members))
            kept = established(teachers_among(members), step.keep)
            renumber(members, kept, kept)
    mark_poor(members, usual_evidence(members))


def _check_alignment(cohort: Cohort) -> Steps[None]:
    """Retry the worms that fit badly, against a model of those that fit well."""
    members = cohort.members
    usual = usual_evidence(members)
    mark_poor(members, usual)
    teachers = teachers_among(members)
    steps = models_for(cohort, suspects(members, usual), teachers, established(teachers), STAGE)
    yield from retry(cohort, (yield from within(0, 0, steps)))
    mark_poor(members, usual)


def _assess(cohort: Cohort) -> Steps[None]:
    """Find how well each match is supported by the other worms, and change none."""
    members, stage = cohort.members, "Estimating confidence"
    teachers = teachers_among(members)
    models = yield from within(0, 0, models_for(cohort, members, teachers, established(teachers), stage))
    fits = yield from cohort.each(stage, lambda m: fit_worm(m, models[m], cohort.settings), members)
    for member, fit in zip(members, fits, strict=True):
        member.fit = fit
    mark_poor(members, usual_evidence(members))
