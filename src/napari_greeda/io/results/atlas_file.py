"""Atlas files: a zip of plain arrays and a JSON header, with a format version. Nothing is pickled."""

import json
import zipfile
import zlib
from importlib.resources import files
from pathlib import Path

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.atomic import PathLike, atomic_write
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.model.statistics import Statistics
from napari_greeda.matching.model.traits import SHAPE_TRAITS

FORMAT, VERSION = "napari-greeda atlas", 1
BUILT_IN = ("l1",)
MAX_BYTES = 2**28
# Each array's axes: C cells, D dimensions, R modes, T traits.
ARRAYS = {
    "cells": "C",
    "counts": "C",
    "means": "CD",
    "variances": "CD",
    "modes": "CRD",
    "trait_means": "CT",
    "trait_variances": "CT",
    "trait_spreads": "T",
    "debris_means": "T",
    "debris_variances": "T",
}
POSITIVE = ("cells", "counts", "variances", "trait_variances", "trait_spreads", "debris_variances")


def write_atlas(atlas: Atlas, path: PathLike) -> None:
    """Save an atlas. It replaces an earlier atlas of that name, but no other file."""
    if Path(path).is_file() and Path(path).stat().st_size:
        try:
            read_atlas(Path(path))
        except InputError:
            raise InputError(
                f"{path} exists and is not an atlas, so it is left alone. Choose another name."
            ) from None
    header = {
        "format": FORMAT,
        "version": VERSION,
        "worms": atlas.statistics.worms,
        "names": atlas.names,
        "features": atlas.features,
        "elongated": atlas.elongated,
        "spacing": atlas.spacing,
        "volume": None if np.isnan(atlas.volume) else atlas.volume,
        "credit": atlas.credit,
    }
    arrays = {name: getattr(atlas.statistics, name) for name in ARRAYS}
    arrays["modes"] = arrays["modes"].astype(np.float16)
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, header=np.array(json.dumps(header)), **arrays)


def read_atlas(name: PathLike) -> Atlas:
    """The built-in atlas of that name, or the atlas in that file."""
    built_in = isinstance(name, str) and name.lower() in BUILT_IN
    path = (
        files("napari_greeda.matching.model") / "atlases" / f"{str(name).lower()}.atlas"
        if built_in
        else Path(name)
    )
    if not path.is_file():
        raise InputError(f"There is no atlas {name}. Give an atlas file, or {' or '.join(BUILT_IN)}.")
    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as archive:
            header = json.loads(str(_array(archive, "header")))
            if header["format"] != FORMAT:
                raise ValueError("it is another kind of file")
            if header["version"] > VERSION:
                raise InputError(f"{name} was saved by a newer napari-greeda. Upgrade to open it.")
            return _atlas(header, {array: _array(archive, array) for array in ARRAYS})
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        TypeError,
        KeyError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as e:
        raise InputError(
            f"{name} is not an atlas, or is damaged ({e}). Save it again from its result."
        ) from None


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """One array, whose claimed size is checked before it is allocated."""
    with archive.open(f"{name}.npy") as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        if np.prod(shape, dtype=float) * dtype.itemsize > MAX_BYTES:
            raise ValueError(f"{name} is too large")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


def _atlas(header: dict, arrays: dict[str, np.ndarray]) -> Atlas:
    """Check everything that kernels, which check no bounds, rely on."""
    names, features = tuple(map(str, header["names"])), tuple(map(str, header["features"]))
    sizes = {"C": len(names), "T": len(SHAPE_TRAITS) + len(features)}
    for name, axes in ARRAYS.items():
        kind = np.int64 if name == "cells" else np.float32 if name == "modes" else np.float64
        array = arrays[name] = np.ascontiguousarray(arrays[name].astype(kind, casting="same_kind"))
        if array.ndim != len(axes) or any(
            sizes.setdefault(a, n) != n for a, n in zip(axes, array.shape, strict=True)
        ):
            raise ValueError(f"{name} has the wrong shape")
        allowed = np.isfinite(array) | (np.isnan(array) & (name == "trait_means"))
        if not allowed.all() or (name in POSITIVE and (array <= 0).any()):
            raise ValueError(f"{name} holds impossible values")
    worms, spacing = int(header["worms"]), float(header["spacing"])
    counts_fit = len(names) > 0 and 1 <= arrays["counts"].min() <= arrays["counts"].max() <= worms
    if (
        not counts_fit
        or sizes["D"] not in (2, 3)
        or not 0 < spacing < np.inf
        or (np.diff(arrays["cells"]) <= 0).any()
    ):
        raise ValueError("its parts do not fit together")
    volume = np.nan if header["volume"] is None else float(header["volume"])
    statistics = Statistics(worms=worms, **arrays)
    return Atlas(
        statistics, names, features, bool(header["elongated"]), spacing, volume, str(header["credit"])
    )
