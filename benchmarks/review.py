"""How many errors 100 decisions mend, made by a simulated reviewer who knows the truth.

Each cohort is six real larvae, damaged and bent. The reviewer takes the most doubtful match, as the key N
does, and gives that one nucleus its true cell, or none. A merged or split nucleus has no true cell and is not
scored, but costs a decision: it is unmatched if its cell belongs to another nucleus, and else confirmed.
An error is a named nucleus that is not in its cell, or debris that is in one. New errors are subtracted.
"""

import argparse
import copy
from collections import Counter
from pathlib import Path

import numpy as np
from harness import Table, cohort, prepare, show
from score import read

import napari_greeda
from napari_greeda import Result
from napari_greeda.io.results.atlas_file import read_atlas
from napari_greeda.matching.review.doubts import by_doubt
from napari_greeda.matching.review.reviewer import Reviewer

DECISIONS = 100
UNSCORED = -1


def true_cells(result: Result, truth: Path) -> dict[str, np.ndarray]:
    """By worm, the cell that each nucleus should have. With no atlas, a name's is where most of it lies."""
    rows = read(truth)
    names = {
        m.worm.name: [rows[m.worm.file_name, n]["name"] for n in m.worm.labels.tolist()]
        for m in result.matches
    }
    cells = {"": 0, "?": UNSCORED} | {name.upper(): cell for cell, name in result.names.items()}
    pairs = (zip(names[m.worm.name], m.cells.tolist(), strict=True) for m in result.matches)
    votes = Counter(pair for own in pairs for pair in own)
    for (name, cell), _ in votes.most_common():
        if name not in cells and cell not in cells.values():
            cells[name] = cell
    homeless = sorted({name for name, _ in votes} - set(cells))
    cells |= {name: result.next_cell + place for place, name in enumerate(homeless)}
    return {worm: np.array([cells[name] for name in own]) for worm, own in names.items()}


def errors(result: Result, truth: dict[str, np.ndarray]) -> int:
    return sum(
        ((m.cells != truth[m.worm.name]) & (truth[m.worm.name] != UNSCORED)).sum() for m in result.matches
    )


def review(editor: Result | Reviewer, result: Result, truth: dict[str, np.ndarray]) -> None:
    for _ in range(DECISIONS):
        worm, label = next(by_doubt(result))
        match, right = result.match_of(worm), truth[worm]
        has, cell = int(match.cells[match.row(label)]), int(right[match.row(label)])
        if cell == UNSCORED:
            cell = 0 if has in right else has
        if cell > result.next_cell:  # new cells are numbered in the order in which they are made
            for own in truth.values():
                own[:] = np.select([own == cell, own == result.next_cell], [result.next_cell, cell], own)
            cell = result.next_cell
        if cell:
            editor.assign(worm, label, cell)
        else:
            editor.unmatch(worm, label)


def mended(source: str, cohorts: int, atlas: str | None) -> list[float]:
    """The errors in a cohort, then the shares mended by plain edits and by the reviewer's."""
    counts = []
    for k in range(cohorts):
        folder = cohort(f"--worms 6 --first {6 * k} --seed {k} --damage --pose --bend", f"rapcat/{source}")
        matched = napari_greeda.match(folder / "worms", atlas=atlas)
        counts.append([errors(matched, true_cells(matched, folder / "truth.csv"))])
        for chains in (False, True):
            result, truth = copy.deepcopy(matched), true_cells(matched, folder / "truth.csv")
            review(Reviewer(result, atlas and read_atlas(atlas)) if chains else result, result, truth)
            counts[-1].append(1 - errors(result, truth) / counts[-1][0])
    return np.mean(counts, axis=0).tolist()


def table(source: str, cohorts: int) -> Table:
    yield "matched to", "errors", "mended, one nucleus at a time", "mended, with chains and a revised queue"
    for title, atlas in (("each other", None), ("the L1 atlas", "l1")):
        count, *shares = mended(source, cohorts, atlas)
        yield title, f"{count:.0f}", *(f"{share:.0%}" for share in shares)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--source", choices=["test1", "train100"], default="test1", help="tune on train100")
    parser.add_argument("--cohorts", type=int, default=6)
    options = parser.parse_args()
    prepare()
    show(table(options.source, options.cohorts))
