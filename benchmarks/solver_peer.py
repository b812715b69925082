"""pylibmgm, the paper's C++ solver, through its public interface. Each use is a process of its own.

solver_peer.py solve PROBLEM.dd SOLUTION.json THREADS TRACE.json
solver_peer.py check PROBLEM.dd SOLUTION.json...
"""

import json
import logging
import re
import sys
import time
from itertools import combinations
from pathlib import Path

import pylibmgm


class Trace(logging.Handler):
    """Notes the time of each energy in pylibmgm's log, once it has a solution for all objects."""

    def __init__(self) -> None:
        super().__init__()
        self.points: list[tuple[float, float]] = []

    def emit(self, record: logging.LogRecord) -> None:
        if found := re.search(r"Current energy: (-?\d+(\.\d+)?)", record.getMessage()):
            self.points.append((time.time(), float(found[1])))


def solve(problem: str, output: str, threads: str, trace_file: str) -> None:
    trace = Trace()
    if threads == "1":
        logger = logging.getLogger("libmgm")
        logger.setLevel(logging.INFO)
        logger.addHandler(trace)
    model, solver = pylibmgm.io.parse_dd_file(problem), pylibmgm.solver
    solution = (
        solver.solve_mgm(model)
        if threads == "1"
        else solver.solve_mgm_parallel(model, nr_threads=int(threads))
    )
    pylibmgm.io.save_to_disk(output, solution)
    Path(trace_file).write_text(json.dumps(trace.points))


def cycles_close(solution: pylibmgm.MgmSolution) -> bool:
    """In every three graphs, two matches that share a vertex imply the third."""
    labeling = solution.labeling()
    edges = {pair: {(i, s) for i, s in enumerate(row) if s >= 0} for pair, row in labeling.items()}
    if any(len({s for _, s in matches}) < len(matches) for matches in edges.values()):
        return False
    for p, q, r in combinations(sorted({graph for pair in edges for graph in pair}), 3):
        pq, qr, pr = (dict(edges[pair]) for pair in ((p, q), (q, r), (p, r)))
        rq = {t: s for s, t in qr.items()}
        if any(s in qr and pr.get(i) != qr[s] for i, s in pq.items()):
            return False
        if any(pq.get(i) != rq.get(t) for i, t in pr.items()):
            return False
    return True


def check(problem: str, *solutions: str) -> None:
    model = pylibmgm.io.parse_dd_file(problem)
    for path in map(Path, solutions):
        solution = pylibmgm.io.import_solution(path, model)
        energy, reported = solution.evaluate(), json.loads(path.read_text())["energy"]
        if energy > 1e90:
            sys.exit(f"{path.name} holds a forbidden match")
        if abs(energy - reported) > 1e-6 * max(1, abs(energy)):
            sys.exit(f"{path.name} reports {reported}, but its energy is {energy}")
        if not cycles_close(solution):
            sys.exit(f"{path.name} is not cycle-consistent")


if __name__ == "__main__":
    {"solve": solve, "check": check}[sys.argv[1]](*sys.argv[2:])
