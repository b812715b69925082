"""Notice worms that fit badly, and try them again from other poses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from napari_greeda.core.progress import Steps
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.fit import fit_worm
from napari_greeda.matching.model.statistics import COMMON
from napari_greeda.matching.pose.align import Placement, Template, placements
from napari_greeda.matching.pose.body import Body
from napari_greeda.matching.pose.compact import compact_poses
from napari_greeda.matching.pose.frame import STARTS, hands
from napari_greeda.matching.pose.tracking.hypotheses import Field, best_track
from napari_greeda.matching.pose.tracking.plan import Plan
from napari_greeda.matching.state import Cohort, Member

STAGE = "Checking the alignment"
# Evidence is the mean log odds of a worm's matches: about 11 for a larva among ten, and 7 for noise.
SUSPECT = 0.8  # this far below the cohort's is worth other starts
POOR = 1.8  # and this far below, a warning
MIRROR_ODDS = (
    150.0  # log odds; a mirrored larva gains 250 or more, a nearly symmetric head up to 120 by chance
)
SYMMETRIC = 100.0  # a specimen that fits no worse than this when mirrored could be either
LOOSE = 3.0  # a factor on the variances
CROPPED = 0.9  # of the usual number of nuclei


def usual_evidence(members: Sequence[Member]) -> float:
    """How well a good worm of this cohort fits."""
    return float(np.quantile([member.evidence for member in members if member.fit], 0.6))


def suspects(members: Sequence[Member], usual: float) -> list[Member]:
    """The worms whose alignment or handedness may be wrong."""
    return [member for member in members if member.doubtful or member.evidence < usual - SUSPECT]


def mark_poor(members: Sequence[Member], usual: float) -> None:
    for member in members:
        member.poor = member.evidence < usual - POOR


def retry(cohort: Cohort, models: dict[Member, CellModel]) -> Steps[None]:
    """Keep for each worm the start that ends in the best fit to its model."""

    def best_start(member: Member) -> Member:
        model = models[member]
        trials = [member.restarted(*start) for start in _starts(cohort, member, model)]
        for trial in trials:
            trial.adopt(fit_worm(trial, model, cohort.settings))
        odds = np.array([_log_odds(trial, cohort.elongated) for trial in trials])
        mirrored = np.array([trial.placement.mirrored for trial in trials])
        winner = trials[np.argmax(odds - MIRROR_ODDS * mirrored)]
        gain = odds[mirrored].max(initial=-np.inf) - odds[~mirrored].max(initial=-np.inf)
        winner.symmetric = not cohort.elongated and -SYMMETRIC < gain <= MIRROR_ODDS
        return winner

    members = [member for member in models if not member.body.tracked or member.body.tracked.rivals]
    winners = yield from cohort.each(STAGE, best_start, members)
    for member, winner in zip(members, winners, strict=True):
        member.body, member.placement, member.fit = winner.body, winner.placement, winner.fit
        member.cells, member.pinned, member.best_shares = winner.cells, winner.pinned, winner.best_shares
        member.symmetric = winner.symmetric
    for member in models:
        member.doubtful, member.other_starts = False, []


def _log_odds(trial: Member, elongated: bool) -> float:
    """Of the whole fit. A compact specimen may have any scale, and must not gain by being shrunk."""
    design = np.column_stack([trial.body.points, np.ones(len(trial.body))])
    volume = 0 if elongated else np.linalg.slogdet(np.linalg.lstsq(design, trial.points, None)[0][:-1])[1]
    return len(trial.body) * (trial.evidence + max(volume, -10))


def _starts(cohort: Cohort, member: Member, model: CellModel) -> Iterator[tuple[Body, Placement]]:
    """The present pose, the worm laid on the model as a whole, and the worm tracked by the model."""
    body, allowed = member.body, hands(cohort, member.body)
    pins = np.where(member.pinned, member.cells, UNMATCHED)
    if body.hand in (None, member.placement.mirrored):
        yield body, member.placement
    if member.poor and not model.elongated:  # it may be too deformed for the usual search
        loose = model.statistics._replace(variances=LOOSE * model.statistics.variances)
        for hand in allowed:
            for points, cost in compact_poses(body, loose, pins, mirrored=hand):
                yield body, Placement(points, hand, cost)
    if member.other_starts:
        yield from ((body, start) for start in member.other_starts)
        return
    if body.tracked and body.tracked.rivals:
        if len(allowed) > 1:
            yield body, Placement(body.tracked.rivals.reflected[body.rows], not body.tracked.mirrored, 0.0)
        body = body.tracked.rivals.whole
    for template in _templates(body, model):
        for hand in allowed:
            for placement in placements(body, template, mirrored=hand, count=STARTS, pins=pins):
                yield body, placement
    if model.elongated and body.points.shape[1] == 3 and not member.body.tracked:
        field = Field(body.imaged, body.traits[:, 0], pins)
        found = best_track(field, [Plan(model.statistics, None)])
        if found and found.mirrored in allowed:
            places = found.plan.in_frame(found.places(body.imaged))
            unrolled = replace(body, points=places * [1, 1, -1 if found.mirrored else 1])
            yield unrolled, Placement(places, found.mirrored, 0.0)


def mean_template(model: CellModel) -> Template:
    """The mean worm."""
    statistics = model.statistics
    presence = statistics.presence
    common = presence >= min(COMMON, presence.max())
    return Template(statistics.means[common], statistics.trait_means[common], model.elongated, statistics)


def _templates(body: Body, model: CellModel) -> Iterator[Template]:
    """The mean worm; and for a flat worm, which cannot be tracked, as much of its front and of its rear."""
    whole = mean_template(model)
    yield whole
    count = len(body)
    if model.elongated and body.points.shape[1] == 2 and count < CROPPED * len(whole.points):
        order = np.argsort(whole.points[:, 0])
        for part in (order[:count], order[-count:]):
            yield Template(whole.points[part], whole.traits[part], True)
