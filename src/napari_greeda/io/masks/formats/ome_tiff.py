"""An OME-TIFF's XML: the images, their voxel size, and the file and page that have each plane."""

import math
from pathlib import Path, PureWindowsPath
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import tifffile

from napari_greeda.core.errors import InputError
from napari_greeda.io.limits import MAX_PLANES

Place = tuple[int, int, int]  # time, channel, z


class OmeImage(NamedTuple):
    """As much of an image as a file stands for: its time points and channels, in all their z."""

    pixels: dict[str, str]  # the attributes of its element Pixels
    planes: dict[Place, tuple[Path, int]]  # the file and the page
    shape: Place
    spread: bool  # the XML describes other files too

    @property
    def files(self) -> list[Path]:
        return list(dict.fromkeys(self.planes[place][0] for place in sorted(self.planes)))


def ome_images(file: tifffile.TiffFile, path: Path) -> list[OmeImage]:
    """The images that have planes in this file. None if it has no sound XML."""
    try:
        root = ElementTree.fromstring(file.ome_metadata or "")
        own, elsewhere = root.get("UUID"), root.find("{*}BinaryOnly")
        if elsewhere is not None:
            root = _metadata_file(_beside(path, elsewhere.get("MetadataFile", "")), path)
        # A file that was renamed still knows itself by its UUID.
        renamed = own is not None and any(one.text == own for one in root.iterfind(".//{*}UUID"))
        described = [
            (pixels.attrib, _planes(pixels, path, own if renamed else None))
            for pixels in root.iterfind("{*}Image/{*}Pixels")
        ]
        files = {holder for _, planes in described for holder, _ in planes.values()}
        images = []
        for pixels, planes in described:
            held = {place[:2] for place, (holder, _) in planes.items() if holder == path}
            ours = {place: page for place, page in planes.items() if place[:2] in held}
            shape = (len({t for t, _ in held}), len({c for _, c in held}), int(pixels["SizeZ"]))
            images += [OmeImage(pixels, ours, shape, len(files) > 1 or elsewhere is not None)] * bool(held)
    except (ElementTree.ParseError, KeyError, ValueError):
        return []
    return images


def _planes(pixels: ElementTree.Element, path: Path, own: str | None) -> dict[Place, tuple[Path, int]]:
    order = pixels.attrib["DimensionOrder"][:1:-1]  # of Z, C and T, the slowest first
    sizes = {axis: int(pixels.attrib[f"Size{axis}"]) for axis in order}
    sizes["C"] = len(pixels.findall("{*}Channel")) or sizes["C"]  # one channel may have several samples
    lengths = [sizes[axis] for axis in order]
    planes: dict[Place, tuple[Path, int]] = {}
    for block in pixels.iterfind("{*}TiffData"):
        uuid = block.find("{*}UUID")
        is_own = uuid is None or uuid.text == own or not uuid.get("FileName")
        holder = path if is_own or uuid is None else _beside(path, uuid.attrib["FileName"])
        first = int(np.ravel_multi_index([int(block.get(f"First{axis}", 0)) for axis in order], lengths))
        count = int(block.get("PlaneCount", 1 if "IFD" in block.attrib else 0)) or math.prod(lengths)
        for offset in range(min(count, math.prod(lengths) - first, MAX_PLANES + 1 - len(planes))):
            at = dict(zip(order, map(int, np.unravel_index(first + offset, lengths)), strict=True))
            planes[at["T"], at["C"], at["Z"]] = holder, int(block.get("IFD", 0)) + offset
    return planes


def _beside(path: Path, name: str) -> Path:
    return path.parent / PureWindowsPath(name).name  # which splits at either system's separator


def _metadata_file(companion: Path, path: Path) -> ElementTree.Element:
    if not companion.is_file():
        raise InputError(
            f"{path} has its axes and voxel size in {companion.name}, which is missing. Put it back."
        )
    if companion.suffix.lower() in (".ome", ".xml"):
        return ElementTree.fromstring(companion.read_bytes())
    with tifffile.TiffFile(companion) as file:
        return ElementTree.fromstring(file.ome_metadata or "")
