"""On a first run, another process compiles the later stages' kernels, while this one finds the worms."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from napari_greeda.core.progress import finish
from napari_greeda.core.settings import Settings
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.fit import fit_worm
from napari_greeda.matching.model.fixed_costs import solve_plainly
from napari_greeda.matching.pose.align import Placement
from napari_greeda.matching.pose.body import Body
from napari_greeda.matching.state import Cohort, Member
from napari_greeda.solver.compiling import background

_SOLVER, _MODEL = "napari_greeda.solver", "napari_greeda.matching.model"


def share_compiling(*, afresh: bool) -> None:
    """Start that process, unless the kernels are in the cache.

    It ends with this one, so it is given no more than this one will wait for: only worms that are matched
    `afresh`, with no atlas or earlier result, need the whole solver.
    """
    if afresh:
        background.prepare(solve, _SOLVER)
    else:
        background.prepare(fit, _SOLVER, _MODEL)


def use_the_wait() -> None:
    """Compile the model's kernels here, if the other process is still at the solver's."""
    if background.is_preparing():
        fit()


def solve() -> None:
    cohort = _small_cohort()
    finish(solve_plainly(cohort, cohort.members, "fast"))


def fit() -> None:
    cohort = _small_cohort()
    model = CellModel(cohort.statistics(cohort.members), elongated=False)
    first = cohort.members[0]
    fit_worm(Member.unmatched(first.body, first.placement), model, cohort.settings)


def _small_cohort() -> Cohort:
    cohort = Cohort(Settings(threads=1), ThreadPoolExecutor(1), elongated=False)
    rng = np.random.default_rng(0)
    rows, cloud = np.arange(30), rng.uniform(0, 3, (30, 3))
    for _ in range(4):
        points = cloud + rng.normal(0, 0.3, cloud.shape)
        body = Body(rows, points, rng.normal(0, 0.1, (30, 2)), np.zeros(30), 1.0, points)
        cohort.members.append(Member(body, Placement(points, False, 0), rows + 1, np.zeros(30, bool)))
    return cohort
