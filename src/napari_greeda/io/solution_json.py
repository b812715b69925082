"""Read and write solutions in the JSON format of pylibmgm."""

import json
import re
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.solver import Costs, Solution, evaluate
from napari_greeda.solver.costs.pair_costs import checked_labeling

from .atomic import PathLike, atomic_write

__all__ = ["read_labelings", "read_solution", "write_solution"]


def write_solution(solution: Solution, path: PathLike, *, two_graph: bool = False) -> None:
    """Write a solution. In the `two_graph` form the labeling is one list, not a list for each pair."""
    sizes = [len(cliques) for cliques in solution.cliques]
    if two_graph and len(sizes) != 2:
        raise ValueError(f"a solution of {len(sizes)} objects has no two-graph form")
    if not np.isfinite(solution.energy):
        raise ValueError("the solution holds a forbidden match; solve(costs, start=solution) repairs it")
    labelings = {(p, q): solution.labeling(p, q) for p, q in combinations(range(len(sizes)), 2)}
    write_labelings(labelings, sizes, solution.energy, path, two_graph)


def write_labelings(
    labelings: Mapping[tuple[int, int], np.ndarray],
    sizes: list[int],
    energy: float,
    path: PathLike,
    two_graph: bool,
) -> None:
    lists = {f"{p}, {q}": [None if s < 0 else s for s in row.tolist()] for (p, q), row in labelings.items()}
    content = {"energy": energy, "graph orders": sizes, "labeling": lists["0, 1"] if two_graph else lists}
    with atomic_write(path) as draft:
        draft.write_text(json.dumps(content) + "\n", encoding="utf-8")


def read_labelings(path: PathLike, costs: Costs) -> dict[tuple[int, int], np.ndarray]:
    """The labeling of each pair (p, q) in a solution file of this problem, cycle-consistent or not."""
    try:
        return _labelings(json.loads(Path(path).read_bytes()), costs.sizes)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}. Check the path.") from error
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a solution of this problem: {error}. Give a file that was written for it."
        ) from error


def read_solution(path: PathLike, costs: Costs) -> Solution:
    """A cycle-consistent solution. Its energy is computed afresh: infinite if a match is forbidden."""
    labelings = read_labelings(path, costs)
    starts = np.cumsum(costs.sizes)[:-1]
    leaders = np.split(np.arange(sum(costs.sizes)), starts)  # each vertex's partner in the earliest object
    for (p, q), labeling in sorted(labelings.items(), reverse=True):
        leaders[q][labeling[labeling >= 0]] = leaders[p][labeling >= 0]
    found = Solution(tuple(np.split(np.unique(np.concatenate(leaders), return_inverse=True)[1], starts)), 0.0)
    if not all(
        np.array_equal(found.labeling(p, q), labelings.get((p, q), np.full(costs.sizes[p], -1)))
        for p, q in combinations(range(len(costs.sizes)), 2)
    ):
        raise InputError(
            f"{path} is not cycle-consistent. Synchronise it: give it to `greeda solve` as --synchronize."
        )
    return Solution(found.cliques, evaluate(costs, found))


def _labelings(content: Any, sizes: tuple[int, ...]) -> dict[tuple[int, int], np.ndarray]:
    if not isinstance(content, dict) or not isinstance(content.get("labeling"), dict | list):
        raise ValueError("it has no 'labeling'")
    if content.get("graph orders", list(sizes)) != list(sizes):
        raise ValueError("its 'graph orders' differ from the sizes of the objects")
    lists = content["labeling"] if isinstance(content["labeling"], dict) else {"0, 1": content["labeling"]}
    labelings: dict[tuple[int, int], np.ndarray] = {}
    for key, row in lists.items():
        numbers = re.fullmatch(r" *([0-9]+) *, *([0-9]+) *", key)
        p, q = map(int, numbers.groups()) if numbers else (0, 0)
        if not p < q < len(sizes) or (p, q) in labelings:
            raise ValueError(f"{key[:40]!r} is not a new pair 'p, q' of its objects, with p below q")
        partners = [-1 if s is None else s for s in row] if isinstance(row, list) else row
        labelings[p, q] = checked_labeling(f"the labeling of {key!r}", partners, sizes[p], sizes[q])
    return labelings
