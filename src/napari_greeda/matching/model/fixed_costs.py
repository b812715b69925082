"""The paper's plain pipeline: fixed costs between every two worms, solved by GREEDA."""

from collections.abc import Sequence

import numpy as np

from napari_greeda.core.progress import Progress, Steps, relay
from napari_greeda.core.result import Result
from napari_greeda.matching.model.traits import SHAPE_TRAITS, traits_of
from napari_greeda.matching.saved_frame import frame_of
from napari_greeda.matching.state import Cohort, Member
from napari_greeda.solver import GeometricCosts, solve_steps

DEVIATIONS = (0.9, 0.28, 0.23)  # between two worms, along each axis of the frame, in nuclear spacings
COMPACT_DEVIATION = 0.45
SHAPE_DEVIATION, FEATURE_DEVIATION = 0.4, 0.3
REWARD = 6.5  # for a match
# Where many nuclei are missing, neighbouring cells get merged, which learning cannot undo. So the reward of a
# first solution falls with the share of the cells that is seen.
SEEN, REWARDS = (0.65, 0.88), (3.0, REWARD)


def plain_costs(
    points: Sequence[np.ndarray], traits: Sequence[np.ndarray], elongated: bool, reward: float = REWARD
) -> GeometricCosts:
    """Costs from positions, from size, shape and features, and from the offsets between neighbours."""
    dimensions = points[0].shape[1]
    deviations = np.array(DEVIATIONS[:dimensions]) if elongated else COMPACT_DEVIATION
    scales = np.full(traits[0].shape[1], FEATURE_DEVIATION)
    scales[: len(SHAPE_TRAITS)] = SHAPE_DEVIATION
    return GeometricCosts(
        [p / deviations for p in points],
        [np.nan_to_num(t) / scales for t in traits],
        candidates=14,
        reward=reward,
        feature_weight=1.5,
        offset_weight=2,
        offset_scale=1.25,
    )


def solve_plainly(cohort: Cohort, members: Sequence[Member], effort: str) -> Steps[None]:
    """Give every nucleus of these worms a cell; one that matches nothing has a cell to itself."""
    settings = cohort.settings
    seen = np.median([member.body.tracked.seen if member.body.tracked else 1.0 for member in members])
    reward = float(np.interp(seen, SEEN, REWARDS)) if settings.learn else REWARD
    points, traits = [m.points for m in members], [m.body.traits for m in members]
    costs = plain_costs(points, traits, cohort.elongated, reward)
    steps = solve_steps(
        costs, seed=settings.seed, threads=settings.thread_count, effort=effort, method=settings.method
    )
    solution = yield from relay(steps, lambda event: Progress("Matching", event.fraction))
    for member, cliques in zip(members, solution.cliques, strict=True):
        member.cells = cliques.astype(np.int64) + cohort.next_cell
    cohort.next_cell += sum(len(member.body) for member in members)


def export_costs(result: Result) -> GeometricCosts:
    """The fixed costs between a result's worms in its common frame. Vertices are in the order of its rows."""
    frame = frame_of(result)
    traits = [traits_of(match.worm, result.settings.features) for match in result.matches]
    return plain_costs(frame.points, traits, frame.elongated)
