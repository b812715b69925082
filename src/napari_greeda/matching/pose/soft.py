"""Soft assignment between two clouds of nuclei, over each nucleus's few nearest candidates."""

import numpy as np

from napari_greeda.solver.jit import kernel

SLACK = 0.05  # the affinity of staying unmatched
ITERATIONS = 8


@kernel
def soft_targets(
    points: np.ndarray, targets: np.ndarray, near: np.ndarray, likeness: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Sinkhorn with slack: each point's mean partner, its matched mass, and the mean cost of the match.

    `near` (n, k) lists candidates among `targets`, and `likeness` (n, k) weighs them before distance does.
    """
    n, count = near.shape
    affinity = np.empty((n, count))
    for i in range(n):
        for k in range(count):
            gap = 0.0
            for axis in range(points.shape[1]):
                gap += (points[i, axis] - targets[near[i, k], axis]) ** 2 * precision[axis]
            affinity[i, k] = likeness[i, k] * np.exp(-0.5 * gap)
    row, column, load = np.ones(n), np.ones(len(targets)), np.empty(len(targets))
    for _ in range(ITERATIONS):
        load[:] = SLACK
        for i in range(n):
            total = SLACK
            for k in range(count):
                total += affinity[i, k] * column[near[i, k]]
            row[i] = 1 / total
            for k in range(count):
                load[near[i, k]] += affinity[i, k] * row[i]
        for j in range(len(targets)):
            column[j] = 1 / load[j]
    means, mass, cost = points.copy(), np.zeros(n), 0.0
    for i in range(n):
        for k in range(count):
            mass[i] += affinity[i, k] * row[i] * column[near[i, k]]
        for k in range(count):
            share = affinity[i, k] * row[i] * column[near[i, k]] / (mass[i] + 1e-9)
            for axis in range(points.shape[1]):
                means[i, axis] += share * (targets[near[i, k], axis] - points[i, axis])
        cost += np.log(row[i]) - SLACK * row[i]
    for j in range(len(targets)):
        cost += np.log(column[j]) - SLACK * column[j]
    return means, mass, (cost - mass.sum()) / n


@kernel
def trait_likeness(
    traits: np.ndarray, others: np.ndarray, near: np.ndarray, precision: np.ndarray
) -> np.ndarray:
    """How alike each nucleus and its candidates look, from 0 to 1."""
    likeness = np.ones(near.shape)
    for i in range(near.shape[0]):
        for k in range(near.shape[1]):
            for trait in range(traits.shape[1]):
                gap = (traits[i, trait] - others[near[i, k], trait]) ** 2 * precision[trait]
                if gap > 0:  # False for NaN: an unknown trait
                    likeness[i, k] /= 1 + gap
    return likeness
