"""Small results with known answers. They are put together here, so that no test waits for the solver."""

import dataclasses

import numpy as np
from small_inputs import read_all, write_mask

from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import WormMatch
from napari_greeda.io.cohort.folders import find_inputs

LABELS = {"a": [10, 20, 30, 40], "b": [4, 3, 2, 1], "c": [7, 8, 9]}
CELLS = {"a": [1, 2, 3, 0], "b": [1, 2, 3, 4], "c": [1, 3, 4]}


def match_of(worm, cells):
    cells = np.array(cells, np.int64)
    alternatives = np.tile([1, 2, 3, 0], (len(cells), 1))
    odds = np.tile([0.5, 0.25, 0.125, 0.0], (len(cells), 1))
    confidence = np.where(cells > 0, 1 - cells / 8, np.nan)
    pinned = np.zeros(len(cells), bool)
    return WormMatch(worm, cells, confidence, pinned, alternatives, odds, worm.positions + 1, np.eye(4))


def worm_of(name, labels, dtype=np.int64, **fields):
    n = len(labels)
    positions = np.arange(3.0 * n).reshape(n, 3)
    return Worm(name, np.array(labels, dtype), positions, np.arange(1.0, n + 1), np.ones((n, 3)), **fields)


def make_result(names="abc"):
    matches = [match_of(worm_of(name, LABELS[k]), CELLS[k]) for name, k in zip(names, "abc", strict=True)]
    return Result(matches, Settings(seed=7), names={1: "ADAL", 2: "ADAR"})


def mask_of(labels, dtype=np.uint16):
    """Boxes in a row along x."""
    mask = np.zeros((5, 8, 30), dtype)
    for place, label in enumerate(labels):
        mask[1:4, 2:6, 2 + 7 * place : 6 + 7 * place] = label
    return mask


def result_of(inputs, cells, **options):
    """`cells` has each worm's cells from low x to high."""
    worms = read_all(inputs, **options)
    places = [worm.positions[:, 2].argsort().argsort() for worm in worms]
    matches = [match_of(w, np.array(c)[p]) for w, c, p in zip(worms, cells, places, strict=True)]
    return Result(matches, Settings(**options), names={1: "ADAL", 2: "ADAR"})


def result_on_disk(folder):
    for name, labels in LABELS.items():
        write_mask(folder / f"{name}.tif", mask_of(labels))
    return result_of(find_inputs([folder]), CELLS.values())


def state(value):
    """Everything in a result, as plain values that compare with ==."""
    if dataclasses.is_dataclass(value):
        return {field.name: state(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray):
        return value.dtype.name, state(value.tolist())
    if isinstance(value, dict):
        return {key: state(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [state(item) for item in value]
    return "nan" if value != value else value


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
