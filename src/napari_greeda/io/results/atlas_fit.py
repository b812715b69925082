"""An atlas that was fitted to named specimens, with what the fitting found out."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_greeda.core.wording import listed
from napari_greeda.io.atomic import PathLike, atomic_writes, check_writable, protect_inputs
from napari_greeda.io.escaping import check_replaceable, write_csv

if TYPE_CHECKING:
    import pandas as pd

    from napari_greeda.matching.model.atlas import Atlas
    from napari_greeda.matching.named.fitting import Fitted

# The tables beside an atlas file: the ending of each one's name, and its first columns.
TABLES = {"disagreements": ("worm", "label"), "accuracy": ("cell", "name"), "specimens": ("worm", "named")}


@dataclass(frozen=True, eq=False, repr=False)
class AtlasFit:
    """What `fit_atlas` returns. Print it for a summary, and `save` it to match with it."""

    _fitted: Fitted
    _cross_validated: bool
    _reading_notes: tuple[str, ...]
    _inputs: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join([*self.summary, *self.notes])

    @property
    def atlas(self) -> Atlas:
        return self._fitted.atlas

    @property
    def accuracy(self) -> float | None:
        """The share of named nuclei that got their name in cross-validation, if that was asked for."""
        trial = self._fitted.trial
        return float(trial.right.mean()) if trial and self._cross_validated else None

    @property
    def summary(self) -> list[str]:
        cells, named, trial = len(self.atlas.names), len(self.atlas.names_by_cell), self._fitted.trial
        count = len(self._fitted.specimens)
        lines = [
            f"Fitted {cells:,} cells, {named:,} of them named, to {count:,} specimen{'s' * (count > 1)}."
        ]
        if trial and self._cross_validated:
            worst = self.specimen_table().sort_values("accuracy").iloc[0]
            hardest = self.accuracy_table().query("tried > 1 and accuracy < 0.8").sort_values("accuracy")
            lines.append(
                f"Cross-validation: expect {self.accuracy:.1%} of the names to be right in specimens like "
                f"these (lowest: {worst['worm']}, {worst['accuracy']:.0%}). "
                f"The calibration error is {trial.calibration_error:.3f}."
            )
            if len(hardest):
                lines.append(
                    f"Cells that are right less than 80% of the time: {listed([*hardest['name']], 8)}."
                )
        return lines

    @property
    def notes(self) -> list[str]:
        """What was assumed, left out or corrected."""
        fitted, notes = self._fitted, list(self._reading_notes)
        notes += [f"{d.worm} was left out: it {d.problem}." for d in fitted.disagreements if d.label is None]
        if fitted.mirrored:
            notes.append(f"Mirror images of the rest, and turned over: {listed(fitted.mirrored, 10)}.")
        names = [
            f"{d.name} (nucleus {d.label} of {d.worm}{f', like {d.looks_like}' if d.looks_like else ''})"
            for d in fitted.disagreements
            if d.label is not None
        ]
        if names:
            notes.append(f"Names that disagree with the rest, and were not used: {listed(names)}.")
        if fitted.trial is None:
            notes.append("One specimen shows no variation, so the atlas could not be tried or calibrated.")
        return notes

    def disagreement_table(self) -> pd.DataFrame:
        """One row for every specimen that was left out, and for every name that was not used."""
        columns = ["worm", "label", "name", "problem", "looks_like"]
        return _table(self._fitted.disagreements, columns=columns, dtype=object)

    def accuracy_table(self) -> pd.DataFrame:
        """One row for every named cell: how often it got its name, and what else it was called most."""
        nuclei = self._tried()
        table = nuclei.groupby("name").agg(tried=("right", "size"), accuracy=("right", "mean"))
        wrong = nuclei[~nuclei["right"] & (nuclei["found"] != "")]
        table["mistaken_for"] = wrong.groupby("name")["found"].agg(lambda found: found.mode()[0])
        cells = _table(self.atlas.names_by_cell.items(), columns=["cell", "name"])
        return cells.join(table, on="name").fillna({"tried": 0, "mistaken_for": ""}).astype({"tried": int})

    def specimen_table(self) -> pd.DataFrame:
        """One row for every specimen: the share of its named nuclei that got their name."""
        by_worm = self._tried().groupby("worm", as_index=False)
        return by_worm.agg(named=("right", "size"), accuracy=("right", "mean"))

    def save(self, path: PathLike) -> list[Path]:
        """Write the atlas, and its tables beside it. Returns the paths, the atlas's first."""
        from napari_greeda.io.results.atlas_file import write_atlas

        check_atlas_output(path, self._inputs)
        paths = _table_paths(path)
        tables = {paths["disagreements"]: self.disagreement_table()} if self._fitted.disagreements else {}
        if self.accuracy is not None:
            tables |= {paths["accuracy"]: self.accuracy_table(), paths["specimens"]: self.specimen_table()}
        with atomic_writes(list(tables)) as drafts:
            for draft, table in zip(drafts, tables.values(), strict=True):
                write_csv(table, draft)
            write_atlas(self.atlas, path)
        for stale in set(paths.values()) - tables.keys():  # they describe the atlas that was replaced
            stale.unlink(missing_ok=True)
        return [Path(path), *tables]

    def _tried(self) -> pd.DataFrame:
        trial = self._fitted.trial
        if trial is None or not self._cross_validated:
            raise ValueError(
                "The atlas was not cross-validated. Fit several specimens with cross_validate=True."
            )
        return _table({"worm": trial.worms, "name": trial.names, "found": trial.found, "right": trial.right})


def _table(data: Any, **options: Any) -> pd.DataFrame:
    import pandas as pd  # slow to import, and matching does without it

    return pd.DataFrame(data, **options)


def check_atlas_output(path: PathLike, inputs: tuple[str, ...]) -> None:
    """Refuse, before any work is done, a place where an atlas and its tables cannot be written."""
    from napari_greeda.io.results.atlas_file import check_replaceable_atlas

    check_writable(path)
    tables = _table_paths(path)
    protect_inputs([path, *tables.values()], inputs)
    check_replaceable_atlas(path)
    for ending, table in tables.items():
        check_replaceable(table, TABLES[ending])


def _table_paths(path: PathLike) -> dict[str, Path]:
    stem = Path(path).name.removesuffix(".atlas")
    return {ending: Path(path).with_name(f"{stem}_{ending}.csv") for ending in TABLES}
