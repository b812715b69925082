"""Exporting a result: tables for a spreadsheet, masks for Fiji, and an atlas for later worms."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_greeda.core.errors import InputError
from napari_greeda.core.expression import cell_by_worm, cell_statistics
from napari_greeda.core.progress import Progress, Steps, finish
from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.io.atomic import PathLike, atomic_writes, check_writable, protect_inputs
from napari_greeda.io.cohort.strays import EXPORT_SOFTWARE
from napari_greeda.io.escaping import check_replaceable, file_stems, write_csv
from napari_greeda.io.masks.formats.tiff import software
from napari_greeda.io.masks.imagej import write_imagej
from napari_greeda.io.masks.matched_masks import has_mask, label_rows, matched_mask, planes
from napari_greeda.io.results.measuring import images_by_channel
from napari_greeda.io.results.saved import input_files
from napari_greeda.io.results.straightened import straightened_files


def export(
    result: Result,
    folder: PathLike,
    *,
    relabelled: bool = False,
    straightened: bool = False,
    masks: Mapping[str, Any] | None = None,
    images: Any = None,
    min_confidence: float = 0.0,
) -> list[Path]:
    """Write the long table, a cell-by-worm table for each measurement and the cells' statistics.

    `relabelled` adds a copy of each mask in which a nucleus has its cell's number. `straightened` adds
    such masks resampled into one grid, and beside them the raw `images`, given as for `measure`; by default
    those whose files were measured. `masks` gives, by name, those that were matched as arrays. Matches less
    sure than `min_confidence` appear in the long table only. Returns the files' paths.
    """
    steps = export_steps(
        result,
        folder,
        relabelled=relabelled,
        straightened=straightened,
        masks=masks,
        images=images,
        min_confidence=min_confidence,
    )
    return finish(steps)


def export_steps(
    result: Result,
    folder: PathLike,
    *,
    relabelled: bool = False,
    straightened: bool = False,
    masks: Mapping[str, Any] | None = None,
    images: Any = None,
    min_confidence: float = 0.0,
) -> Steps[list[Path]]:
    """`export`, with progress. No file appears until all are written."""
    yield Progress("Exporting the tables", 0.0)
    masks, files = result.by_file(masks or {}), result.whole_files()
    tables = {Path(folder, f"{stem}.csv"): table for stem, table in _tables(result, min_confidence).items()}
    matches = [m for m in result.matches if relabelled and has_mask(files[m.worm.file_name], masks)]
    if relabelled and not matches:
        raise InputError(
            "There is no mask to relabel, as no worm was read from one. Export the tables alone."
        )
    stems = file_stems(match.worm.name for match in matches)
    copies = [Path(folder, "relabelled", f"{stem}.tif") for stem in stems]
    if images is not None and not straightened:
        raise InputError(
            "Images are exported only with straightened masks. Ask for those too (--straightened)."
        )
    channels = result.by_file(result.images if images is None else images_by_channel(result, images))
    straight = {}
    if straightened:
        place = Path(folder, "straightened")
        straight = straightened_files(
            result, place, masks=masks, images=channels, min_confidence=min_confidence
        )

    paths = [*tables, *copies, *straight]
    raw = [
        image for own in channels.values() for image in own.values() if isinstance(image, str | os.PathLike)
    ]
    protect_inputs(paths, [*input_files(result), *raw])
    for path, table in tables.items():
        check_replaceable(path, list(table.columns[:2]))
    for path in [*copies, *straight]:
        if path.exists() and software(path) != EXPORT_SOFTWARE:
            raise InputError(
                f"{path} is not an earlier export, and would be overwritten. Choose another folder."
            )

    with atomic_writes(paths) as drafts:
        for draft, table in zip(drafts, tables.values(), strict=False):
            write_csv(table, draft)
        for index, (draft, match) in enumerate(zip(drafts[len(tables) :], matches, strict=False)):
            worm = files[match.worm.file_name]
            yield Progress("Relabelling the masks", (index + 1) / (len(copies) + len(straight) + 1))
            mask = matched_mask(worm, masks, label_binary=result.settings.label_binary)
            copy = _relabel(mask, match, min_confidence)
            write_imagej(draft, copy, worm.source.voxel_size, worm.source.unit, EXPORT_SOFTWARE)
        for index, write in enumerate(straight.values(), len(copies)):
            yield Progress("Straightening the worms", (index + 1) / (len(copies) + len(straight) + 1))
            write(drafts[len(tables) + index])
    return paths


def save_atlas(result: Result, path: PathLike, *, anatomy: PathLike | None = None) -> None:
    """Save the statistics of a result's cells, with their numbers and names, to match new worms to.

    `anatomy` is a table of the cells' tissues and other facts, by name.
    """
    # These bring in the solver, which the tables do not need.
    from napari_greeda.io.results.atlas_file import write_atlas
    from napari_greeda.io.tables.anatomy_table import read_anatomy
    from napari_greeda.matching.model.atlas import atlas_from_result

    protect_inputs([path], [*input_files(result), anatomy])
    check_writable(path)
    atlas = atlas_from_result(result)
    write_atlas(atlas.with_anatomy(read_anatomy(anatomy)) if anatomy else atlas, path)


def _tables(result: Result, min_confidence: float) -> dict[str, pd.DataFrame]:
    statistics = cell_statistics(result, min_confidence=min_confidence)
    tables = {"nuclei": result.table(), "cell_statistics": statistics}
    columns = ["label", "volume", *result.measurements]
    for column, stem in zip(columns, file_stems(columns), strict=True):
        wide = cell_by_worm(result, column, min_confidence=min_confidence)
        tables[f"{stem}_by_worm"] = wide.reset_index(allow_duplicates=True)  # a worm may be called "cell"
    if len(midlines := result.midline_table()):
        tables["midlines"] = midlines
    return tables


def _relabel(mask: np.ndarray, match: WormMatch, min_confidence: float) -> np.ndarray:
    cells = np.where(match.confidence < min_confidence, UNMATCHED, match.cells)
    copy = np.zeros(
        mask.shape, np.uint16 if cells.max() < 2**16 else np.float32
    )  # ImageJ has no wider integer
    for plane, target in zip(planes(mask), planes(copy), strict=True):
        inside, rows = label_rows(plane, match.worm.labels)
        target[inside] = cells[rows]
    return copy
