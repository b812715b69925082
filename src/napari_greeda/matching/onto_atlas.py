"""Matching worms to an atlas."""

from collections.abc import Sequence

import numpy as np

from napari_greeda.core.progress import Steps, within
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.learn import FOLDS, fit_all, training_worms
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.posterior import Deviations, deviations_of, posterior
from napari_greeda.matching.model.statistics import Statistics, index_in
from napari_greeda.matching.pose.align import Placement
from napari_greeda.matching.pose.body import Body
from napari_greeda.matching.pose.frame import complete
from napari_greeda.matching.pose.midline import carried
from napari_greeda.matching.pose.retry import (
    CROPPED,
    SUSPECT,
    mark_poor,
    mean_template,
    retry,
    suspects,
    usual_evidence,
)
from napari_greeda.matching.pose.warp import affine_image
from napari_greeda.matching.rematch.renumbering import renumbering
from napari_greeda.matching.state import FEW, Cohort, Member

ROUNDS = {"fast": 2, "default": 5, "thorough": 8}  # of refining the atlas, at most
SETTLED = 0.015  # a round that changes a smaller share of the matches is the last
COOL = 1.2  # the temperature; at a higher one, the runners-up blur what the cohort teaches


def match_to_atlas(
    cohort: Cohort, bodies: Sequence[Body], earlier: Sequence[Member | None], model: CellModel
) -> Steps[None]:
    """Match every worm to the atlas on its own and then, if the cohort may teach, to what it has taught."""
    for member in filter(None, earlier):
        _follow_frame(member, model.statistics)
    members = yield from within(0, 0.5, complete(cohort, bodies, earlier, mean_template(model)))
    yield from within(0.5, 0.7, fit_all(cohort, dict.fromkeys(members, model), "Matching"))
    # A few worms cannot show what a good fit is, and nor can many that are all cropped.
    usual = usual_evidence(members) if len(members) > FEW else np.inf
    mark_poor(members, usual + SUSPECT)  # for now, so that they get the widest search
    low = suspects(members, usual)
    short = CROPPED * len(model.means)
    doubted = [
        member
        for member, before in zip(members, earlier, strict=True)
        if member.doubtful or (before is None and (member in low or len(member.body) < short))
    ]
    yield from within(0.7, 0.8, retry(cohort, dict.fromkeys(doubted, model)))
    if cohort.settings.learn and len(members) > 1:
        yield from within(0.8, 1, _refine(cohort, model.statistics))
    else:
        yield from within(0.8, 1, fit_all(cohort, dict.fromkeys(members, model), "Matching"))
    mark_poor(members, usual_evidence(members))


def _follow_frame(member: Member, atlas: Statistics) -> None:
    """Lay an earlier match on its cells again, as the atlas may have been refitted since."""
    rows = index_in(atlas.cells, member.cells)
    if not member.doubtful and np.mean(rows >= 0) > 0.5 and len(rows) >= 20:
        points = affine_image(member.points, atlas.means[rows], rows >= 0)
        member.placement = member.placement._replace(points=points)


def _refine(cohort: Cohort, prior: Statistics) -> Steps[None]:
    """Local search across the cohort: match each worm to the atlas as the other worms show it to be."""
    members, rounds = cohort.members, ROUNDS[cohort.settings.effort]
    for turn in range(rounds):
        mark_poor(members, usual_evidence(members))
        training, before = training_worms(members), np.concatenate([member.cells for member in members])
        seen = [deviations_of(member.observation(soft=True), prior, cohort.elongated) for member in training]
        fold_of = {member: index % FOLDS for index, member in enumerate(training)}

        def learn(fold: int, seen: list[Deviations] = seen) -> CellModel:
            others = [one for index, one in enumerate(seen) if index % FOLDS != fold]
            return CellModel(posterior(prior, others) if others else prior, cohort.elongated)

        low, high = turn / rounds, (turn + 1) / rounds
        models = yield from within(low, low, cohort.each("Learning", learn, range(min(FOLDS, len(seen)))))
        own = {member: models[fold_of.get(member, 0)] for member in members}
        yield from within(low, high, fit_all(cohort, own, "Learning", COOL))
        if np.mean(before != np.concatenate([member.cells for member in members])) < SETTLED:
            break


def change_atlas(
    cohort: Cohort, bodies: Sequence[Body], earlier: Sequence[Member | None], model: CellModel
) -> Steps[dict[int, int]]:
    """Match to an atlas that the earlier result did not use, and carry the pins over to its numbers."""
    yield from within(0, 0.8, match_to_atlas(cohort, bodies, [None] * len(bodies), model))
    numbers = renumbering(cohort.members, earlier, int(model.statistics.cells[-1]) + 1)
    edited = []
    for member, before in zip(cohort.members, earlier, strict=True):
        if before and before.pinned.any():
            member.body, member.placement = before.body, _placement_of(before.body, member)
            member.cells, member.pinned = np.full(len(before.body), UNMATCHED), before.pinned
            member.cells[before.pinned] = [numbers[cell] for cell in before.cells[before.pinned].tolist()]
            edited.append(member)
    yield from within(0.8, 1, fit_all(cohort, dict.fromkeys(edited, model), "Matching"))
    return numbers


def _placement_of(body: Body, member: Member) -> Placement:
    """The member's placement, for a body of the same worm that may hold other nuclei."""
    if body is member.body:
        return member.placement
    _, own, theirs = np.intersect1d(body.rows, member.body.rows, return_indices=True)
    return member.placement._replace(points=carried(body.imaged, body.imaged[own], member.points[theirs]))
