"""Finding which raw image belongs to which worm, from their names."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.io.atomic import PathLike
from napari_greeda.io.masks.file_sets import is_one_stack, stated_sets
from napari_greeda.io.masks.formats.ome_zarr import is_zarr
from napari_greeda.io.masks.formats.vaa3d import is_bare_voxels
from napari_greeda.io.masks.mask_formats import MASK_SUFFIXES, holds_image_and_labels, split_address
from napari_greeda.io.masks.stack import reading

DEFAULT_CHANNEL = "intensity"

_IMAGE_SUFFIX = re.compile(f"({'|'.join(map(re.escape, MASK_SUFFIXES))})$", re.IGNORECASE)
_MASK_ENDING = re.compile(r"([\W_]+(cp|masks?|labels?|seg|segmentation|nuclei))+$", re.IGNORECASE)
_EDGES = re.compile(r"^[\W_]+|[\W_]+$")


def pair_images(worms: Sequence[str], images: Iterable[str]) -> dict[str, dict[str, str]]:
    """For each worm, the images whose name holds the worm's, by channel: what is left of the name.

    `w1_gfp` and `gfp w1` are the channel `gfp` of `w1`, and also of `w1_masks`. `w10_gfp` is not.
    """
    pairs: dict[str, dict[str, str]] = {}
    for image in images:
        if found := _owner(worms, image):
            _add(pairs, found[0], found[1] or DEFAULT_CHANNEL, image)
    return pairs


def find_images(
    worms: Sequence[str], paths: Iterable[PathLike], *, exclude: Iterable[PathLike | None] = ()
) -> dict[str, dict[str, Path]]:
    """`pair_images` for files and folders of them. `exclude` are the masks, which may lie among the images.

    Images named just like their worms, in several folders, take their channel's name from the folder.
    """
    given = [Path(path) for path in paths]
    masks = {os.path.realpath(path) for path in exclude if path is not None}
    found: dict[Path, tuple[str, str]] = {}
    files = []
    for path in given:
        if not split_address(path)[0].exists():
            raise InputError(f"{path} does not exist. Check the path of the images.")
        with reading(path, "a folder of images"):
            if not os.path.isdir(path) or is_zarr(path) or (is_one_stack(path) and _file_owner(worms, path)):
                files.append(path)
                continue
            images = _stacks([one for one in sorted(path.iterdir()) if not one.name.startswith(".")])
            images = {image: name for image, name in images.items() if _is_image(image, masks)}
        if not (owners := _owners(worms, images)):
            raise _unowned(f"{path} holds no image that is", worms)
        found |= owners
    for image, name in _stacks(files).items():
        if not (owners := _owners(worms, {image: name})):
            raise _unowned(f"{image} is not", worms)
        found |= owners
    bare = [worm for worm, channel in found.values() if not channel]
    by_folder = len(set(bare)) < len(bare)
    pairs: dict[str, dict[str, Path]] = {}
    for file, (worm, channel) in found.items():
        _add(pairs, worm, channel or (file.parent.name if by_folder else DEFAULT_CHANNEL), file)
    return pairs


def _stacks(files: list[Path]) -> dict[Path, Path]:
    """Each image's address, with the path that tells its name. A stack of several files is one."""
    sets = stated_sets(files)
    members = {file for one in sets for file in one.files}
    images = {file: split_address(file)[0] for file in files if file not in members}
    return images | {one.address: one.files[0].parent / one.name for one in sets}


def _is_image(path: Path, masks: set[str]) -> bool:
    if os.path.realpath(path) in masks:
        return holds_image_and_labels(path)
    if "*" in path.name:
        return True
    if path.is_dir():
        return is_zarr(path) or (
            is_one_stack(path) and not any(Path(one).parent == path.resolve() for one in masks)
        )
    return bool(_IMAGE_SUFFIX.search(path.name)) and not is_bare_voxels(path)


def _owners(worms: Sequence[str], images: dict[Path, Path]) -> dict[Path, tuple[str, str]]:
    return {image.absolute(): owner for image, name in images.items() if (owner := _file_owner(worms, name))}


def _unowned(start: str, worms: Sequence[str]) -> InputError:
    return InputError(
        f"{start} named after a worm. Name each image after its worm, such as {worms[0]}_gfp.tif."
    )


def _file_owner(worms: Sequence[str], file: Path) -> tuple[str, str] | None:
    """Masks of one name in different folders give worms such as day1/w1, so the folder counts for those."""
    stem = _IMAGE_SUFFIX.sub("", file.name)
    for folder in file.absolute().parents:
        here = {worm.partition("/")[2]: worm for worm in worms if worm.startswith(f"{folder.name}/")}
        if owner := _owner(list(here), stem):
            return here[owner[0]], owner[1]
    return _owner(worms, stem)


def _owner(worms: Sequence[str], image: str) -> tuple[str, str] | None:
    """The worm whose name covers most of an image's, as whole words, and the rest of that name."""
    claims = []
    for worm in worms:
        for key in (worm, _MASK_ENDING.sub("", worm)):
            if key and key.lower() in image.lower():
                place = re.search(rf"(?<![^\W_]){re.escape(key)}(?![^\W_])", image, re.IGNORECASE)
                if place:
                    rest = _EDGES.sub("", image[: place.start()]), _EDGES.sub("", image[place.end() :])
                    rank = len(key), place.start() == 0, key in image, key == worm
                    claims.append((rank, worm, "_".join(filter(None, rest))))
    claims.sort(reverse=True)
    if len(claims) > 1 and claims[0][0] == claims[1][0] and claims[0][1] != claims[1][1]:
        raise InputError(f"The image {image} could belong to {claims[1][1]} or to {claims[0][1]}. Rename it.")
    return claims[0][1:] if claims else None


def _add(pairs: dict[str, dict], worm: str, channel: str, image: str | Path) -> None:
    known = pairs.setdefault(worm, {}).setdefault(channel, image)
    if known != image:
        raise InputError(f"{known} and {image} are both the channel {channel} of {worm}. Rename one of them.")
