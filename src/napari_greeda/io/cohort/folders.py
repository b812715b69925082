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
from napari_greeda.io.cohort.strays import PICKLES, UNCLEAR, UNKNOWN, goes_without_saying, stray
from napari_greeda.io.limits import check_worms
from napari_greeda.io.masks.file_sets import FileSet, seeming_sets, stated_sets
from napari_greeda.io.masks.formats.ome_zarr import is_zarr
from napari_greeda.io.masks.formats.slices import SLICE_SUFFIXES
from napari_greeda.io.masks.mask_formats import MASK_SUFFIXES, holds_image_and_labels, split_address
from napari_greeda.io.masks.stack import reading
from napari_greeda.io.pairing import pair_images
from napari_greeda.io.tables.nuclei import TABLE_SUFFIXES

_FORMATS = (
    "Give label masks (.tif, .zarr, .h5, .nrrd, .nii, .mha, .v3draw, .npy, or a folder of slices) "
    "or tables of nuclei (.csv, .tsv, .xlsx, .apo, .marker, t001-nuclei)."
)
_SUBFOLDERS = "subfolders, which are not searched"
_CALLED_A_MASK = re.compile(r".+[\W_](masks?|labels?|seg|segmentation)", re.IGNORECASE)


def worm_name(path: str | os.PathLike) -> str:
    """The file's name without its extension, which may have several parts, as .ome.tif has."""
    name = Path(path).name
    return name[: len(name) - len(_suffix(name))] or name


def find_inputs(
    paths: Iterable[str | os.PathLike], *, exclude: Iterable[str | os.PathLike] = ()
) -> list[Input]:
    """The worms in these files and folders. Files in `exclude` are passed over in folders."""
    excluded = {os.path.realpath(path) for path in exclude if not holds_image_and_labels(Path(path))}
    notes: list[str] = []
    given = [Path(os.path.abspath(os.path.expanduser(path))) for path in paths]
    folders = {path for path in given if os.path.isdir(path) and not is_zarr(path)}
    files = [path for path in given if path not in folders]
    for file in files:
        _check(file)
    # The shell turns slices/*.tif into a list, which is one stack all the same.
    named = _with_stacks(files, notes, in_folder=False)
    if lone := [file for file, one in named.items() if file.suffix.lower() == ".png" and not one.part]:
        raise InputError(f"{lone[0]} is not a kind of file that can be matched. {_FORMATS}")
    found: dict[tuple[str, ...], Input] = {}
    for path in given:
        with reading(path, "a file or folder"):
            worms = _in_folder(path, excluded, notes) if path in folders else [named.get(path)]
        for worm in filter(None, worms):  # one that is given twice counts once
            found.setdefault((os.path.realpath(worm.address.parent), worm.address.name), worm)
        check_worms(len(found))
    inputs = _told_apart([*found.values()])
    return [replace(first, notes=tuple(notes)) for first in inputs[:1]] + inputs[1:]


def _suffix(name: str) -> str:
    return next((suffix for suffix in (*MASK_SUFFIXES, *TABLE_SUFFIXES) if name.lower().endswith(suffix)), "")


def _check(address: Path) -> None:
    path, part = split_address(address)
    with reading(path, "a file or folder"):
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        known = _suffix(path.name) or path.suffix.lower() == ".png"
        if not part and not is_zarr(path) and not (known and path.is_file()):
            raise InputError(f"{path} is not a kind of file that can be matched. {_FORMATS}")


def _with_stacks(files: list[Path], notes: list[str], *, in_folder: bool) -> dict[Path, Input]:
    """An input for each file, but only one, at its first file, for a stack of several."""
    sets = stated_sets(files)
    members = {file for one in sets for file in one.files}
    sure, doubtful = seeming_sets([file for file in files if file not in members])
    sets, doubtful = (sets + sure, doubtful) if in_folder else (sets, sure + doubtful)
    notes += [f"The {len(one.files)} files {_span(one)} were read as the planes of one worm." for one in sets]
    notes += [
        f"The files {_span(one)} were each taken as a 2D worm, though they are alike. If they are the slices "
        f'of one worm, give "{one.address}", with the star and the quotes.'
        for one in doubtful
    ]
    members = {file for one in sets for file in one.files}
    stacks = {one.files[0]: _input(one.address, _stack_name(one, len(sets))) for one in sets}
    kept = [file for file in files if file in stacks or file not in members]
    return {file: stacks.get(file) or _input(file) for file in kept}


def _span(files: FileSet) -> str:
    return f"{files.files[0].name} to {files.files[-1].name}"


