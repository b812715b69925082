"""Notice worms that fit badly, and try them again from other poses."""

from collections.abc import Iterator, Sequence

import numpy as np

from napari_greeda.core.progress import Steps
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.fit import fit_worm
from napari_greeda.matching.model.statistics import COMMON
from napari_greeda.matching.pose.align import Template, placements
from napari_greeda.matching.pose.frame import hands
from napari_greeda.matching.state import Cohort, Member

STAGE = "Checking the alignment"
# Evidence is the mean log odds of a worm's matches: about 11 for a larva among ten, and 7 for noise.
SUSPECT = 0.8  # this far below the cohort's is worth other starts
POOR = 1.8  # and this far below, a warning
MIRROR_ODDS = (
    150.0  # log odds; a mirrored larva gains 250 or more, a nearly symmetric head up to 120 by chance
)
CROPPED = 0.9  # of the usual number of nuclei
STARTS = 2  # for each template and handedness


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
        trials = [Member(member.body, member.placement, member.cells, member.pinned)]
        for template in _templates(member, model):
            for hand in hands(cohort, member.body):
                for placement in placements(member.body, template, mirrored=hand, count=STARTS):
                    trials.append(Member(member.body, placement, member.cells, member.pinned))
        for trial in trials:
            trial.adopt(fit_worm(trial, model, cohort.settings))
        return max(
            trials,
            key=lambda trial: trial.evidence - MIRROR_ODDS / len(trial.body) * trial.placement.mirrored,
        )

    members = list(models)
    winners = yield from cohort.each(STAGE, best_start, members)
    for member, winner in zip(members, winners, strict=True):
        member.placement, member.cells, member.fit = winner.placement, winner.cells, winner.fit
        member.best_shares, member.doubtful = winner.best_shares, False


def mean_template(model: CellModel) -> Template:
    """The mean worm."""
    statistics = model.statistics
    presence = statistics.counts / statistics.worms
    common = presence >= min(COMMON, presence.max())
    return Template(statistics.means[common], statistics.trait_means[common], model.elongated)


def _templates(member: Member, model: CellModel) -> Iterator[Template]:
    """The mean worm; and for a worm that is short of nuclei, as much of its front and of its rear."""
    whole = mean_template(model)
    yield whole
    count = len(member.body)
    if model.elongated and count < CROPPED * len(whole.points):
        order = np.argsort(whole.points[:, 0])
        for part in (order[:count], order[-count:]):
            yield Template(whole.points[part], whole.traits[part], True)
