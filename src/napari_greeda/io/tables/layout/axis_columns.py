"""Which columns are z, y and x. Programs that number their axes disagree on which comes first."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from napari_greeda.core.wording import listed
from napari_greeda.io.tables.answers import Answers, TableQuestion
from napari_greeda.io.tables.formats.rows import Rows
from napari_greeda.io.tables.layout import columns
from napari_greeda.io.tables.layout.numbers import is_number

# In order of preference. Any other heading with x, y or z as a word counts too, if it has no rival.
_LETTERED = (
    *("{}", "centroid{}", "{}centroid", "position{}", "pos{}", "{}pos", "{}position", "center{}", "centre{}"),
    *("locationcenter{}", "areashapecenter{}", "c{}", "{}m", "{}coordinate", "{}coord", "real{}"),
)
_ILASTIK = ("centeroftheobject", "regioncenter", "objectcenter")
_NUMBERED = ("centroid", "axis", "centroidweighted", "weightedcentroid", *_ILASTIK)
_SIMPLEITK = {"numberofpixels", "physicalsize", "elongation", "flatness", "equivalentsphericalradius"}
_NOT_A_PLACE = {
    *("min", "max", "minimum", "maximum", "start", "end", "box", "bbox", "bounding", "size", "width"),
    *("length", "extent", "radius", "sd", "std", "sigma", "error", "score", "scored", "velocity", "speed"),
    *("spacing", "step", "scale", "resolution", "voxel", "pixel", "feret", "displacement"),
}
_PLANE = re.compile(r"z?(slice|plane|depth|section|layer|stack|focalplane|optical(section|slice))(\w{0,6})")
_Z = re.compile(r"z(pos|position|coord|coordinate|index|idx|level|val|value|loc|axis|um|m|c)?|(pos|c)z")


class Axes(NamedTuple):
    columns: list[int]  # of y and x, after those of z and any earlier axes, such as time
    maker: str = ""  # the program whose order of numbered axes was followed
    in_voxels: bool = False  # as that program always writes them
    notes: tuple[str, ...] = ()


def has_coordinates(header: Sequence[str]) -> bool:
    return bool(_known(header) or _families(header))


def find_axes(rows: Rows, answers: Answers) -> Axes:
    """The coordinates, by the user's word or else by the headings. Asks if neither tells."""
    header = rows.header
    said = {axis: column for axis in "zyx" if (column := answers.column(axis, header)) is not None}
    found = Axes([]) if "x" in said and "y" in said else _by_headings(rows)
    places = dict(zip("xyz", found.columns[::-1], strict=False)) | said
    if answers.denies("z") and "z" not in said:
        places.pop("z", None)
    elif "z" not in places:
        plane, notes = _plane(rows, [*places.values()])
        places |= {} if plane is None else {"z": plane}
        found = found._replace(notes=found.notes + notes)
    if len(set(places.values())) < len(places):
        guessed = {axis: rows.heading(places[axis]) for axis in places}
        raise TableQuestion(f"In {rows.where}, one column would be two coordinates.", rows, guessed)
    return found._replace(columns=found.columns[:-3] + [places[axis] for axis in "zyx" if axis in places])


def _by_headings(rows: Rows) -> Axes:
    known, families = _known(rows.header), _families(rows.header)
    fullest = [family for family in families if len(family) == max(map(len, families))]
    if known and len(known.columns) >= len(fullest[0] if fullest else ()):
        return known
    if len(fullest) == 1:
        return Axes(fullest[0])
    if fullest:
        options = listed([rows.header[family[-1]][:30] for family in fullest])
        question = f"{rows.where} has several sets of coordinates ({options}). Which are the nuclei's?"
        raise TableQuestion(question, rows, _guess(rows, fullest[0][::-1]))
    free = _numeric(rows, [])
    headings = listed([rows.heading(column)[:20] for column in range(len(rows.header))], 8)
    question = (
        f"{rows.where} has no header that tells which columns are the coordinates (it has {headings}). "
        "Name them z, y and x, or say which they are."
    )
    keys = {column: columns.key(rows.header[column]) for column in free}
    # Px, Py and Pz hint at their axes, though any word might end in these letters.
    for end in (-1, 0):
        hinted = [[at for at, key in keys.items() if key and key[end] == axis][:1] for axis in "xyz"]
        if hinted[0] and hinted[1]:
            raise TableQuestion(question, rows, _guess(rows, [at for found in hinted for at in found]))
    counting = free and all(re.fullmatch(r"\d+", cell) for cell in rows.column(free[0]))
    raise TableQuestion(question, rows, _guess(rows, free[1:] if counting and len(free) > 3 else free))