def _stack_name(stack: FileSet, count: int) -> str:
    """Slices called img0001.tif are told apart by their folders, and w1_z01.tif by their names."""
    is_own = re.search(r"\d", stack.name) or (stack.name and (count > 1 or "*" not in stack.address.name))
    return stack.name if is_own else stack.address.parent.name


def _input(address: Path, name: str = "") -> Input:
    path, part = split_address(address)
    return Input(name or worm_name(path), path, part=part)


def _in_folder(folder: Path, excluded: set[str], notes: list[str]) -> list[Input]:
    entries = [path for path in _entries(folder) if os.path.realpath(path) not in excluded]
    subfolders = [path for path in entries if path.is_dir() and not is_zarr(path)]
    inputs = _with_stacks([path for path in entries if path not in subfolders], notes, in_folder=True)
    check_worms(len(inputs) // 4, str(folder))  # each may bring its images and tables
    skipped = {file: reason for file, one in inputs.items() if (reason := _why_not(one))}
    skipped |= _companions({file: one for file, one in inputs.items() if file not in skipped})
    found = {file: one for file, one in inputs.items() if file not in skipped}
    found = found or {path: one for path in subfolders if (one := _slices_in(path, notes))}
    for reason in (PICKLES, UNCLEAR):  # with nothing else there, reading them says what to do
        found = found or {file: inputs[file] for file in skipped if skipped[file] == reason}
    skipped |= dict.fromkeys(subfolders, _SUBFOLDERS)
    skipped = {path: reason for path, reason in skipped.items() if path not in found}
    reasons = [
        f"{reason}: {listed([path.name for path in skipped if skipped[path] == reason], 12)}"
        for reason in dict.fromkeys(skipped.values())
    ]
    if not found:
        skips = "".join(f" Skipped as {reason}." for reason in reasons)
        raise InputError(f"{folder} holds no masks or tables of nuclei.{skips} {_FORMATS}")
    notes += [f"Skipped in {folder.name or folder}, as {reason}." for reason in reasons]
    return [*found.values()]


def _entries(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir(), key=_natural_order) if not goes_without_saying(path)]


def _slices_in(folder: Path, notes: list[str]) -> Input | None:
    """The worm that a subfolder is, if its pictures are the slices of one."""
    said: list[str] = []
    pictures = [path for path in _entries(folder) if path.name.lower().endswith(SLICE_SUFFIXES)]
    stacks = [*_with_stacks(pictures, said, in_folder=True).values()]
    if len(pictures) < 2 or len(stacks) > 1:
        return None
    notes += said
    return stacks[0]


def _why_not(given: Input) -> str:
    path = given.path or Path()
    if path.is_dir():  # a store, or slices
        return ""
    return stray(path, suffix) if (suffix := _suffix(path.name)) else UNKNOWN


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    """worm2 before worm10, and the same on every system."""
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def _companions(inputs: dict[Path, Input]) -> dict[Path, str]:
    """The files that only go with a mask, such as w1.tif and w1.csv beside w1_masks.tif."""
    tables = {file: one.name for file, one in inputs.items() if one.kind == "table"}
    masks = {file: one.name for file, one in inputs.items() if file not in tables}
    called = {file: name for file, name in masks.items() if _CALLED_A_MASK.fullmatch(name)}
    images = _named_after([*called.values()], {file: masks[file] for file in masks if file not in called})
    skipped = dict.fromkeys(images, "raw images that go with the masks")
    names = [name for file, name in masks.items() if file not in skipped]
    return skipped | dict.fromkeys(_named_after(names, tables), "tables that go with the masks")


def _named_after(masks: list[str], others: dict[Path, str]) -> list[Path]:
    return [file for file, other in others.items() if any(pair_images([name], [other]) for name in masks)]


def _told_apart(inputs: list[Input]) -> list[Input]:
    """Files of one name are told apart by their folders or, within one folder, by their extensions."""
    paths = [one.path or Path() for one in inputs]
    stems = Counter((path.parent, one.name) for path, one in zip(paths, inputs, strict=True))
    names = [
        one.name
        if stems[path.parent, one.name] == 1
        else one.address.relative_to(path.parent).as_posix().partition("*")[0].rstrip("/")
        for path, one in zip(paths, inputs, strict=True)
    ]
    for level in range(max((len(path.parents) for path in paths), default=0)):
        counts = Counter(names)
        names = [
            f"{path.parents[level].name or path.drive}/{name}"
            if counts[name] > 1 and level < len(path.parents)
            else name
            for name, path in zip(names, paths, strict=True)
        ]
    # A name that is not valid in the system's encoding could be neither printed nor saved.
    valid = (name.encode(errors="backslashreplace").decode() for name in names)
    return [replace(one, name=name) for one, name in zip(inputs, valid, strict=True)]
