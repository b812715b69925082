"""Match one worm to a model of the others: a step of GM local search, with learned costs."""

import numpy as np
from scipy.spatial import KDTree

from napari_greeda.matching.align import pieces_for
from napari_greeda.matching.assign import assign
from napari_greeda.matching.body import SHAPE_TRAITS
from napari_greeda.matching.cohort import Fit, Member
from napari_greeda.matching.edits import UNMATCHED
from napari_greeda.matching.model import CellModel
from napari_greeda.matching.odds import Belief, Candidates, marginals, match_odds, sightings, trait_odds
from napari_greeda.matching.predict import Prediction, predict
from napari_greeda.matching.settings import Settings
from napari_greeda.matching.statistics import index_in
from napari_greeda.matching.warp import fit_warp, stations

CANDIDATES = 14
FREEDOM = 7.0  # of the Student-t that positions follow
SCALE = 1.0
DEBRIS = 0.0005  # stray nuclei in a cube of one spacing
PRESENT = 0.97  # no cell is surer than this to have been segmented
TRAIT_WEIGHT = (0.9, 0.9, 1.0)
WARPING = (2.0, 1.5)  # variances are widened by these factors while the frame is refitted,
SETTLING = (1.2, 1.0)  # and by these while the predictions settle
SWEEPS = 12
SQUEEZED = 8.0
KEPT = 6
STIFF = 3.0
PIECES = 0.5


def fit_worm(member: Member, model: CellModel, settings: Settings, temperature: float = 1.0) -> Fit:
    """Re-align a worm to the model and match it. Pinned nuclei keep their cells."""
    points, posed = member.points, member.placement.posed
    station, pieces = stations(posed), max(1, round(PIECES * pieces_for(posed, model.elongated)))
    prediction = Prediction(model.means, model.variances, np.zeros((0, 0, 0)))
    candidates = _candidates(member, points, model)
    for heat in WARPING:
        belief = _believe(points, candidates, prediction, heat, temperature)
        pull = belief.shares * belief.weights / prediction.variances.mean(1)[belief.cells]
        mass = pull.sum(1) + 1e-9
        targets = np.einsum("nk,nkd->nd", pull, model.means[belief.cells]) / mass[:, None]
        points = fit_warp(posed, station, targets, mass / max(mass.mean(), 1e-3), pieces, STIFF)
        prediction = predict(
            model.means, model.near, model.covariances, *sightings(points, belief, prediction)
        )
    candidates = _candidates(member, points, model)
    for heat in SETTLING:
        belief = _believe(points, candidates, prediction, heat, temperature)
        prediction = predict(
            model.means, model.near, model.covariances, *sightings(points, belief, prediction)
        )
    belief = _believe(points, candidates, prediction, 1.0, temperature)

    numbers = model.statistics.cells
    start = index_in(numbers, member.cells)
    effort = "default" if settings.effort == "thorough" else "fast"
    chosen = assign(points, belief, prediction, model.near, start, seed=settings.seed, effort=effort)
    cells = np.where(member.pinned, member.cells, np.where(chosen >= 0, numbers[chosen], UNMATCHED))
    evidence = belief.odds[(belief.cells == chosen[:, None]) & (belief.shares > 0)].clip(0).sum() / len(
        points
    )
    likeliest = np.argsort(-belief.shares, axis=1, kind="stable")[:, :KEPT]
    options, shares, odds = (
        np.take_along_axis(a, likeliest, 1) for a in (belief.cells, belief.shares, belief.odds)
    )
    return Fit(points, cells, numbers[options], shares, odds, float(evidence))


def _candidates(member: Member, points: np.ndarray, model: CellModel) -> Candidates:
    statistics, traits = model.statistics, member.body.traits
    metric = 1 / np.sqrt(np.median(statistics.variances, axis=0))
    count = min(CANDIDATES, len(model.means))
    cells = KDTree(model.means * metric).query(points * metric, count)[1].reshape(len(points), count)
    presence = (statistics.counts / (statistics.worms + 0.3)).clip(0, PRESENT)
    weights = np.full(traits.shape[1], TRAIT_WEIGHT[2])
    weights[: len(SHAPE_TRAITS)] = TRAIT_WEIGHT[:2]
    prior = np.log(presence / (1 - presence) / DEBRIS)[cells] + trait_odds(traits, cells, statistics, weights)
    prior -= SQUEEZED * member.body.squeeze[:, None]
    if member.pinned.any():  # a pinned nucleus has one candidate, and nobody else has that one
        own = index_in(statistics.cells, member.cells)
        taken = np.isin(cells, own[member.pinned])
        prior[np.where(member.pinned[:, None], cells != own[:, None], taken)] = -np.inf
    return Candidates(cells, prior)


def _believe(
    points: np.ndarray, candidates: Candidates, prediction: Prediction, heat: float, temperature: float
) -> Belief:
    odds, weights = match_odds(points, candidates, prediction, SCALE * heat, FREEDOM)
    shares = marginals(odds / temperature, candidates.cells, len(prediction.positions), SWEEPS)
    return Belief(candidates.cells, odds, weights, shares)
