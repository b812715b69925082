"""A result as tables: by nucleus, by cell and by worm."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from napari_greeda.core.anatomy import FACTS
from napari_greeda.core.worm_match import COLUMNS, UNMATCHED, WormMatch, column_of


def nucleus_table(matches: list[WormMatch], names: dict[int, str]) -> pd.DataFrame:
    """One row for every nucleus, worm by worm, in the rows' own order."""
    worms = [match.worm for match in matches]
    cells = _stack(match.cells for match in matches)
    # NumPy would join signed and unsigned ids as floats.
    kinds = {worm.labels.dtype for worm in worms}
    values = [
        np.repeat(np.array([worm.name for worm in worms], object), [len(worm) for worm in worms]),
        _stack(w.labels for w in worms) if len(kinds) == 1 else [n for w in worms for n in w.labels.tolist()],
        pd.arrays.IntegerArray(cells.astype(np.int64), cells == UNMATCHED),
        [names.get(cell, "") for cell in cells.tolist()],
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
    return pd.DataFrame(columns)


def cell_table(nuclei: pd.DataFrame, anatomy: dict[int, dict[str, str]]) -> pd.DataFrame:
    """One row for every cell that has a nucleus, from head to tail."""
    table = nuclei.groupby("cell", as_index=False)
    means = {column: (column, "mean") for column in ("aligned_z", "aligned_y", "aligned_x", "volume")}
    cells = table.agg(
        name=("name", "first"),
        worms=("worm", "size"),
        confidence=("confidence", "mean"),
        lowest_confidence=("confidence", "min"),
        edited=("edited", "sum"),
        **means,
    ).astype({"cell": np.int64, "worms": np.int64})
    known = dict.fromkeys(fact for facts in anatomy.values() for fact in facts)
    for fact in dict.fromkeys([*(fact for fact in FACTS if fact in known), *known]):
        column = f"atlas_{fact}" if fact in cells else fact
        cells[column] = [anatomy.get(cell, {}).get(fact, "") for cell in cells["cell"].tolist()]
    return cells


def worm_table(matches: list[WormMatch], groups: dict[str, str]) -> pd.DataFrame:
    """One row for every worm."""
    return pd.DataFrame(
        {
            "worm": match.worm.name,
            "nuclei": len(match.worm),
            "matched": int(np.count_nonzero(match.cells != UNMATCHED)),
            "edited": int(np.count_nonzero(match.pinned)),
            "quality": match.quality,
            "mirrored": match.mirrored,
            "unit": match.worm.source.unit,
            "warnings": " ".join(match.warnings),
            "notes": " ".join(match.worm.notes),
            "group": groups.get(match.worm.name, ""),
        }
        for match in matches
    )


def midline_table(matches: list[WormMatch]) -> pd.DataFrame:
    """One row for every point of every midline."""
    rows = [(m.worm.name, k, *point) for m in matches for k, point in enumerate(m.midline.tolist(), 1)]
    return pd.DataFrame(rows, columns=["worm", "point", "z", "y", "x"])


def _stack(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate(list(arrays))
