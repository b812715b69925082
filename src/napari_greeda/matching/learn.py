"""Learn from the cohort: match each worm again and again to a model of the other worms."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from napari_greeda.core.progress import Steps, within
from napari_greeda.matching.cells import established
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.fit import FINAL, fit_worm
from napari_greeda.matching.state import Cohort, Member, count_cells

FOLDS = 12  # with more worms than this, several are left out of a model together
MOST_TRAINING = 100  # further worms add little to a model
PROPOSERS = 12  # how many worms offer their unmatched nuclei as new cells


def training_worms(members: Sequence[Member]) -> list[Member]:
    """The worms that a model may be learned from."""
    matched = [member for member in members if member.cells.any()] or list(members)
    good = [member for member in matched if not member.poor]
    return (good if len(good) > 1 else matched)[:MOST_TRAINING]


def models_for(
    cohort: Cohort, held_out: Sequence[Member], training: Sequence[Member], wanted: np.ndarray, stage: str
) -> Steps[dict[Member, CellModel]]:
    """For each held-out worm, a model of the `wanted` cells that was learned without it."""
    for trained in training:
        if not trained.cells.any():  # it matched nothing at all, but a model needs cells
            cohort.start_cells(trained)
    folds = {member: training.index(member) % FOLDS if member in training else -1 for member in held_out}
    distinct = sorted(set(folds.values()))
    observe = cache(Member.observation)  # the folds share most of their worms

    def learn(fold: int) -> CellModel:
        others = [trained for index, trained in enumerate(training) if index % FOLDS != fold]
        return CellModel(cohort.statistics(others or training, wanted, observe), cohort.elongated)

    models = dict(zip(distinct, (yield from cohort.each(stage, learn, distinct)), strict=True))
    return {member: models[fold] for member, fold in folds.items()}


def learning_round(
    cohort: Cohort, members: Sequence[Member], *, new_cells: bool, turn: int = 0, temperature: float = FINAL
) -> Steps[None]:
    """Match each of `members` once to the others. With `new_cells`, unmatched nuclei may start cells."""
    training = training_worms(cohort.members)
    # Worms that change at the same time may trade errors, so a small cohort goes one by one.
    width = 1 if len(training) < 5 else 2 if len(training) <= FOLDS else 4
    held_out = set(members)
    batches = [
        [t for index, t in enumerate(training) if index % FOLDS // width == batch and t in held_out]
        for batch in range(FOLDS // width)
    ]
    batches = [batch for batch in [*batches, [m for m in members if m not in training]] if batch]
    done = 0
    for batch in batches:
        wanted = established(training)
        if new_cells:
            proposers = [training[(turn * PROPOSERS + k) % len(training)] for k in range(PROPOSERS)]
            wanted = np.union1d(wanted, count_cells(proposers)[0])
        low, done = done / len(members), done + len(batch)
        models = yield from within(low, low, models_for(cohort, batch, training, wanted, "Learning"))
        yield from within(low, done / len(members), fit_all(cohort, models, "Learning", temperature))
        for member in batch:
            if new_cells and not member.poor:
                cohort.start_cells(member)


def fit_all(
    cohort: Cohort, models: dict[Member, CellModel], stage: str, temperature: float = FINAL
) -> Steps[None]:
    """Match each worm to its model."""
    members = list(models)
    fits = yield from cohort.each(
        stage, lambda m: fit_worm(m, models[m], cohort.settings, temperature), members
    )
    for member, fit in zip(members, fits, strict=True):
        member.adopt(fit)
