"""A result as tables: by nucleus, by cell and by worm.

They are plain columns, since saving a result need not wait for pandas to be imported.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from napari_greeda.core.anatomy import FACTS
from napari_greeda.core.worm_match import COLUMNS, UNMATCHED, WormMatch, column_of

if TYPE_CHECKING:
    import pandas as pd


Columns = dict[str, np.ndarray]  # text is of the type `object`, and integers with gaps are masked


def data_frame(columns: Columns) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(
        {
            name: pd.arrays.IntegerArray(own.data, own.mask) if isinstance(own, np.ma.MaskedArray) else own
            for name, own in columns.items()
        }
    )


def nucleus_columns(matches: list[WormMatch], names: dict[int, str]) -> Columns:
    """One row for every nucleus, worm by worm, in the rows' own order."""
    worms = [match.worm for match in matches]
    cells = _stack(match.cells for match in matches)
    # NumPy would join signed and unsigned ids as floats.
    labels = [worm.labels for worm in worms]
    if len({own.dtype for own in labels}) > 1:
        signed = any(own.min() < 0 for own in labels)
        huge = any(int(own.max()) >= 2**63 for own in labels)
        labels = [
            own.astype(object if signed and huge else np.uint64 if huge else np.int64) for own in labels
        ]
    values = [
        np.repeat(_texts(worm.name for worm in worms), [len(worm) for worm in worms]),
        _stack(labels),
        np.ma.MaskedArray(cells.astype(np.int64), cells == UNMATCHED, shrink=False),
        _texts(names.get(cell, "") for cell in cells.tolist()),
        _stack(match.confidence for match in matches),
        *_stack(worm.positions for worm in worms).T,
        _stack(worm.volumes for worm in worms),
        *_stack(worm.radii for worm in worms).T,
        *_stack(match.aligned for match in matches).T,
        _stack(match.pinned for match in matches),
    ]
    columns = dict(zip(COLUMNS, values, strict=True))
    measured = [{column_of(name): values for name, values in w.measurements.items()} for w in worms]
    for column in dict.fromkeys(column for own in measured for column in own):
        parts = (
            own.get(column, np.full(len(worm), np.nan)) for worm, own in zip(worms, measured, strict=True)
        )
        columns[column] = _stack(parts)
    return columns


def cell_columns(
    matches: list[WormMatch], names: dict[int, str], anatomy: dict[int, dict[str, str]]
) -> Columns:
    """One row for every cell that has a nucleus, from head to tail."""
    all_cells = _stack(match.cells for match in matches)
    matched = all_cells != UNMATCHED
    cells, rows = np.unique(all_cells[matched], return_inverse=True)

    def mean(values: np.ndarray) -> np.ndarray:
        known = ~np.isnan(values)
        counts = np.bincount(rows[known], minlength=len(cells))
        return np.bincount(rows[known], values[known], len(cells)) / np.where(counts, counts, np.nan)

    confidence, lowest = _stack(match.confidence for match in matches)[matched], np.full(len(cells), np.nan)
    np.fmin.at(lowest, rows, confidence)
    aligned = _stack(match.aligned for match in matches)[matched]
    columns = {
        "cell": cells.astype(np.int64),
        "name": _texts(names.get(cell, "") for cell in cells.tolist()),
        "worms": np.bincount(rows),
        "confidence": mean(confidence),
        "lowest_confidence": lowest,
        "edited": np.bincount(rows[_stack(match.pinned for match in matches)[matched]], minlength=len(cells)),
        **{f"aligned_{axis}": mean(values) for axis, values in zip("zyx", aligned.T, strict=True)},
        "volume": mean(_stack(match.worm.volumes for match in matches)[matched]),
    }
    known = dict.fromkeys(fact for facts in anatomy.values() for fact in facts)
    for fact in dict.fromkeys([*(fact for fact in FACTS if fact in known), *known]):
        column = f"atlas_{fact}" if fact in columns else fact
        columns[column] = _texts(anatomy.get(cell, {}).get(fact, "") for cell in cells.tolist())
    return columns


def worm_columns(matches: list[WormMatch], groups: dict[str, str]) -> Columns:
    """One row for every worm."""
    return {
        "worm": _texts(match.worm.name for match in matches),
        "nuclei": np.array([len(match.worm) for match in matches]),
        "matched": np.array([np.count_nonzero(match.cells != UNMATCHED) for match in matches]),
        "edited": np.array([np.count_nonzero(match.pinned) for match in matches]),
        "quality": np.array([match.quality for match in matches]),
        "mirrored": np.array([match.mirrored for match in matches]),
        "unit": _texts(match.worm.source.unit for match in matches),
        "warnings": _texts(" ".join(match.warnings) for match in matches),
        "notes": _texts(" ".join(match.worm.notes) for match in matches),
        "group": _texts(groups.get(match.worm.name, "") for match in matches),
    }


def midline_columns(matches: list[WormMatch]) -> Columns:
    """One row for every point of every midline."""
    counts = [len(match.midline) for match in matches]
    return {
        "worm": np.repeat(_texts(match.worm.name for match in matches), counts),
        "point": _stack(np.arange(1, count + 1) for count in counts),
        **dict(zip("zyx", _stack(match.midline for match in matches).T, strict=True)),
    }


def _stack(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate(list(arrays))


def _texts(texts: Iterable[str]) -> np.ndarray:
    return np.fromiter(texts, object)
