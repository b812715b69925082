"""The colour of every nucleus: by its cell, or by a number on a colour scale."""

from functools import cache

import numpy as np
import pandas as pd
from napari.utils.colormaps import ensure_colormap
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from skimage.color import rgb2lab

from napari_greeda.core.result import Result
from napari_greeda.ui.canvas import categories

Colour = tuple[float, ...]
BY_CELL = "cell"
ACCENT = "#ff9d00"  # of the selected nucleus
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
        self.legend: dict[str, Colour] = {}  # while colouring by a category
        self._by_cell: dict[int, Colour] = {}
        self._shades = {} if shades is None else shades  # by cell, its place in the palette; filled in place
        for cell in [cell for cell, shade in self._shades.items() if not 0 <= shade < len(_palette()[0])]:
            del self._shades[cell]  # saved with another palette

    def of_cell(self, cell: int) -> Colour:
        return (*_palette()[0][self._shades[cell]], 1.0) if cell in self._shades else GREY

    def of_cells(self, cells: np.ndarray) -> np.ndarray:
        """The colours of whole cells under the present colouring. For a number, that of their median."""
        return np.array([self._by_cell.get(cell, GREY) for cell in cells.tolist()])

    def update(self, table: pd.DataFrame, column: str, result: Result | None = None) -> None:
        """Colour the nuclei of `Result.table()` by one of `colourings`."""
        self._shade_new_cells(table.groupby("cell")[["aligned_z", "aligned_y", "aligned_x"]].median())
        self.scale, self.legend = None, {}
        if column == BY_CELL:
            self._by_cell = {cell: self.of_cell(cell) for cell in self._shades}
            cells, inverse = np.unique(table["cell"].to_numpy(np.int64, na_value=0), return_inverse=True)
            colours = self.of_cells(cells)[inverse]
        elif result and column not in measures(table) and column in categories.kinds(result):
            by_cell = categories.of_cells(result, column)
            codes, found = pd.factorize(categories.of_nuclei(result, table, column))
            # From all of the atlas's categories, so that one has the same colour in every result.
            shades = _distinct(sorted({*by_cell.values(), *found} - {""}, key=str.casefold))
            self._by_cell = {cell: shades[category] for cell, category in by_cell.items()}
            self.legend = {category: shade for category, shade in shades.items() if category in found}
            colours = np.array([shades.get(category, GREY) for category in found])[codes]
        else:
            values = table[column].to_numpy(float)
            self.scale = Scale(values, (0.0, 1.0) if column == "confidence" else None)
            medians = table.groupby("cell")[column].median()
            self._by_cell = dict(zip(medians.index, self.scale(medians.to_numpy(float)), strict=True))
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
    return [column for column in columns if table[column].dtype.kind in "fiu" and table[column].notna().any()]


def colourings(result: Result, table: pd.DataFrame) -> list[str]:
    """All that the nuclei can be coloured by."""
    return list(dict.fromkeys([BY_CELL, "confidence", *categories.kinds(result), *measures(table)]))


def _distinct(names: list[str]) -> dict[str, Colour]:
    """Each name gets the colour that differs most from those before it."""
    rgb, differences = _palette()
    shades, nearest = {}, -np.linalg.norm(rgb - (1.0, 0.4, 0.1), axis=1)  # orange comes first
    for number, name in enumerate(names):
        shade = nearest.argmax()
        shades[name] = (*rgb[shade].tolist(), 1.0)
        nearest = np.minimum(nearest, differences[shade]) if number else differences[shade]
    return shades


@cache
def _palette() -> tuple[np.ndarray, np.ndarray]:
    """Colours that are not grey and show on black and on white, and how different each two look."""
    levels = np.linspace(0, 1, 16)
    rgb = np.stack(np.meshgrid(levels, levels, levels), -1).reshape(-1, 3)
    lab = rgb2lab(rgb)
    usable = (lab[:, 0] > 38) & (lab[:, 0] < 88) & (np.hypot(lab[:, 1], lab[:, 2]) > 30)
    return rgb[usable], cdist(lab[usable], lab[usable]).astype(np.float32)
