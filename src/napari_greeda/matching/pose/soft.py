"""Soft assignment between two clouds of nuclei, over each nucleus's few nearest candidates."""

import math

import numpy as np

from napari_greeda.solver.jit import kernel, square

SLACK = 0.05  # the affinity of staying unmatched
ITERATIONS = 8


def soft_targets(
    points: np.ndarray, targets: np.ndarray, near: np.ndarray, likeness: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Sinkhorn with slack: each point's mean partner, its matched mass, and the mean cost of the match.

    `near` (n, k) lists candidates among `targets`, and `likeness` (n, k) weighs them before distance does.
    """
    means, mass, affinity = points.copy(), np.zeros(len(near)), likeness.copy()
    row, column, load = np.ones(len(near)), np.ones(len(targets)), np.full(len(targets), SLACK)
    _balance(points, targets, near, precision, affinity, row, column, load, means, mass)
    cost = (np.log(row) - SLACK * row - mass).sum() + (np.log(column) - SLACK * column).sum()
    return means, mass, float(cost / len(near))


@kernel
def _balance(
    points: np.ndarray,
    targets: np.ndarray,
    near: np.ndarray,
    precision: np.ndarray,
    affinity: np.ndarray,
    row: np.ndarray,
    column: np.ndarray,
    load: np.ndarray,
    means: np.ndarray,
    mass: np.ndarray,
) -> None:
    n, count = near.shape
    for i in range(n):
        for k in range(count):
            gap = 0.0
            for axis in range(points.shape[1]):
                gap += square(points[i, axis] - targets[near[i, k], axis]) * precision[axis]
            affinity[i, k] *= math.exp(-0.5 * gap)
    for _ in range(ITERATIONS):
        for i in range(n):
            total = SLACK
            for k in range(count):
                total += affinity[i, k] * column[near[i, k]]
            row[i] = 1 / total
            for k in range(count):
                load[near[i, k]] += affinity[i, k] * row[i]
        for j in range(len(targets)):
            column[j], load[j] = 1 / load[j], SLACK
    for i in range(n):
        for k in range(count):
            mass[i] += affinity[i, k] * row[i] * column[near[i, k]]
        for k in range(count):
            share = affinity[i, k] * row[i] * column[near[i, k]] / (mass[i] + 1e-9)
            for axis in range(points.shape[1]):
                means[i, axis] += share * (targets[near[i, k], axis] - points[i, axis])


def trait_likeness(
    traits: np.ndarray, others: np.ndarray, near: np.ndarray, precision: np.ndarray
) -> np.ndarray:
    """How alike each nucleus and its candidates look, from 0 to 1."""
    likeness = np.ones(near.shape)
    for own, theirs, weight in zip(traits.T, others.T, precision, strict=True):
        likeness /= np.fmax(1 + weight * (own[:, None] - theirs[near]) ** 2, 1)  # 1 for an unknown trait
    return likeness
