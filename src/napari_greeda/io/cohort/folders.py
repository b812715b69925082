"""From the paths that a user gives to one named input for each worm."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.cohort.strays import PICKLES, UNCLEAR, UNKNOWN, stray
from napari_greeda.io.limits import check_worms
from napari_greeda.io.masks.mask_formats import MASK_SUFFIXES
from napari_greeda.io.masks.ome_zarr import is_zarr
from napari_greeda.io.masks.stack import reading
from napari_greeda.io.pairing import pair_images
from napari_greeda.io.tables.nuclei import TABLE_SUFFIXES

_FORMATS = "Give label masks (.tif, .npy, .zarr) or tables of nuclei (.csv, .tsv, .apo, .ano.txt)."
_CALLED_A_MASK = re.compile(r".+[\W_](masks?|labels?|seg|segmentation)", re.IGNORECASE)
_OTHER_FORMATS = re.compile(r".*\.(png|czi|nd2|lif|lsm|h5|hdf5|nii(\.gz)?|npz|v3draw)", re.IGNORECASE)


def worm_name(path: str | os.PathLike) -> str:
    """The file's name without its extension, which may have several parts, as .ome.tif has."""
    name = Path(path).name
    return name[: len(name) - len(_suffix(name))] or name


def find_inputs(
    paths: Iterable[str | os.PathLike], *, exclude: Iterable[str | os.PathLike] = ()
) -> list[Input]:
    """The worms in these files and folders. Files in `exclude` are passed over in folders."""
    excluded = {os.path.realpath(path) for path in exclude}
    files: dict[tuple[str, str], Path] = {}
    notes: list[str] = []
    for given in paths:
        path = Path(os.path.abspath(os.path.expanduser(given)))
        with reading(path, "a file or folder"):
            found = (
                _in_folder(path, excluded, notes) if path.is_dir() and not is_zarr(path) else [_checked(path)]
            )
        for file in found:  # one that is given twice counts once
            files.setdefault((os.path.realpath(file.parent), file.name), file)
        check_worms(len(files))
    inputs = [Input(name, path) for name, path in zip(_names([*files.values()]), files.values(), strict=True)]
    return [replace(first, notes=tuple(notes)) for first in inputs[:1]] + inputs[1:]


def _suffix(name: str) -> str:
    return next((suffix for suffix in (*MASK_SUFFIXES, *TABLE_SUFFIXES) if name.lower().endswith(suffix)), "")


def _checked(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if not is_zarr(path) and not (_suffix(path.name) and path.is_file()):
        raise InputError(f"{path} is not a kind of file that can be matched. {_FORMATS}")
    return path


def _in_folder(folder: Path, excluded: set[str], notes: list[str]) -> list[Path]:
    entries = [
        path
        for path in sorted(folder.iterdir(), key=_natural_order)
        if not path.name.startswith((".", "~$")) and os.path.realpath(path) not in excluded
    ]
    files = [path for path in entries if is_zarr(path) or (_suffix(path.name) and not path.is_dir())]
    check_worms(len(files) // 4, str(folder))  # each may bring its images and tables
    skipped = {path: UNKNOWN for path in entries if _OTHER_FORMATS.fullmatch(path.name)}
    skipped |= {path: reason for path in files if (reason := stray(path, _suffix(path.name)))}
    skipped |= _companions([path for path in files if path not in skipped])
    found = [path for path in files if path not in skipped]
    for reason in (PICKLES, UNCLEAR):  # with nothing else there, reading them says what to do
        found = found or [path for path in files if skipped[path] == reason]
    skipped = {path: reason for path, reason in skipped.items() if path not in found}
    reasons = [
        f"{reason}: {listed([path.name for path in skipped if skipped[path] == reason])}"
        for reason in dict.fromkeys(skipped.values())
    ]
    if not found:
        skips = "".join(f" Skipped as {reason}." for reason in reasons)
        raise InputError(
            f"{folder} holds no masks or tables of nuclei (subfolders are not searched).{skips} {_FORMATS}"
        )
    notes += [f"Skipped in {folder.name or folder}, as {reason}." for reason in reasons]
    return found


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    """worm2 before worm10, and the same on every system."""
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def _companions(files: list[Path]) -> dict[Path, str]:
    """The files that only go with a mask, such as w1.tif and w1.csv beside w1_masks.tif."""
    tables = [path for path in files if _suffix(path.name) in TABLE_SUFFIXES]
    masks = [path for path in files if path not in tables]
    called = [path for path in masks if _CALLED_A_MASK.fullmatch(worm_name(path))]
    images = _named_after(called, [path for path in masks if path not in called])
    masks = [path for path in masks if path not in images]
    skipped = dict.fromkeys(images, "raw images that go with the masks")
    return skipped | dict.fromkeys(_named_after(masks, tables), "tables that go with the masks")


def _named_after(masks: list[Path], others: list[Path]) -> list[Path]:
    names = [worm_name(mask) for mask in masks]
    return [path for path in others if any(pair_images([name], [worm_name(path)]) for name in names)]


def _names(paths: list[Path]) -> list[str]:
    """Files of one name are told apart by their folders or, within one folder, by their extensions."""
    stems = Counter((path.parent, worm_name(path)) for path in paths)
    names = [worm_name(path) if stems[path.parent, worm_name(path)] == 1 else path.name for path in paths]
    for level in range(max((len(path.parents) for path in paths), default=0)):
        counts = Counter(names)
        names = [
            f"{path.parents[level].name or path.drive}/{name}"
            if counts[name] > 1 and level < len(path.parents)
            else name
            for name, path in zip(names, paths, strict=True)
        ]
    # A name that is not valid in the system's encoding could be neither printed nor saved.
    return [name.encode(errors="backslashreplace").decode() for name in names]
