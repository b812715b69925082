"""What a comparison found: its table, its plots, and their files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from napari_greeda.comparing.significance import ALPHA
from napari_greeda.comparing.values import Values
from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed
from napari_greeda.io.atomic import PathLike, atomic_writes, protect_inputs
from napari_greeda.io.escaping import check_replaceable, file_stems, write_csv
from napari_greeda.io.results.saved import input_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE_FILE = "comparison.csv"
VOLCANO, ALONG, HEAT_MAP, CELL = "volcano", "body", "heatmap", "cell"


@dataclass(eq=False, repr=False)
class Comparison:
    """Which cells differ between groups of worms. Later edits of the result do not change it."""

    table: pd.DataFrame  # one row for each cell, measurement and group other than the reference
    notes: list[str]  # what was too small, left out or assumed
    groups: dict[str, list[str]]  # the worms of each, the reference first
    values: dict[str, pd.DataFrame]  # by measurement, what was tested: one row a cell and one column a worm
    _source: Values

    def __repr__(self) -> str:
        return "\n".join(["<Comparison>", *self.summary(), *self.notes])

    def summary(self) -> list[str]:
        """A sentence for each measurement and group."""
        sentences = []
        for (measurement, group), rows in self.table.groupby(["measurement", "group"], sort=False):
            found, tested = (rows["q"] <= ALPHA).sum(), rows["q"].count()
            verb = "differs" if found == 1 else "differ"
            verdict = f"{found} of {tested} cells {verb} (q <= {ALPHA})" if tested else "no cell is tested"
            caption = self._source.caption(str(measurement))
            sentences.append(f"{caption}, {group} against {next(iter(self.groups))}: {verdict}.")
        return sentences

    def rows(self, measurement: str, group: str | None = None) -> pd.DataFrame:
        """The table's rows for one measurement and group. The group may be left out if there is only one."""
        others = list(self.groups)[1:]
        if group is None and len(others) == 1:
            group = others[0]
        if group not in others:
            raise InputError(f"Choose the group from {listed(others, 12)}.")
        return self.table[(self.table["measurement"] == measurement) & (self.table["group"] == group)]

    def plot(
        self, kind: str, measurement: str, *, group: str | None = None, cell: int | str | None = None
    ) -> Figure:
        """A matplotlib figure: "volcano" or "body" of one `group`, "heatmap", or the values of one "cell"."""
        from napari_greeda.comparing import plots  # matplotlib is slow to import

        if measurement not in self.values:
            raise InputError(f"{measurement!r} was not compared. Choose from {listed([*self.values], 12)}.")
        figure, source = plots.new_figure(), self._source
        axes, values, caption = figure.add_subplot(), self.values[measurement], source.caption(measurement)
        if kind == HEAT_MAP:
            plots.heat_map(axes, values, self.groups, caption)
        elif kind == CELL:
            number, name = self._cell(cell)
            plots.cell_values(axes, values.loc[number], self.groups, caption, name)
        elif kind == VOLCANO:
            plots.volcano(axes, self.rows(measurement, group), caption)
        elif kind == ALONG:
            plots.along_body(axes, self.rows(measurement, group), caption, source)
        else:
            raise InputError(f"There is no plot {kind!r}. Choose {VOLCANO}, {ALONG}, {HEAT_MAP} or {CELL}.")
        return figure

    def save(
        self, folder: PathLike, *, plots: Sequence[str] = (), cells: Sequence[int | str] = ()
    ) -> list[Path]:
        """Write `comparison.csv`, and return the paths of all that was written.

        `plots` are formats, "png" or "svg", in which to write each measurement's plots into `plots/`,
        with the values of `cells` among them.
        """
        from napari_greeda.comparing.figure_files import check_figure_file, write_figure

        formats = list(dict.fromkeys([plots] if isinstance(plots, str) else plots))
        formats = formats or ["png"] * bool(len(cells))
        wanted = self._all_plots([cells] if isinstance(cells, str) else cells) if formats else {}
        table = Path(folder, TABLE_FILE)
        files = [Path(folder, "plots", f"{stem}.{form}") for stem in file_stems(wanted) for form in formats]
        protect_inputs([table, *files], input_files(self._source.result))
        check_replaceable(table, list(self.table.columns[:4]))
        for file in files:
            check_figure_file(file)
        with atomic_writes([table, *files]) as (first, *drafts):
            write_csv(self.table, first)
            for kind, measurement, group, cell in wanted.values():
                figure = self.plot(kind, measurement, group=group, cell=cell)
                for form in formats:
                    write_figure(figure, drafts.pop(0), form)
        return [table, *files]

    def _all_plots(self, cells: Sequence[int | str]) -> dict[str, tuple[str, str, str | None, int | None]]:
        """The arguments of `plot`, by the name of the file."""
        wanted: dict[str, tuple[str, str, str | None, int | None]] = {}
        for measurement in self.values:
            wanted[f"{measurement}_{HEAT_MAP}"] = HEAT_MAP, measurement, None, None
            for group in list(self.groups)[1:]:
                for kind in (VOLCANO, ALONG):
                    wanted[f"{measurement}_{group}_{kind}"] = kind, measurement, group, None
            for number, _ in map(self._cell, cells):
                wanted[f"{measurement}_{CELL}_{number}"] = CELL, measurement, None, number
        return wanted

    def _cell(self, cell: int | str | None) -> tuple[int, str]:
        """The number and the title of a cell that is given by its number or its name."""
        result, known = self._source.result, next(iter(self.values.values())).index
        if cell is None or (number := result.number_of(cell)) not in known:
            raise InputError(f"No worm has a cell {cell!r}. Give a cell's number or its name.")
        return number, result.shown_name(number) or f"Cell {number}"
