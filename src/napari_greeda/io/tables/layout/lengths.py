"""The unit of a table's coordinates and sizes, wherever the table states it."""

import re

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed
from napari_greeda.io.tables.answers import Answers, TableQuestion
from napari_greeda.io.tables.formats.rows import Rows
from napari_greeda.io.tables.layout import columns, numbers
from napari_greeda.io.tables.layout.columns import Heading
from napari_greeda.io.tables.layout.roles import Layout

FARTHEST = 1e12  # squares of larger coordinates lose the distances between nuclei
_IN_TITLE = re.compile(
    r"(?:\bunits?\b[\s:=,;\"]+(?:are |is |in )*"
    r"|\b(?:coordinates|positions|centroids|z)\b[^\n\d]*?(?:\bin |[(\[]))"
    r"([^\s,;.\")\]]{2,})",
    re.IGNORECASE,
)
_OF_VOXELS = re.compile(r"(?im)^.*((voxel|pixel)[ _]?(size|width|depth)|spacing|resolution|scale|step).*$")
_PLANES = re.compile(r"z?(slice|plane)(no|nr|number|index)?|z(index|idx)")
_NO_UNIT, _VOXELS = Heading(""), Heading("", in_voxels=True)


def axis_units(rows: Rows, layout: Layout, answers: Answers) -> tuple[list[Heading], tuple[str, ...]]:
    """Each coordinate's unit: by its heading, the user, a Unit column, the title, or else the program."""
    own = [columns.parse(rows.header[column]) for column in layout.axes.columns]
    if len(own) == 3 and not own[0].has_unit and _PLANES.fullmatch(own[0].key):
        own[0] = _VOXELS
    if all(heading.has_unit for heading in own):
        return own, ()
    unit, notes = _common_unit(rows, answers)
    if not unit.has_unit and layout.axes.in_voxels:
        unit = _VOXELS
    if not unit.has_unit and any(heading.microns for heading in own):
        question = f"In {rows.where}, only some of the coordinates state a unit. What is that of the others?"
        raise TableQuestion(question, rows, {"unit": "um" if own[-1].microns else "px"})
    return [heading if heading.has_unit else unit for heading in own], notes


def volumes(rows: Rows, layout: Layout, mark: str, x_unit: Heading) -> tuple[np.ndarray, str]:
    """The volumes, and what they are in: microns, voxels, or pixels (cubes as wide as a pixel)."""
    if layout.size is None:
        return np.full(len(rows.cells), np.nan), "voxels"
    heading, dimensions = columns.parse(rows.header[layout.size]), len(layout.axes.columns)
    sizes, _ = numbers.floats_and_texts(rows, layout.size, mark)
    sizes[~((sizes > 0) & (sizes < FARTHEST**2))] = np.nan  # 0 stands for "not measured"
    if layout.size_role != "volume":
        sizes = np.pi / (2 * dimensions) * (sizes * (2 if layout.size_role == "radius" else 1)) ** dimensions
    counted = heading.in_voxels or "xel" in heading.key
    if factor := heading.microns or (None if counted else x_unit.microns):
        return sizes * factor**dimensions, "microns"
    # A width is measured within a plane, unless it was worked out from a count of voxels.
    return sizes, "voxels" if layout.size_role == "volume" or "equiv" in heading.key else "pixels"


def _common_unit(rows: Rows, answers: Answers) -> tuple[Heading, tuple[str, ...]]:
    if answers.unit:
        return columns.unit_of(answers.unit), ()
    if (column := columns.find(rows.header, ("unit", "units"))) is not None:
        stated = {cell: columns.unit_of(cell) for cell in rows.column(column) if cell}
        if len({(unit.microns, unit.in_voxels) for unit in stated.values()}) > 1:
            spelt = listed([cell[:20] for cell in stated])
            raise InputError(f"{rows.where} has rows in different units ({spelt}). Convert them to one.")
        # Imaris has a table for each quantity, so a volume's unit may stand here too.
        if stated and (cell := next(iter(stated)))[-1] not in "23²³" and stated[cell].has_unit:
            return stated[cell], ()
    for word in _IN_TITLE.findall(_OF_VOXELS.sub("", rows.title[:10_000])):
        if (unit := columns.unit_of(word)).has_unit:
            return unit, (f"The unit of its coordinates, {word}, was taken from the text by its header.",)
    return _NO_UNIT, ()
