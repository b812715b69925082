"""Simulated specimens with known answers, for the tests of matching."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from napari_greeda.core.progress import finish
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import WormMatch
from napari_greeda.io.results.atlas_file import read_atlas
from napari_greeda.matching.pipeline import match_worms


@cache
def l1():
    return read_atlas("l1")


def worm_of(name, positions, volumes=None, **more):
    """A worm whose labels count from 1, so that equal labels are the true matches."""
    positions = np.asarray(positions, float)
    volumes = np.full(len(positions), np.nan) if volumes is None else volumes
    return Worm(
        name, np.arange(len(positions)) + 1, positions, volumes, np.full(positions.shape, np.nan), **more
    )


def larva(seed, *, bend=0.0, turn=True):
    """Drawn from the atlas, rolled, bent into an arc of `bend` radians, and turned any way."""
    rng = np.random.default_rng(seed)
    points, volumes = l1().simulate(rng)
    if turn:
        points = Rotation.from_rotvec([0, 0, rng.uniform(0, 7)]).apply(points)
    if bend:
        z, y, x = points.T
        radius = np.ptp(x) / bend
        points = np.column_stack([z, (radius + y) * np.cos(x / radius), (radius + y) * np.sin(x / radius)])
    return worm_of(f"w{seed}", Rotation.random(random_state=seed).apply(points) if turn else points, volumes)


def true_result(count):
    """Straight larvae, put together without matching: each nucleus has its true, named cell."""
    matches = []
    for worm in (larva(seed, turn=False) for seed in range(count)):
        sure, pinned, none = np.full(len(worm), 0.95), np.zeros(len(worm), bool), np.zeros((len(worm), 4))
        cells, others = worm.labels.copy(), none.astype(np.int64)
        matches.append(WormMatch(worm, cells, sure, pinned, others, none, worm.positions, np.eye(4)))
    return Result(matches, Settings(), names=l1().names_by_cell)


def blobs(count, *, nuclei=120, flat=False, noise=0.12):
    """Compact specimens: noisy, turned copies of one random cloud."""
    rng = np.random.default_rng(0)
    cloud = rng.normal(size=(nuclei, 3)) * ([0, 4, 6] if flat else [1.5, 2, 3])
    worms = []
    for index in range(count):
        turn = (
            Rotation.from_rotvec([rng.uniform(0, 7), 0, 0]) if flat else Rotation.random(random_state=index)
        )
        points = turn.apply(cloud + rng.normal(0, noise, cloud.shape))
        worms.append(worm_of(f"b{index}", points * [not flat, 1, 1]))
    return worms


def rows_of(worm, rows):
    return replace(
        worm,
        labels=worm.labels[rows],
        positions=worm.positions[rows],
        volumes=worm.volumes[rows],
        radii=worm.radii[rows],
    )


def run(worms, *, atlas=None, previous=None, **settings):
    options = {"effort": "fast", "threads": 2, "atlas": "given" if atlas else None, **settings}
    return finish(match_worms(worms, Settings(**options), atlas=atlas, previous=previous, larva=l1()))


def accuracies(result):
    """For each worm, the share of its nuclei whose label is the commonest in their cell, and not alone."""
    pairs = [list(zip(m.cells.tolist(), m.worm.labels.tolist(), strict=True)) for m in result.matches]
    votes = Counter(pair for own in pairs for pair in own)
    commonest = {cell: label for (cell, label), count in reversed(votes.most_common()) if cell and count > 1}
    return np.array([np.mean([commonest.get(cell) == label for cell, label in own]) for own in pairs])


def assert_consistent(result):
    for match in result.matches:
        matched = match.cells > 0
        assert len(set(match.cells[matched].tolist())) == matched.sum()
        assert np.array_equal(np.isfinite(match.confidence), matched)
        assert ((match.confidence[matched] >= 0) & (match.confidence[matched] <= 1)).all()
        assert np.isfinite(match.aligned).all()
        assert np.isfinite(match.pose).all()
        assert (match.alternative_odds.sum(1) <= 1 + 1e-6).all()
