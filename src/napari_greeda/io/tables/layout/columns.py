"""The words that programs and people use in headings, and the units that they add."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from napari_greeda.core.units import microns

# Each list is in order of preference, and spelt as `key` returns it.
LABEL = (
    "labelimageoid",  # ilastik's id in the mask; its object_id counts the rows from 0
    *("label", "labelid", "labelvalue", "maskid", "id", "spotid", "nucleus", "nucleusid"),
    *("objectnumber", "objectid", "cellid", "index", "nb", "no"),
)
NAME = ("name", "cellname", "identity", "neuron", "neuronname", "annotation", "userid")
NAME_IF_TEXT = ("cell", "neuronid", "cellid", "id", "nucleus", "label")
VOLUME = (
    *("volume", "vol", "area", "areashapevolume", "areashapearea"),
    *("voxels", "voxelcount", "numpixels", "sizeinpixels", "numberofpixels", "numberofvoxels"),
    *("nbofobjvoxels", "size"),
)
DIAMETER = ("diameter", "equivalentdiameterarea", "equivalentdiameter", "equivdiameter")
RADIUS = ("radius",)
WORM = ("worm", "specimen", "animal")
FRAME = ("frame", "t", "time", "timepoint", "timestep", "positiont", "imagenumber")
_UNIT = re.compile(r"(.+?)(?:\s*[(\[]([^()\[\]]*)[)\]]|[\s_/.,-]+(?:in[\s_.])?([^\s_/.,-]+)\.?)")
_POWER = re.compile(r"(\^|\*\*)?[23]$")
_VOXELS = re.compile(r"px|pix|(pixel|voxel|vox|slice|plane)s?", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")


class Heading(NamedTuple):
    key: str  # lower-case letters and digits, without the unit
    words: tuple[str, ...] = ()
    microns: float | None = None  # the size of its unit of length, if it states one
    in_voxels: bool = False
    remark: str = ""  # what it has in brackets, if that is not a unit

    @property
    def has_unit(self) -> bool:
        return self.in_voxels or self.microns is not None


@lru_cache(maxsize=4096)
def parse(heading: str) -> Heading:
    """Split "Centroid X (µm)" or "x_um" into what it is and its unit."""
    text = unicodedata.normalize("NFKC", heading[:200])
    if found := _UNIT.fullmatch(_unit_last(text)):
        unit = _POWER.sub("", (found[2] or found[3] or "").strip()).removeprefix("in ")
        # Without brackets, a single letter is part of the name: the "m" of "x_m" is not metres.
        factor = microns(unit) if found[2] or len(unit) > 1 else None
        in_voxels = bool(_VOXELS.fullmatch(unit)) and key(heading) not in VOLUME
        if factor or in_voxels or found[2] is not None:
            remark = "" if factor or in_voxels else unit
            return Heading(key(found[1]), _words(found[1]), factor, in_voxels, remark)
    return Heading(key(heading), _words(text))


def unit_of(text: str) -> Heading:
    """The unit in "µm", "(micron)" or "X [nm]"."""
    alone = parse(f"unit ({text.strip('()[]')})")
    return alone if alone.has_unit else parse(text)


def key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def one_spelling(values: Sequence[str]) -> dict[str, str]:
    """For each value, the commonest of those that differ from it only in letter case or a last full stop."""

    def folded(value: str) -> str:
        return unicodedata.normalize("NFKC", value).casefold().removesuffix(".")

    usual = {folded(value): value for value, _ in reversed(Counter(values).most_common())}
    return {value: usual[folded(value)] for value in values}


def find(header: Sequence[str], wanted: Sequence[str]) -> int | None:
    """The column of the first of `wanted` that is there. Of two such, the one whose unit says most."""
    headings = [parse(heading) for heading in header]

    def rank(column: int) -> tuple[bool, ...]:
        return headings[column].microns is None, bool(headings[column].remark), headings[column].in_voxels

    for name in wanted:
        if found := [column for column, heading in enumerate(headings) if heading.key == name]:
            return min(found, key=rank)
    return None


def _unit_last(text: str) -> str:
    """A coordinate's heading with its unit at the end, from "X (µm), Center", "XMicrons" or "xum"."""
    words = [*_words(re.sub(r"(?i)^([xyz])(um|μm|nm|px)$", r"\1 \2", text))]
    units = [word for word in words if len(word) > 1 and microns(word)] or [w for w in words if w == "px"]
    if len(units) != 1 or not {"x", "y", "z"} & {*words}:
        return text
    return " ".join(word for word in words if word not in (units[0], "in")) + f" ({units[0]})"


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.casefold() for word in _WORD.findall(text))
