"""The plots, drawn on matplotlib axes. Each returns what its marks stand for, so that they can be clicked."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from napari_greeda.comparing.significance import ALPHA
from napari_greeda.comparing.values import POSITION, PRESENCE, Values

# These can be told apart by the colour-blind, on black and on white.
_UP, _DOWN, _SAME = "#e66100", "#2f8fdd", "#8a8a8a"
_WORM = "#1b9e77"
_MOST_NAMES = 12  # of worms, beside a heat map
_ROWS = 300  # of a heat map's picture, at least


class Marks(NamedTuple):
    """Where the marks are, in the axes' own units, with the cell of each, and its worm if it has one."""

    points: np.ndarray
    cells: Sequence[int]
    worms: Sequence[str | None]


def new_figure() -> Figure:
    return Figure((6.4, 4.2), layout="constrained")


def volcano(axes: Axes, rows: pd.DataFrame, caption: str) -> Marks:
    """`rows` are those of one measurement and group in the comparison's table."""
    _label(axes, _effect_caption(rows), "-log10 p", _title(rows, caption))
    axes.axvline(0, color=_SAME, linewidth=0.5)
    return _scatter(axes, rows, rows["effect"].where(rows["p"].notna()), -np.log10(rows["p"].clip(1e-300)))


def along_body(axes: Axes, rows: pd.DataFrame, caption: str, values: Values) -> Marks:
    """Each cell's effect at its usual place, with the interval of those that differ."""
    _label(axes, f"{values.caption(POSITION)}, head left", _effect_caption(rows), _title(rows, caption))
    axes.axhline(0, color=_SAME, linewidth=0.5)
    places = values.places["aligned_x"].loc[rows["cell"]].set_axis(rows.index)
    found = rows[rows["q"] <= ALPHA]
    colours = np.where(found["effect"] > 0, _UP, _DOWN).tolist()
    axes.vlines(places[found.index], found["effect_low"], found["effect_high"], colors=colours, linewidth=0.6)
    return _scatter(axes, rows, places, rows["effect"])


def cell_values(
    axes: Axes, values: pd.Series, groups: Mapping[str, list[str]], caption: str, title: str
) -> Marks:
    """One cell, with a dot for each worm and a bar at each group's mean. `values` is by worm."""
    _label(axes, "", caption, title)
    points: list[tuple[float, float]] = []
    worms: list[str] = []
    for place, members in enumerate(groups.values()):
        own = values[members].dropna()
        points += zip(place + np.linspace(-0.3, 0.3, len(own) + 2)[1:-1], own, strict=True)
        worms += own.index.tolist()
        if len(own):
            axes.hlines(own.mean(), place - 0.35, place + 0.35, colors=_SAME)
    dots = np.reshape(points, (-1, 2))
    axes.scatter(dots[:, 0], dots[:, 1], s=22, c=_WORM, linewidths=0, zorder=3)
    axes.set_xticks(range(len(groups)), list(groups), parse_math=False)
    axes.set_xlim(-0.6, len(groups) - 0.4)
    if caption == PRESENCE:
        axes.set_yticks([0, 1], ["no", "yes"])
        axes.set_ylim(-0.2, 1.2)
    return Marks(dots, [int(values.name)] * len(worms), worms)


def heat_map(axes: Axes, values: pd.DataFrame, groups: Mapping[str, list[str]], caption: str) -> Marks:
    """One row a worm, group by group, and one column a cell. Grey means that there is no value."""
    worms = [worm for members in groups.values() for worm in members]
    grid = values[worms].to_numpy().T
    known = grid[np.isfinite(grid)]
    # A few outliers would otherwise squeeze all other values into one colour.
    low, high = np.percentile(known, [1, 99]) if len(known) and caption != PRESENCE else (0, 1)
    colours = colormaps["plasma"].with_extremes(bad=_SAME)
    # Colours are averaged, so that no cell falls between two pixels. Repeated rows keep the worms sharp.
    tall, extent = grid.repeat(-(-_ROWS // len(grid)), 0), (-0.5, len(values) - 0.5, len(grid) - 0.5, -0.5)
    image = axes.imshow(
        tall, colours, vmin=low, vmax=high, aspect="auto", extent=extent, interpolation_stage="rgba"
    )
    if axes.figure is not None:
        axes.figure.colorbar(image, ax=axes, pad=0.02)
    _label(axes, "cells, head to tail", "", caption)
    axes.set_xticks([])
    sizes = np.array([len(members) for members in groups.values()])
    for end in sizes.cumsum()[:-1]:
        axes.axhline(end - 0.5, color="white", linewidth=1.5)
    if len(groups) == 1 and len(worms) <= _MOST_NAMES:
        axes.set_yticks(range(len(worms)), [_short(worm) for worm in worms], parse_math=False)
    else:
        middles = sizes.cumsum() - (sizes + 1) / 2
        axes.set_yticks(middles, list(groups), parse_math=False, rotation=90, va="center")
    rows, columns = np.indices(grid.shape).reshape(2, -1)
    return Marks(np.column_stack([columns, rows]), values.index[columns].tolist(), [worms[r] for r in rows])


def _scatter(axes: Axes, rows: pd.DataFrame, x: pd.Series, y: pd.Series) -> Marks:
    shown, differs, up = x.notna() & y.notna(), rows["q"] <= ALPHA, rows["effect"] > 0
    axes.scatter(x[~differs], y[~differs], s=7, c=_SAME, alpha=0.6, linewidths=0)
    for which, colour, word in ((differs & up, _UP, "higher"), (differs & ~up, _DOWN, "lower")):
        if which.any():
            axes.scatter(x[which], y[which], s=16, c=colour, linewidths=0, label=f"{which.sum()} {word}")
    if differs.any():
        axes.legend(title=f"q ≤ {ALPHA}", frameon=False, handletextpad=0)
    if not shown.any():
        axes.text(0.5, 0.5, "too few worms to test", ha="center", transform=axes.transAxes)
    return Marks(np.column_stack([x[shown], y[shown]]), rows["cell"][shown].tolist(), [None] * shown.sum())


def _label(axes: Axes, x: str, y: str, title: str) -> None:
    """A dollar sign in a user's name does not start a formula."""
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)
    axes.set_title(title, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)


def _title(rows: pd.DataFrame, caption: str) -> str:
    return f"{caption}: {rows['group'].iloc[0]} against {rows['reference'].iloc[0]}"


def _effect_caption(rows: pd.DataFrame) -> str:
    return str(rows["effect_kind"].iloc[0])


def _short(name: str) -> str:
    return name if len(name) <= 14 else f"{name[:5]}…{name[-8:]}"