def _guess(rows: Rows, x_first: list[int]) -> dict[str, str]:
    return dict(zip("xyz", map(rows.heading, x_first), strict=False))


def _known(header: Sequence[str]) -> Axes | None:
    keys = {columns.parse(heading).key for heading in header}

    def places(names: Sequence[str]) -> list[int]:
        return [column for name in names if (column := columns.find(header, [name])) is not None]

    lettered = [[pattern.format(axis) for axis in "zyx"] for pattern in _LETTERED]
    options = [Axes(places(names)) for names in lettered if keys.issuperset(names[1:])]
    for prefix in _NUMBERED:
        names = sorted(name for name in keys if name[:-1] == prefix and name[-1].isdigit())
        if len(names) >= 2:
            options.append(_numbered(prefix, places(names), header, keys))
    if keys >= {"row"} and keys & {"col", "column"} and not options:
        options.append(Axes(places(["row", "col", "column"])[:2]))
    return max(options, key=lambda axes: min(len(axes.columns), 3), default=None)


def _numbered(prefix: str, places: list[int], header: Sequence[str], keys: set[str]) -> Axes:
    first = header[places[0]]
    if prefix in _ILASTIK:
        return Axes(places[::-1], "ilastik", in_voxels=True)
    if prefix == "axis":
        return Axes(places, "napari")
    if re.search(r"-\d", first):
        return Axes(places, "scikit-image")
    if not columns.parse(first).key.endswith("0"):
        return Axes(places[::-1], "MATLAB", in_voxels=True)
    if keys & _SIMPLEITK:
        return Axes(places[::-1], "SimpleITK")
    note = (
        f"The order of the numbered axes is not stated, so {header[places[-1]]!r} was assumed to be x, as in "
        'scikit-image. If the first is x, say so in "Table columns" (--columns).'
    )
    return Axes(places, notes=(note,))


def _families(header: Sequence[str]) -> list[list[int]]:
    """The sets of headings that differ only in the word x, y or z, such as nucleus_x and nucleus_y."""
    families: dict[tuple[str, ...], dict[str, int]] = {}
    for column, heading in enumerate(header):
        words = columns.parse(heading).words
        letters = [word for word in words if word in ("x", "y", "z")]
        if len(letters) == 1 and _NOT_A_PLACE.isdisjoint(words):
            rest = tuple(word for word in words if word not in letters)
            families.setdefault(rest, {}).setdefault(letters[0], column)
    return [[one[a] for a in "zyx" if a in one] for one in families.values() if "x" in one and "y" in one]


def _plane(rows: Rows, taken: list[int]) -> tuple[int | None, tuple[str, ...]]:
    """The column of z, where it is not named like those of y and x."""
    free = [column for column in _numeric(rows, taken) if len(set(rows.column(column))) > 1]
    likely = [column for column in free if _may_be_z(columns.parse(rows.header[column]))]
    likely = [column for column in likely if columns.parse(rows.header[column]).key == "z"] or likely
    if len({tuple(rows.column(column)) for column in likely}) > 1:
        options = listed([rows.header[column][:30] for column in likely])
        question = f"{rows.where} has several columns that could be z ({options}). Which is it?"
        raise TableQuestion(question, rows, {"z": rows.header[likely[0]]})
    if likely:
        note = f"The column {rows.header[likely[0]]!r} was taken as z. Check that the voxel size suits it."
        return likely[0], (note,)
    explained = {"", *columns.LABEL, *columns.VOLUME, *columns.DIAMETER, *columns.RADIUS}
    others = [rows.header[column] for column in free]
    others = [heading for heading in others if columns.parse(heading).key not in explained]
    note = (
        f"No column was taken as z, so it is 2D. If one of {listed(others)} is z, "
        'say so in "Table columns" (--columns z=HEADING).'
    )
    return None, (note,) * bool(others)


def _may_be_z(heading: columns.Heading) -> bool:
    named = "z" in heading.words or _Z.fullmatch(heading.key) or _PLANE.fullmatch(heading.key)
    return bool(named) and _NOT_A_PLACE.isdisjoint(heading.words)


def _numeric(rows: Rows, taken: list[int]) -> list[int]:
    top = rows.cells[:20]
    free = [column for column in range(len(rows.header)) if column not in taken]
    return [column for column in free if 2 * sum(is_number(row[column]) for row in top) >= max(len(top), 1)]
