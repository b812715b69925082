"""Small random problems, and a slow, plain statement of the objective to hold the solver against."""

from itertools import combinations, permutations, product

import numpy as np

from napari_greeda.solver import GeometricCosts, ListedCosts, PairCosts


def random_pair(rng, n_left, n_right, allowed=0.8, edges=0.5):
    """Arguments for `PairCosts`, unsorted, with costs of both signs and edges that can never apply."""
    assignments = rng.permutation(np.argwhere(rng.random((n_left, n_right)) < allowed))
    pairs = np.argwhere(np.triu(rng.random((len(assignments),) * 2) < edges, 1))
    pairs = np.where(rng.random((len(pairs), 1)) < 0.5, pairs, pairs[:, ::-1])
    linear, quadratic = rng.normal(-0.5, 1, len(assignments)), rng.normal(0, 0.7, len(pairs))
    return n_left, n_right, assignments, linear, pairs, quadratic


def pair_energy(pair, labeling):
    _, _, assignments, linear, edges, quadratic = pair
    used = np.array([labeling[i] == s for i, s in assignments], bool)
    if used.sum() < np.count_nonzero(np.asarray(labeling) >= 0):
        return np.inf
    return linear[used].sum() + quadratic[used[edges[:, 0]] & used[edges[:, 1]]].sum()


def all_labelings(n_left, n_right):
    return set(permutations([*range(n_right), *[-1] * n_left], int(n_left)))


def labeling(cliques, p, q):
    return [list(cliques[q]).index(clique) if clique in cliques[q] else -1 for clique in cliques[p]]


def all_solutions(sizes):
    """Every feasible partition, as each object's clique numbers."""
    solutions = [([], 0)]
    for size in sizes:
        solutions = [
            ([*cliques, [c if c >= 0 else n + i for i, c in enumerate(choice)]], n + size)
            for cliques, n in solutions
            for choice in product([-1, *{c for own in cliques for c in own}], repeat=size)
            if len({c for c in choice if c >= 0}) == sum(c >= 0 for c in choice)
        ]
    return [cliques for cliques, _ in solutions]


class Problem:
    """Costs together with the arrays that they stand for."""

    def __init__(self, costs, pairs):
        self.costs, self.pairs, self.sizes = costs, pairs, costs.sizes

    def energy(self, cliques):
        return sum(pair_energy(pair, labeling(cliques, p, q)) for (p, q), pair in self.pairs.items())


def listed(seed, sizes, allowed=0.8):
    rng = np.random.default_rng(seed)
    pairs = {
        (p, q): random_pair(rng, sizes[p], sizes[q], allowed) for p, q in combinations(range(len(sizes)), 2)
    }
    return Problem(ListedCosts(sizes, {key: PairCosts(*pair) for key, pair in pairs.items()}), pairs)


def geometric(seed, sizes, candidates=3, neighbours=2):
    """Noisy subsets of one cloud, with the documented costs written out independently."""
    rng = np.random.default_rng(seed)
    cloud = rng.normal(0, 1.5, (max(sizes), 3))
    points = [rng.permutation(cloud)[:n] + rng.normal(0, 0.8, (n, 3)) for n in sizes]
    features = [rng.normal(size=(n, 2)) for n in sizes]
    reach, near = [], []
    for own in points:
        distances = np.linalg.norm(own[:, None] - own, axis=2)
        reach.append(
            np.sort(distances)[:, candidates] if len(own) > candidates else np.full(len(own), np.inf)
        )
        ranks = distances.argsort().argsort()
        near.append((ranks > 0) & ((ranks <= neighbours) | (neighbours >= ranks.T)))
    pairs = {}
    for p, q in combinations(range(len(sizes)), 2):
        gaps = np.linalg.norm(points[p][:, None] - points[q], axis=2)
        i, s = np.nonzero(gaps <= np.maximum(reach[p][:, None], reach[q]))
        unlike = ((features[p][i] - features[q][s]) ** 2).sum(1)
        linear = 2.5 * np.log1p(gaps[i, s] ** 2 / 3) + 0.5 * np.log1p(unlike / 2) - 4
        a, b = np.nonzero(np.triu(near[p][i][:, i] & near[q][s][:, s]))
        change = points[p][i[a]] - points[p][i[b]] - points[q][s[a]] + points[q][s[b]]
        quadratic = -1.5 * np.exp(-(change**2).sum(1) / (2 * 1.7**2))
        pairs[p, q] = sizes[p], sizes[q], np.column_stack([i, s]), linear, np.column_stack([a, b]), quadratic
    weights = {"position_weight": 2.5, "feature_weight": 0.5, "offset_weight": 1.5, "offset_scale": 1.7}
    costs = GeometricCosts(
        points,
        features,
        candidates=candidates,
        neighbours=neighbours,
        reward=4,
        position_nu=3,
        feature_nu=2,
        **weights,
    )
    return Problem(costs, pairs)


KINDS = [listed, geometric]


def random_cliques(rng, sizes):
    """A feasible partition that may hold forbidden matches."""
    return [rng.permutation(max(sizes) + 2)[:size] for size in sizes]


def assert_valid(problem, solution):
    assert [len(set(own.tolist())) for own in solution.cliques] == list(problem.sizes)
    assert np.isfinite(solution.energy)
    np.testing.assert_allclose(solution.energy, problem.energy(solution.cliques), atol=1e-9)
