"""Finding an atlas, and reading what its header says. This needs no kernel, so a form can call it at once."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_greeda.core.anatomy import tissues_in
from napari_greeda.core.errors import InputError
from napari_greeda.io.atomic import PathLike

FORMAT, VERSION = "napari-greeda atlas", 2
BUILT_IN = {"l1": "L1 larva", "neuropal-head": "NeuroPAL adult head"}  # name: title
MAX_BYTES = 2**28
_DAMAGE = (OSError, ValueError, TypeError, KeyError, AttributeError, EOFError, RuntimeError)


class AtlasSummary(NamedTuple):
    """What a user may choose once the atlas is chosen."""

    features: tuple[str, ...]
    tissues: tuple[str, ...]
    credit: str


def describe_atlas(name: PathLike) -> AtlasSummary:
    with open_atlas(name) as (header, _):
        features = tuple(map(str, header["features"]))
        return AtlasSummary(features, tissues_in(header.get("anatomy", ())), str(header["credit"]))


@contextmanager
def open_atlas(name: PathLike) -> Iterator[tuple[dict, zipfile.ZipFile]]:
    """The header and the archive of a built-in atlas or a file. What fails in the block counts as damage."""
    built_in = isinstance(name, str) and name.lower() in BUILT_IN
    folder = files("napari_greeda.matching.model") / "atlases"
    path = folder / f"{str(name).lower()}.atlas" if built_in else Path(name)
    if not path.is_file():
        raise InputError(f"There is no atlas {name}. Give an atlas file, or {' or '.join(BUILT_IN)}.")
    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as archive:
            header = json.loads(str(read_array(archive, "header")))
            if header["format"] != FORMAT:
                raise ValueError("it is another kind of file")
            if header["version"] > VERSION:
                raise InputError(f"{name} was saved by a newer napari-greeda. Upgrade to open it.")
            yield header, archive
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name} is not an atlas, or is damaged ({error}). Make it again.") from None


def read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """One array, whose claimed size is checked before it is allocated."""
    with archive.open(f"{name}.npy") as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        if np.prod(shape, dtype=float) * dtype.itemsize > MAX_BYTES:
            raise ValueError(f"{name} is too large")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)
