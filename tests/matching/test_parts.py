"""The geometry and the statistics, each against an independent answer."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from simulated import l1, larva

from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.odds import marginals
from napari_greeda.matching.model.predict import UNSEEN, predict
from napari_greeda.matching.model.statistics import Observation, learn_statistics
from napari_greeda.matching.nearest import nearest, room_around
from napari_greeda.matching.pose.straighten import straighten
from napari_greeda.matching.pose.warp import fit_warp, stations
from napari_greeda.solver.lanes import LANES


@pytest.mark.parametrize("bend", [0, 2, 4.5])
def test_straightening_undoes_a_bend_and_keeps_handedness(bend):
    truth = l1().simulate(np.random.default_rng(0))[0]
    straight = straighten(larva(0, bend=bend).positions)
    assert np.abs(pdist(straight) - pdist(truth)).mean() < 1.0
    assert np.linalg.det(np.linalg.lstsq(truth - truth.mean(0), straight, None)[0]) > 0.6


def test_a_warp_recovers_a_smooth_deformation():
    points = np.random.default_rng(0).uniform(-1, 1, (600, 3)) * [50, 3, 3]
    wave = np.sin(points[:, :1] / 25)
    targets = points * (1 + wave * [0, 0.2, -0.2]) + wave * [2, 1, 0]
    assert np.abs(fit_warp(points, stations(points), targets, np.ones(600), 16, 1.0) - targets).mean() < 0.02


@pytest.mark.parametrize(("size", "axes", "count"), list(product([0, 1, 7, 200], [2, 3, 5], [1, 16])))
@pytest.mark.parametrize("decimals", [0, 9])  # whole numbers are full of ties and repeats
def test_the_nearest_points_are_those_of_all_distances(size, axes, count, decimals):
    rng = np.random.default_rng(size)
    spread = rng.permutation([20, 1, 3, 0, 2][:axes])
    points, queries = (
        (rng.normal(size=(n, axes)) * spread * k).round(decimals) for n, k in [(size, 1), (50, 3)]
    )
    gaps, rows = nearest(points, queries, count)
    distances = cdist(queries, points)
    assert gaps == pytest.approx(np.sort(distances, 1)[:, :count])
    assert gaps == pytest.approx(np.take_along_axis(distances, rows, 1))
    assert all(len(set(own)) == len(own) for own in rows.tolist())
    assert room_around(points) == pytest.approx(
        (cdist(points, points) + np.diag([np.inf] * size)).min(1, initial=np.inf)
    )


def test_marginals_are_near_those_of_all_matchings():
    odds = np.random.default_rng(0).normal(1, 1.5, (5, 3))
    cells = (np.arange(5)[:, None] + np.arange(3)) % 6
    exact, total = np.zeros((5, 3)), 0
    for choice in product(range(-1, 3), repeat=5):
        pairs = [(i, k) for i, k in enumerate(choice) if k >= 0]
        if len({cells[pair] for pair in pairs}) == len(pairs):
            weight = np.exp(sum(odds[pair] for pair in pairs))
            total += weight
            for pair in pairs:
                exact[pair] += weight
    assert np.abs(marginals(odds, cells, 6) - exact / total).max() < 0.08


def test_a_prediction_is_the_gaussian_conditional():
    model, rng = CellModel(l1().statistics, True), np.random.default_rng(0)
    found = model.means + rng.normal(0, 0.2, model.means.shape)
    doubt = rng.choice([0, 0.05, UNSEEN], model.means.shape)
    prediction = predict(model.means, model.near, model.covariances, found, doubt)
    for cell, axis in product([0, LANES - 1, LANES, 300, 557], range(3)):
        lower = model.covariances[cell // LANES, axis, :, :, cell % LANES].astype(float)
        block, others = lower + np.tril(lower, -1).T, model.near[cell, 1:]
        weights = np.linalg.solve(block[1:, 1:] + np.diag(doubt[others, axis]), block[1:, 0])
        expected = model.means[cell, axis] + weights @ (found - model.means)[others, axis]
        assert prediction.positions[cell, axis] == pytest.approx(expected, abs=1e-3)
        assert prediction.variances[cell, axis] == pytest.approx(
            block[0, 0] - weights @ block[1:, 0], rel=1e-2
        )


def test_statistics_recover_means_and_variances_despite_a_wrong_match():
    rng = np.random.default_rng(0)
    means, spread, cells = rng.normal(0, 5, (50, 3)), np.array([0.6, 0.2, 0.1]), np.arange(1, 51)
    clouds = means + rng.normal(size=(60, 50, 3)) * spread
    clouds[0, 0] += 20
    observations = [Observation.certain(cloud, np.full((50, 2), np.nan), cells) for cloud in clouds]
    statistics = learn_statistics(observations, cells, True)
    assert np.abs(statistics.means - means).max() < 0.3
    assert np.sqrt(np.median(statistics.variances, axis=0)) == pytest.approx(spread, rel=0.1)
    assert np.isnan(statistics.trait_means).all()


@pytest.mark.parametrize(
    "bad",
    [
        {"effort": "huge"},
        {"seed": -1},
        {"threads": 0},
        {"threads": 1.5},
        {"learn": "no"},
        {"voxel_size": (1, 1)},
        {"voxel_size": (1, 0, 1)},
        {"voxel_size": (1, float("nan"), 1)},
        {"features": 3},
    ],
)
def test_a_setting_out_of_range_is_refused_by_name(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Settings(**bad)
