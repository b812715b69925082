"""Comparing a measurement cell by cell, across worms."""

import numpy as np
import pandas as pd

from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result

_NOT_VALUES = ("worm", "cell", "name", "edited")


def cell_by_worm(result: Result, column: str = "label", *, min_confidence: float = 0.0) -> pd.DataFrame:
    """One row a cell, indexed by `cell` and `name`, and one column a worm.

    `column` is any numeric column of `Result.table()`. An entry is missing where the worm lacks the cell, or
    where the match is less sure than `min_confidence`.
    """
    table = _confident(result, [column], min_confidence)
    if column == "label":  # a float could not hold every id
        kind = np.uint64 if (table["label"] >= 0).all() else np.int64
        table["label"] = pd.array(table["label"].to_numpy(kind))
    wide = table.pivot(index="cell", columns="worm", values=column)
    wide = wide.reindex(index=result.cells, columns=result.worms).rename_axis(columns=None)
    if column == "label":
        wide = wide.astype(table["label"].dtype)
    names = [result.names.get(cell, "") for cell in result.cells.tolist()]
    return wide.set_axis(pd.MultiIndex.from_arrays([result.cells, names], names=["cell", "name"]))


def cell_statistics(result: Result, *columns: str, min_confidence: float = 0.0) -> pd.DataFrame:
    """The count, mean, standard deviation and median over the worms, one row a cell and measurement.

    By default the measurements are the volume and all further ones, such as intensities.
    """
    chosen = list(columns) or ["volume", *result.measurements]
    table = _confident(result, chosen, min_confidence)
    parts = []
    for column in chosen:
        part = table.groupby("cell")[column].agg(["count", "mean", "std", "median"]).reindex(result.cells)
        part["count"] = part["count"].fillna(0).astype(np.int64)
        part.insert(0, "measurement", column)
        part.insert(0, "name", [result.names.get(cell, "") for cell in result.cells.tolist()])
        parts.append(part.rename_axis("cell").reset_index())
    return pd.concat(parts, ignore_index=True).astype({"cell": np.int64})


def check_confidence(min_confidence: float) -> None:
    if not 0 <= min_confidence <= 1:
        raise InputError(f"min_confidence must lie between 0 and 1, not {min_confidence!r}.")


def _confident(result: Result, columns: list[str], min_confidence: float) -> pd.DataFrame:
    check_confidence(min_confidence)
    table = result.table()
    known = [column for column in table.columns if column not in _NOT_VALUES]
    for column in columns:
        if column not in known:
            raise InputError(f"Nothing called {column!r} was measured. Choose from {', '.join(known)}.")
    return table[table["cell"].notna() & ~(table["confidence"] < min_confidence)].copy()
