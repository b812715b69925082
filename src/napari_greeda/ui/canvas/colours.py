"""The colour of every nucleus: by its cell, or by a number on a colour scale."""

from functools import cache

import numpy as np
import pandas as pd
from napari.utils.colormaps import ensure_colormap
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from skimage.color import rgb2lab

BY_CELL = "cell"
GREY = (0.5, 0.5, 0.5, 1.0)
_NEIGHBOURS = 10


class Scale:
    """Maps numbers to colours. Missing numbers are grey."""

    def __init__(self, values: np.ndarray, limits: tuple[float, float] | None = None) -> None:
        known = values[np.isfinite(values)]
        # A few outliers would otherwise squeeze all other values into one colour.
        ends = limits or (np.percentile(known, [1, 99]) if len(known) else (0.0, 1.0))
        self.low, self.high = float(ends[0]), float(ends[1])

    def __call__(self, values: np.ndarray) -> np.ndarray:
        shares = (values - self.low) / (self.high - self.low or 1.0)
        colours = ensure_colormap("plasma").map(0.12 + 0.88 * np.nan_to_num(shares).clip(0, 1).ravel())
        colours[np.isnan(values).ravel()] = GREY
        return colours.reshape(*values.shape, 4)


class Colours:
    """A cell keeps the colour that it was first given, through edits, re-matches and saving."""

    def __init__(self, shades: dict[int, int] | None = None) -> None:
        self.scale: Scale | None = None
        self.by_worm: dict[str, np.ndarray] = {}  # (n, 4), in the order of the worm's rows
        self._shades = {} if shades is None else shades  # by cell, its place in the palette; filled in place

    def of_cell(self, cell: int) -> tuple[float, ...]:
        return (*_palette()[0][self._shades[cell]], 1.0) if cell in self._shades else GREY

    def update(self, table: pd.DataFrame, column: str) -> None:
        """Colour the nuclei of `Result.table()` by one of its columns."""
        self._shade_new_cells(table.groupby("cell")[["aligned_z", "aligned_y", "aligned_x"]].median())
        if column == BY_CELL:
            self.scale = None
            cells, inverse = np.unique(table["cell"].to_numpy(np.int64, na_value=0), return_inverse=True)
            colours = np.array([self.of_cell(cell) for cell in cells.tolist()])[inverse]
        else:
            values = table[column].to_numpy(float)
            self.scale = Scale(values, (0.0, 1.0) if column == "confidence" else None)
            colours = self.scale(values)
        self.by_worm = {str(worm): colours[rows] for worm, rows in table.groupby("worm").indices.items()}

    def _shade_new_cells(self, centres: pd.DataFrame) -> None:
        """Give each new cell the least used shade that differs most from those of its neighbours."""
        shades = np.array([self._shades.get(cell, -1) for cell in centres.index], int)
        if (shades >= 0).all():
            return
        differences = _palette()[1]
        uses = np.bincount(list(self._shades.values()), minlength=len(differences))
        points = centres.to_numpy()
        nearest = KDTree(points).query(points, list(range(1, min(_NEIGHBOURS + 1, len(points)) + 1)))[1]
        for row in np.flatnonzero(shades < 0):
            in_body = np.union1d(nearest[row], np.flatnonzero((nearest == row).any(1)))
            around = np.append(shades[in_body], shades[max(row - 2, 0) : row])  # and those above it in tables
            contrast = differences[around[around >= 0]].min(0, initial=np.float32(200))
            shades[row] = np.where(uses == uses.min(), contrast, -1).argmax()
            uses[shades[row]] += 1
        self._shades.update(zip(centres.index.tolist(), shades.tolist(), strict=True))


def measures(table: pd.DataFrame) -> list[str]:
    """The columns of `Result.table()` that hold a measurement, the user's own first."""
    columns = [*table.loc[:, "edited":].columns[1:], *table.loc[:, "volume":"radius_3"].columns]
    return [column for column in columns if table[column].notna().any()]


@cache
def _palette() -> tuple[np.ndarray, np.ndarray]:
    """Colours that are not grey and show on black and on white, and how different each two look."""
    levels = np.linspace(0, 1, 16)
    rgb = np.stack(np.meshgrid(levels, levels, levels), -1).reshape(-1, 3)
    lab = rgb2lab(rgb)
    usable = (lab[:, 0] > 38) & (lab[:, 0] < 88) & (np.hypot(lab[:, 1], lab[:, 2]) > 30)
    return rgb[usable], cdist(lab[usable], lab[usable]).astype(np.float32)
