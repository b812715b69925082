"""Measure how many nuclei atlases name rightly, and print the tables of docs/atlases.md.

heads    NeuroPAL heads, by five folds and with each lab left out, beside the published figures
embryos  atlases of epic/train, on epic/test and on another lab's embryos
larvae   the built-in L1 atlas, on test1
compact  compact specimens matched to each other, with no atlas
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import score
from accuracy_hardships import SCRIPT
from harness import DATA, Table, cohort, match, show_parts
from named import COLOURS, fitted, lab_of, names_of, read, unnamed

from napari_greeda.core.progress import finish
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.model.calibration import calibration_error
from napari_greeda.matching.pipeline import match_worms

FOLDS = 5
LEAKS = np.array([[1, 0.3, 0.05], [0.2, 1, 0.3], [0.1, 0.25, 1]]) * [1, 3, 0.5]  # with a gain for each


def matched(worms: Sequence[Worm], atlas: Atlas | None, **settings) -> Result:
    return finish(match_worms(unnamed(worms), Settings(atlas=atlas and "on trial", **settings), atlas=atlas))


def outcomes(trials: Iterable[tuple[Sequence[Worm], Atlas]], **settings) -> pd.DataFrame:
    """One row for each named nucleus."""
    tables = []
    for worms, atlas in trials:
        result = matched(worms, atlas, **settings)
        for worm, own in zip(worms, result.matches, strict=True):
            true, found = names_of(worm), [result.names.get(cell, "") for cell in own.cells.tolist()]
            table = {"worm": worm.name, "lab": lab_of(worm), "right": true == found, "p": own.confidence}
            tables.append(pd.DataFrame(table)[true != ""])
    return pd.concat(tables)


def figures(nuclei: pd.DataFrame) -> tuple[str, str]:
    sure = nuclei.dropna()
    error = calibration_error(sure["p"].to_numpy(), sure["right"].to_numpy())
    return f"{nuclei['right'].mean():.3f}", f"{error:.3f}"


def with_leaks(worm: Worm) -> Worm:
    mixed = np.column_stack([worm.measurements[colour] for colour in COLOURS]) @ LEAKS
    return replace(worm, measurements=dict(zip(COLOURS, mixed.T, strict=True)))


def head_rows() -> Table:
    heads = read("neuropal")
    labs = sorted(set(map(lab_of, heads)))

    def tried(groups: list[list[Worm]]) -> list[tuple[list[Worm], Atlas]]:
        return [(group, fitted([w for w in heads if w not in group], COLOURS)) for group in groups]

    def row(title: str, nuclei: pd.DataFrame) -> tuple[str, ...]:
        by_lab = nuclei.groupby(["lab", "worm"])["right"].mean().groupby("lab").mean()
        return title, *(f"{by_lab[lab]:.2f}" for lab in labs), *figures(nuclei)

    yield "", *labs, "all nuclei", "calibration error"
    published = pd.read_csv(DATA / "neuropal_published.csv")
    best = published.groupby(published["head"].str.partition("_")[0])["CRF (retrain)"].mean()
    yield "CRF_ID, retrained", *(f"{best[lab]:.2f}" if lab in best else "" for lab in labs), "", ""
    folds = tried([heads[fold::FOLDS] for fold in range(FOLDS)])
    yield row("five folds", outcomes(folds, features=COLOURS))
    yield row("with `--no-learn`", outcomes(folds, features=COLOURS, learn=False))
    leaking = [(list(map(with_leaks, group)), atlas) for group, atlas in folds]
    yield row("with simulated gains and bleed-through", outcomes(leaking, features=COLOURS))
    yield row("without colours", outcomes(folds))
    left_out = tried([[worm for worm in heads if lab_of(worm) == lab] for lab in labs])
    yield row("the lab left out of the atlas", outcomes(left_out, features=COLOURS))


def embryo_rows() -> Table:
    yield "atlas from", "tried on", "names", "calibration error"
    for stage in 87, 185, 350:
        atlas = fitted(read(f"epic/train/{stage}"))
        for folder, learn in [
            (f"epic/test/{stage}", True),
            *[("embryos", True), ("embryos", False)] * (stage == 185),
        ]:
            nuclei = outcomes([(read(folder), atlas)], learn=learn)
            yield (
                f"`epic/train/{stage}`",
                f"`{folder}`" + " with `--no-learn`" * (not learn),
                *figures(nuclei),
            )


def larva_rows() -> Table:
    yield "cohorts", "`greeda match --atlas l1`", "names", "calibration error"
    for script, options, firsts, flags in [
        ("cohort.py", "--worms 99 --pose", [0], []),
        ("cohort.py", "--worms 10 --damage --pose --bend", [0, 10, 20], []),
        (str(SCRIPT), "muscles --worms 10", [0, 10, 20], ["--tissue", "body wall"]),
    ]:
        rows = []
        for first in firsts:
            folder = cohort(f"{options} --first {first}", script=script)
            match(folder, "--atlas l1", *flags)
            found = score.read(folder / "result" / "matches.csv")
            rows += [
                (found[key]["name"].upper() == name, float(found[key]["confidence"] or "nan"))
                for key, name in score.named_nuclei(score.read(folder / "truth.csv")).items()
            ]
        told = f'`{flags[0]} "{flags[1]}"`' if flags else ""
        yield f"`{Path(script).name} {options}`", told, *figures(pd.DataFrame(rows, columns=["right", "p"]))


def compact_rows() -> Table:
    yield "specimens", "`f1`", "mirrored"
    heads = {lab: [worm for worm in read("neuropal") if lab_of(worm) == lab] for lab in ("HL", "SF")}
    for title, worms, features in [
        ("7 ascidian embryos", read("ascidians"), ()),
        ("9 HL heads, with colours", heads["HL"], COLOURS),
        ("24 SF heads, with colours", heads["SF"], COLOURS),
    ]:
        matches = matched(worms, None, features=features).matches
        cells = np.concatenate([own.cells for own in matches]).tolist()
        named = [
            (c, name)
            for c, name in zip(cells, np.concatenate(list(map(names_of, worms))), strict=True)
            if name
        ]
        kept = [pair for pair in named if pair[0]]
        right, claimed, existing = (
            score.pairs(Counter(part).values())
            for part in (kept, [c for c, _ in kept], [n for _, n in named])
        )
        yield title, f"{2 * right / (claimed + existing):.3f}", sum(own.mirrored for own in matches)


if __name__ == "__main__":
    show_parts(__doc__, heads=head_rows, embryos=embryo_rows, larvae=larva_rows, compact=compact_rows)
