"""Match one worm to a model of the others: a step of GM local search, with learned costs."""

import numpy as np

from napari_greeda.core.settings import Settings
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.model.assign import assign
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.model.odds import (
    Belief,
    Candidates,
    believe,
    marginals,
    observed_positions,
    trait_odds,
)
from napari_greeda.matching.model.predict import Prediction, predict
from napari_greeda.matching.model.statistics import index_in
from napari_greeda.matching.model.traits import SHAPE_TRAITS
from napari_greeda.matching.pose.align import pieces_for
from napari_greeda.matching.pose.warp import affine_image, fit_warp, stations
from napari_greeda.matching.state import Fit, Member

REMEMBERED = 6  # of a nucleus's candidates, the likeliest
DEBRIS = {True: 0.0005, False: 0.0001}  # stray nuclei in a cube of one spacing
STRAYS = 0.016  # the share of a worm's nuclei that this density stands for
SQUEEZED = 8.0  # log odds of being debris, for each spacing that a nucleus is too near another
SHAPE_WEIGHT = 0.9
# Variances are widened by these factors while the frame is refitted,
WARPING = {True: (3.0, 2.0, 1.5), False: (6.0, 4.0, 3.0, 2.0, 1.5)}
SETTLING = (1.2, 1.0)  # and by these while the predictions settle
PIECES, STIFFNESS = 0.65, 5.0  # a coarser warp than at first, as the model itself follows the finer bends
FINAL = 1.5  # the temperature that decides best: the model is somewhat too sure of itself
WARM = 2.5  # and the one that best foretells errors


def fit_worm(member: Member, model: CellModel, settings: Settings, temperature: float = FINAL) -> Fit:
    """Re-align a worm to the model and match it. Pinned nuclei keep their cells."""
    debris = _debris(member, model)
    points, belief, prediction = _settle(member, model, temperature, debris)
    numbers = model.statistics.cells
    start = index_in(numbers, member.cells)
    effort = "default" if settings.effort == "thorough" else "fast"
    chosen = assign(points, belief, prediction, model.near, start, seed=settings.seed, effort=effort)
    cells = np.where(member.pinned, member.cells, np.where(chosen >= 0, numbers[chosen], UNMATCHED))
    # Against the usual density of debris, so that worms can be compared.
    odds = belief.odds + np.log(debris / DEBRIS[model.elongated])
    evidence = odds[belief.cells == chosen[:, None]].clip(0).sum() / len(points)
    warm = marginals(belief.odds, belief.cells, len(numbers), WARM)
    likeliest = np.argsort(-belief.shares, 1, kind="stable")[:, :REMEMBERED]
    likeliest = likeliest + np.arange(0, odds.size, odds.shape[1])[:, None]
    remembered = (values.take(likeliest) for values in (belief.shares, warm, odds))
    return Fit(points, cells, float(evidence), numbers[belief.cells.take(likeliest)], *remembered)


def _settle(
    member: Member, model: CellModel, temperature: float, debris: float
) -> tuple[np.ndarray, Belief, Prediction]:
    """Alternate between the probabilities of the matches, the frame, and what neighbours predict."""
    points, posed = member.points, affine_image(member.body.points, member.points)
    station, pieces = stations(posed), max(1, round(PIECES * pieces_for(posed)))
    prediction = Prediction(model.means, model.variances, np.zeros((0, 0, 0)))
    candidates = _candidates(member, points, model, debris)
    for widening in WARPING[model.elongated]:
        belief = believe(points, candidates, prediction, widening, temperature)
        pull = belief.shares * belief.weights / prediction.variances.mean(1).take(belief.cells)
        mass = pull.sum(1) + 1e-9
        targets = (pull[:, None] @ model.means.take(belief.cells, 0))[:, 0] / mass[:, None]
        points = fit_warp(posed, station, targets, mass / max(mass.mean(), 1e-3), pieces, STIFFNESS)
        prediction = _predict_again(model, points, belief, prediction)
    candidates = _candidates(member, points, model, debris)
    for widening in SETTLING:
        belief = believe(points, candidates, prediction, widening, temperature)
        prediction = _predict_again(model, points, belief, prediction)
    return points, believe(points, candidates, prediction, 1.0, temperature), prediction


def _predict_again(model: CellModel, points: np.ndarray, belief: Belief, earlier: Prediction) -> Prediction:
    return predict(model.means, model.near, model.covariances, *observed_positions(points, belief, earlier))


def _debris(member: Member, model: CellModel) -> float:
    """The density of stray nuclei: higher in a worm whose last match left many outside the common cells."""
    if not model.elongated or not (member.cells != UNMATCHED)[~member.pinned].any():
        return DEBRIS[model.elongated]
    presence = model.statistics.presence
    common = model.statistics.cells[presence >= 0.5 * np.quantile(presence, 0.75)]
    return DEBRIS[True] * float(np.clip(np.mean(~np.isin(member.cells, common)) / STRAYS, 0.7, 10))


def _candidates(member: Member, points: np.ndarray, model: CellModel, debris: float) -> Candidates:
    statistics, traits = model.statistics, member.body.traits
    cells = model.cells_near(points)
    weights = np.where(np.arange(traits.shape[1]) < len(SHAPE_TRAITS), SHAPE_WEIGHT, 1)
    prior = model.presence_odds(debris)[cells]
    prior += trait_odds(traits, cells, statistics, weights)
    prior -= SQUEEZED * member.body.squeeze[:, None]
    if member.pinned.any():  # a pinned nucleus has one candidate, and nobody else has that one
        own = index_in(statistics.cells, member.cells)
        taken = np.isin(cells, own[member.pinned])
        prior[np.where(member.pinned[:, None], cells != own[:, None], taken)] = -np.inf
    return Candidates(cells, prior)
