"""Refit the weights that calibrate confidence, on train100: python benchmarks/fit_confidence.py

Prints the table for src/napari_greeda/matching/confidence.py.
"""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from cohort import RAPCAT, bend, damage, read_vano, turn
from fit_atlas import fit as fit_atlas
from scipy.optimize import minimize
from scipy.special import expit

from napari_greeda.core.progress import finish
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.confidence import WEIGHTS, clues
from napari_greeda.matching.pose.body import Body, body_of
from napari_greeda.matching.stages import match_afresh, match_to_atlas
from napari_greeda.matching.state import Cohort, Member

SIZES = (2, 2, 2, 2, 3, 3, 3, 3, 4, 5, 6, 8, *[10] * 12, 12, 24)
ATLAS_SIZES = (1, 1, 1, 1, 1, 1, 1, 1, 2, 3, 5, 10, 20, 20, 20)
HELD_OUT = 25  # worms that the trial atlas does not see
Examples = tuple[np.ndarray, np.ndarray]


def bodies_of(files: list[Path], rng: np.random.Generator) -> tuple[list[Body], list[np.ndarray]]:
    """Half of the cohorts are damaged, and a few worms are shaken beyond recognition."""
    damaged, bodies, names = rng.random() < 0.5, [], []
    for file in files:
        worm = damage(read_vano(file), rng) if damaged else read_vano(file)
        points = bend(turn(worm.points, 2, rng), rng) if damaged else worm.points
        if rng.random() < 0.12:
            points = points + rng.normal(0, rng.uniform(0.3, 2), points.shape)
        nuclei = Worm(file.stem, np.arange(len(points)), points, worm.volumes, np.full(points.shape, np.nan))
        bodies.append(body_of(nuclei, elongated=True, flat=False, features=()))
        names.append(worm.names[bodies[-1].rows])
    return bodies, names


def examples(members: list[Member], names: list[np.ndarray], cell_names: dict[int, str] | None) -> Examples:
    """Without an atlas, a match is right if its name is the commonest in its cell, and not alone there."""
    cells, true = np.concatenate([member.cells for member in members]), np.concatenate(names)
    if cell_names is None:
        votes = Counter((cell, name) for cell, name in zip(cells, true, strict=True) if name not in ("", "?"))
        cell_names = {cell: name for (cell, name), count in reversed(votes.most_common()) if count > 1}
    right = np.array([cell_names.get(cell) == name for cell, name in zip(cells, true, strict=True)])
    scored = (cells > 0) & (true != "?")
    return np.concatenate(clues(members))[scored], right[scored]


def regression(parts: list[Examples]) -> np.ndarray:
    table, right = (np.concatenate(part) for part in zip(*parts, strict=True))

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logits = table @ weights
        value = (np.logaddexp(0, logits) - right * logits).sum() + weights @ weights
        return value, table.T @ (expit(logits) - right) + 2 * weights

    return minimize(loss, np.zeros(table.shape[1]), jac=True).x


def main() -> None:
    files, rng = sorted((RAPCAT / "train100").iterdir()), np.random.default_rng(0)
    atlas = fit_atlas(files[HELD_OUT:])
    model, atlas_names = CellModel(atlas.statistics, True), atlas.names_by_cell
    in_cohorts, on_atlas = [], []
    with ThreadPoolExecutor(Settings().thread_count) as pool:
        for size in SIZES:
            cohort = Cohort(Settings(), pool, True)
            bodies, names = bodies_of([files[i] for i in rng.permutation(len(files))[:size]], rng)
            finish(match_afresh(cohort, bodies))
            in_cohorts.append(examples(cohort.members, names, None))
        for size in ATLAS_SIZES:
            cohort = Cohort(Settings(), pool, True)
            bodies, names = bodies_of([files[i] for i in rng.permutation(HELD_OUT)[:size]], rng)
            finish(match_to_atlas(cohort, bodies, [None] * size, model))
            on_atlas.append(examples(cohort.members, names, atlas_names))
    for clue, first, second in zip(WEIGHTS, regression(in_cohorts), regression(on_atlas), strict=True):
        print(f'    "{clue}": ({first:.3f}, {second:.3f}),')


if __name__ == "__main__":
    main()
