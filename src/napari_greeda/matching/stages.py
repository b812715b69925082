"""Matching worms to each other: from nothing, or from an earlier result."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_greeda.core.progress import Steps, within
from napari_greeda.matching.cells import (
    established,
    join_halves,
    keep_only,
    number_from_head_to_tail,
    renumber,
)
from napari_greeda.matching.learn import learning_round, models_for, training_worms
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.fit import FINAL, fit_worm
from napari_greeda.matching.model.fixed_costs import solve_plainly
from napari_greeda.matching.pose.body import Body
from napari_greeda.matching.pose.frame import complete, follow_majority, place_all, typical_template
from napari_greeda.matching.pose.retry import (
    STAGE,
    mark_poor,
    mean_template,
    retry,
    suspects,
    usual_evidence,
)
from napari_greeda.matching.second_core import use_the_wait
from napari_greeda.matching.state import Cohort, Member, count_cells

HOT = 1.7
CORE = {"fast": 8, "default": 12, "thorough": 24}  # how many worms GREEDA matches with fixed costs
PILOT = 3  # times as many go through every round of learning


class Round(NamedTuple):
    """One pass over the worms."""

    temperature: float  # above 1, runners-up keep enough weight for a shared mistake to melt
    new_cells: bool = False  # unmatched nuclei may start cells
    keep: float = 0.0  # afterwards, dissolve the cells that a smaller share of the worms has


# Dissolving the weak cells and letting their nuclei regroup undoes one cell that was learned as two.
_REGROUP = (Round(HOT, keep=0.65), Round(1.6, True), Round(FINAL, True, 0.5))
_FINISH = (Round(FINAL, True, 0.3), Round(FINAL))
ROUNDS = {
    "fast": (Round(HOT), *_FINISH),
    "default": (Round(HOT), *_REGROUP, *_FINISH),
    "thorough": (Round(HOT), *_REGROUP * 4, *_FINISH),
}


def match_afresh(cohort: Cohort, bodies: Sequence[Body]) -> Steps[None]:
    """Align to a typical worm, solve with fixed costs, then learn."""
    template = typical_template(bodies, cohort.elongated)
    cohort.members = members = yield from within(0, 0.25, place_all(cohort, bodies, template))
    follow_majority(members)
    use_the_wait()
    effort = cohort.settings.effort
    # Pairwise costs grow with the square of the cohort, so a first model is made of the best-aligned worms.
    core = sorted(members, key=lambda member: member.placement.cost)[: CORE[effort]]
    if cohort.settings.learn:
        share = 0.25 + 0.25 * len(core) / len(members)
        yield from within(0.25, share, solve_plainly(cohort, core, "fast"))
        yield from within(share, 1, _learn_from_pilot(cohort, core, ROUNDS[effort]))
        follow_majority(members)
    else:
        yield from within(0.25, 0.3, _settle_poses(cohort, core))
        yield from within(0.3, 0.9, solve_plainly(cohort, members, effort))
        yield from within(0.9, 1, _assess(cohort))
    keep_only(members, established(training_worms(members)))
    number_from_head_to_tail(cohort, 1)


def match_again(cohort: Cohort, bodies: Sequence[Body], earlier: Sequence[Member | None]) -> Steps[None]:
    """Improve an earlier result around its pinned nuclei, and add the worms that it lacks."""
    first_new, known = cohort.next_cell, training_worms([member for member in earlier if member])
    template = mean_template(CellModel(cohort.statistics(known), cohort.elongated))
    members = yield from within(0, 0.2, complete(cohort, bodies, earlier, template))
    yield from within(0.2, 0.5, learning_round(cohort, members, new_cells=True))
    yield from within(0.5, 0.7, _check_alignment(cohort))
    yield from within(0.7, 1, learning_round(cohort, members, new_cells=False))
    mark_poor(members, usual_evidence(members))
    pinned = [member.cells[member.pinned] for member in members]
    cells, counts = count_cells(members)
    lasting = cells[(cells < first_new) & (counts > 1)]
    keep_only(members, np.concatenate([established(training_worms(members)), lasting, *pinned]))
    number_from_head_to_tail(cohort, first_new)


def _learn_from_pilot(cohort: Cohort, core: Sequence[Member], rounds: Sequence[Round]) -> Steps[None]:
    """Some worms are enough to find the cells. The rest of a large cohort joins for the last rounds."""
    members, size = cohort.members, PILOT * len(core)
    if len(members) < 1.3 * size:
        yield from _learn(cohort, rounds)
        return
    spread = {members[k] for k in np.linspace(0, len(members) - 1, size - len(core)).astype(int)}
    cohort.members = [member for member in members if member in spread or member in core]
    early = len(rounds) - len(_FINISH)
    share = size * early / (size * early + len(members) * len(_FINISH))
    yield from within(0, share, _learn(cohort, rounds[:early]))
    cohort.members = members
    yield from within(share, 1, _learn(cohort, _FINISH))


def _learn(cohort: Cohort, rounds: Sequence[Round]) -> Steps[None]:
    members, marks = cohort.members, np.linspace(0, 1, len(rounds) + 1).tolist()
    for turn, step in enumerate(rounds):
        low, high = marks[turn : turn + 2]
        # Worms outside the training set change nothing, so they are matched only first and last.
        held_out = members if turn in (0, len(rounds) - 1) else training_worms(members)
        steps = learning_round(
            cohort, held_out, new_cells=step.new_cells, turn=turn, temperature=step.temperature
        )
        yield from within(low, high, steps)
        if turn == 0:
            yield from within(high, high, _check_alignment(cohort))
        if step.keep:
            join_halves(cohort, training_worms(members))
            kept = established(training_worms(members), step.keep)
            renumber(members, kept, kept)
    mark_poor(members, usual_evidence(members))


def _check_alignment(cohort: Cohort) -> Steps[None]:
    """Retry the worms that fit badly, against a model of those that fit well."""
    members = cohort.members
    usual = usual_evidence(members)
    mark_poor(members, usual)
    training = training_worms(members)
    steps = models_for(cohort, suspects(members, usual), training, established(training), STAGE)
    yield from retry(cohort, (yield from within(0, 0, steps)))
    mark_poor(members, usual)


def _settle_poses(cohort: Cohort, core: Sequence[Member]) -> Steps[None]:
    """Choose among the poses of the doubtful worms, which takes a model. Nothing else of it is kept."""
    doubtful = [member for member in cohort.members if member.doubtful]
    if not doubtful:
        return
    yield from within(0, 0.5, solve_plainly(cohort, core, "fast"))
    models = yield from within(0.5, 0.5, models_for(cohort, doubtful, core, established(core), STAGE))
    yield from within(0.5, 1, retry(cohort, models))
    follow_majority(cohort.members)
    for member in doubtful:
        member.fit, member.best_shares = None, []


def _assess(cohort: Cohort) -> Steps[None]:
    """Find how well each match is supported by the other worms, and change none."""
    members, stage = cohort.members, "Estimating confidence"
    training = training_worms(members)
    models = yield from within(0, 0, models_for(cohort, members, training, established(training), stage))
    fits = yield from cohort.each(stage, lambda m: fit_worm(m, models[m], cohort.settings), members)
    for member, fit in zip(members, fits, strict=True):
        member.fit = fit
    mark_poor(members, usual_evidence(members))
