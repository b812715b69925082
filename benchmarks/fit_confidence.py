"""Refit the weights that calibrate confidence: python benchmarks/fit_confidence.py [--parts compact]

Prints the table for src/napari_greeda/matching/model/confidence.py. Larvae are those of train100; compact
specimens are the heads of neuropal and the embryos of epic/train. No atlas sees a specimen that it names.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from cohort import RAPCAT, bend, damage, read_vano, turn
from harness import parser_for, prepare
from named import COLOURS, fitted, lab_of, names_of, read, unnamed
from scipy.optimize import minimize
from scipy.special import expit

from napari_greeda.core.progress import finish
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.io.results.atlas_file import read_atlas
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.confidence import WEIGHTS, clues
from napari_greeda.matching.onto_atlas import match_to_atlas
from napari_greeda.matching.pose.body import spacing_of
from napari_greeda.matching.stages import match_afresh
from napari_greeda.matching.state import Cohort
from napari_greeda.matching.survey import survey

SIZES = (2, 2, 2, 2, 3, 3, 3, 3, 4, 5, 6, 8, *[10] * 12, 12, 24)
ATLAS_SIZES = (1, 1, 1, 1, 1, 1, 1, 1, 2, 3, 5, 10, 20, 20, 20)
HELD_OUT = 25  # specimens that a trial atlas does not see
Examples = tuple[np.ndarray, np.ndarray]
rng = np.random.default_rng(0)


def examples(worms: Sequence[Worm], atlas: Atlas | None, features: tuple[str, ...] = ()) -> Examples:
    """The clues of each match, and whether it is right. Debris is named "-"."""
    settings, larva = Settings(features=features), None if atlas else read_atlas("l1")
    with ThreadPoolExecutor(settings.thread_count) as pool:
        cohort = Cohort(settings, pool, elongated=False)
        files = [replace(worm, hint=replace(worm.hint, whole=True)) for worm in unnamed(worms)]
        bodies = [body for _, body in finish(survey(cohort, files, atlas, larva, None))]
        if atlas:
            model = CellModel(atlas.with_features(features), atlas.elongated)
            finish(match_to_atlas(cohort, bodies, [None] * len(bodies), model))
        else:
            finish(match_afresh(cohort, bodies))
    members = cohort.members
    cells = np.concatenate([member.cells for member in members])
    true = np.concatenate([names_of(w, "?")[m.body.rows] for w, m in zip(worms, members, strict=True)])
    # Without an atlas, a match is right if its name is the commonest in its cell, and not alone there.
    votes = Counter((cell, name) for cell, name in zip(cells, true, strict=True) if name not in ("-", "?"))
    commonest = {cell: name for (cell, name), count in reversed(votes.most_common()) if count > 1}
    names = atlas.names_by_cell if atlas else commonest
    right = np.array([names.get(cell) == name for cell, name in zip(cells, true, strict=True)])
    scored = (cells > 0) & (true != "?")
    return np.concatenate(clues(members, atlas, features))[scored], right[scored]


def some(items: Sequence, count: int) -> list:
    return [items[index] for index in rng.permutation(len(items))[:count]]


def larvae(files: list[Path], *, harmed: bool = True) -> list[Worm]:
    """Half of the cohorts are damaged, some worms are cut off, and a few are shaken beyond recognition."""
    damaged, worms = harmed and rng.random() < 0.5, []
    for file in files:
        worm = damage(read_vano(file), rng) if damaged else read_vano(file)
        if harmed and rng.random() < 0.25:
            start = rng.uniform(0, 0.5)
            low, high = np.quantile(worm.points[:, 2], [start, rng.uniform(start + 0.35, 1)])
            kept = (worm.points[:, 2] >= low) & (worm.points[:, 2] <= high)
            worm = type(worm)(worm.names[kept], worm.points[kept], worm.volumes[kept])
        points = bend(turn(worm.points, 2, rng), rng) if damaged else worm.points
        if harmed and rng.random() < 0.12:
            points = points + rng.normal(0, rng.uniform(0.3, 2), points.shape)
        names = {label: name or "-" for label, name in enumerate(worm.names)}
        labels, radii = np.arange(len(points)), np.full(points.shape, np.nan)
        worms.append(Worm(file.stem, labels, points, worm.volumes, radii, given_names=names))
    return worms


def in_cohorts() -> Iterator[Examples]:
    files = sorted((RAPCAT / "train100").iterdir())
    return (examples(larvae(some(files, size)), None) for size in SIZES)


def on_a_larval_atlas() -> Iterator[Examples]:
    files = sorted((RAPCAT / "train100").iterdir())
    atlas = fitted(larvae(files[HELD_OUT:], harmed=False))
    return (examples(larvae(some(files[:HELD_OUT], size)), atlas) for size in ATLAS_SIZES)


def on_compact_atlases() -> Iterator[Examples]:
    """Heads by folds and by labs, with and without colours; embryos as they are, shifted, and too old."""
    heads = read("neuropal")
    groups = [heads[fold::3] for fold in range(3)]
    groups += [[w for w in heads if lab_of(w) == lab] for lab in sorted(set(map(lab_of, heads)))]
    for group in groups:
        atlas = fitted([worm for worm in heads if worm not in group], COLOURS)
        for worms, features in (group, COLOURS), (some(group, 6), ()), (some(group, 1), COLOURS):
            yield examples(worms, atlas, features)
    for stage, other in (87, 185), (185, 350), (350, 185):
        embryos = read(f"epic/train/{stage}")
        atlas, held_out = fitted(embryos[HELD_OUT:]), embryos[:HELD_OUT]
        yield from (examples(some(held_out, size), atlas) for size in (1, 1, 3, 15))
        yield from (examples(of_another_lab(some(held_out, size)), atlas) for size in (1, 3, 6, 8, 8, 10))
        yield from (examples(some(read(f"epic/train/{other}"), size), atlas) for size in (1, 4))


def of_another_lab(embryos: list[Worm]) -> list[Worm]:
    """Simulated: all share one smooth deformation and one displaced lineage, and each has its own as well."""
    first, strength = embryos[0], rng.uniform(0.3, 1)
    places = dict(zip(names_of(first), first.positions / spacing_of(first.positions), strict=True))
    lineage = str(rng.choice(list(places)))[: rng.integers(2, 5)]

    def field(size: float) -> dict[str, np.ndarray]:
        points = np.array(list(places.values()))
        waves = np.cos(points @ rng.normal(0, 0.45, (3, 12)) + rng.uniform(0, 7, 12))
        return dict(zip(places, waves @ rng.normal(0, size / np.sqrt(6), (12, 3)), strict=True))

    shared, away, moved = field(0.4 * strength), rng.normal(0, strength, 3), []
    for worm in embryos:
        own, names = field(strength * rng.uniform(0.1, 0.5)), names_of(worm)
        known = np.isin(names, list(places))
        frame = np.column_stack([[places[name] for name in names[known]], np.ones(known.sum())])
        into_worm = np.linalg.lstsq(frame, worm.positions[known], None)[0][:3]
        shifts = np.zeros(worm.positions.shape)
        shifts[known] = [shared[name] + own[name] + away * name.startswith(lineage) for name in names[known]]
        moved.append(replace(worm, positions=worm.positions + shifts @ into_worm))
    return moved


def regression(parts: Iterator[Examples]) -> np.ndarray:
    table, right = (np.concatenate(part) for part in zip(*parts, strict=True))

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logits = table @ weights
        value = (np.logaddexp(0, logits) - right * logits).sum() + weights @ weights
        return value, table.T @ (expit(logits) - right) + 2 * weights

    return minimize(loss, np.zeros(table.shape[1]), jac=True).x


def main() -> None:
    sources = {"cohort": in_cohorts, "elongated": on_a_larval_atlas, "compact": on_compact_atlases}
    parts = parser_for(__doc__, list(sources)).parse_args().parts
    prepare()
    weights = np.array(list(WEIGHTS.values()))
    for column, (part, source) in enumerate(sources.items()):
        if part in parts:
            weights[:, column] = regression(source())
    for clue, row in zip(WEIGHTS, weights.round(3).tolist(), strict=True):
        print(f'    "{clue}": {tuple(row)},')


if __name__ == "__main__":
    main()
