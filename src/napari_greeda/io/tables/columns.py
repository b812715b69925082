"""Which heading means what, in the tables of scikit-image, napari, Fiji, CellProfiler and people."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from napari_greeda.core.units import microns

# Each list is in order of preference, and spelt as `key` returns it.
LABEL = (
    "label",
    "labelid",
    "id",
    "nucleus",
    "nucleusid",
    "objectnumber",
    "objectid",
    "cellid",
    "index",
    "nb",
    "no",
)
NAME = ("name", "cellname", "identity", "neuron", "neuronname", "annotation")
VOLUME = (
    *("volume", "vol", "area", "areashapevolume", "areashapearea"),
    *("voxels", "voxelcount", "numpixels", "size"),
)
DIAMETER = ("diameter", "equivalentdiameterarea", "equivalentdiameter")
WORM = ("worm", "specimen", "animal")
FRAME = ("frame", "t", "time", "timepoint", "positiont", "imagenumber")
_LETTERED = (
    *("{}", "centroid{}", "{}centroid", "position{}", "pos{}", "{}pos", "{}position", "center{}", "centre{}"),
    *("locationcenter{}", "areashapecenter{}", "c{}", "{}m", "{}coordinate", "{}coord"),
)
_NUMBERED = ("centroid", "axis", "centroidweighted", "weightedcentroid")
_UNIT = re.compile(r"(.+?)(?:\s*[(\[]([^()\[\]]*)[)\]]|[\s_/]+(?:in[\s_])?([^\s_/]+))")
_POWER = re.compile(r"(\^|\*\*)?[23]$")
_VOXELS = re.compile(r"px|pix|(pixel|voxel|vox)s?", re.IGNORECASE)


class Heading(NamedTuple):
    key: str  # lower-case letters and digits, without the unit
    microns: float | None = None  # the size of its unit of length, if it states one
    in_voxels: bool = False

    @property
    def has_unit(self) -> bool:
        return self.in_voxels or self.microns is not None


@lru_cache(maxsize=4096)
def parse(heading: str) -> Heading:
    """Split "Centroid X (µm)" or "x_um" into what it is and its unit."""
    if found := _UNIT.fullmatch(unicodedata.normalize("NFKC", heading[:200])):
        unit = _POWER.sub("", (found[2] or found[3] or "").strip())
        # Without brackets, a single letter is part of the name: the "m" of "x_m" is not metres.
        factor = microns(unit) if found[2] or len(unit) > 1 else None
        in_voxels = bool(_VOXELS.fullmatch(unit)) and key(heading) not in VOLUME
        if factor or in_voxels or found[2] is not None:
            return Heading(key(found[1]), factor, in_voxels)
    return Heading(key(heading))


def key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def find(header: Sequence[str], wanted: Sequence[str]) -> int | None:
    """The column of the first of `wanted` that is there. Of two such, the one in physical units."""
    headings = [parse(heading) for heading in header]
    for name in wanted:
        if found := [column for column, heading in enumerate(headings) if heading.key == name]:
            return min(
                found, key=lambda column: (headings[column].microns is None, headings[column].in_voxels)
            )
    return None


def coordinates(header: Sequence[str]) -> list[int]:
    """The columns of y and x, after those of z and any earlier axes. Empty if there are none."""
    keys = {parse(heading).key for heading in header}
    options = [[pattern.format(axis) for axis in "zyx"] for pattern in _LETTERED]
    options = [[name for name in names if name in keys] for names in options if keys.issuperset(names[1:])]
    for prefix in _NUMBERED:
        names = sorted(name for name in keys if re.fullmatch(rf"{prefix}\d", name))
        if len(names) >= 2:
            options.append(names)
    best = max(options, key=lambda names: min(len(names), 3), default=[])
    return [column for name in best if (column := find(header, [name])) is not None]
