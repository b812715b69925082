"""Atlas files: a zip of plain arrays and a JSON header, with a format version. Nothing is pickled."""

import json
from pathlib import Path

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.atomic import PathLike, atomic_write
from napari_greeda.io.results.atlas_header import FORMAT, VERSION, open_atlas, read_array
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.model.calibration import Calibration
from napari_greeda.matching.model.statistics import Statistics, presence_of
from napari_greeda.matching.model.traits import SHAPE_TRAITS

# Each array's axes: C cells, D dimensions, R modes, T traits, of which F are features.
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
    "presence": "C",
    "correlations": "FF",
}
NEW_ARRAYS = ("presence", "correlations")  # in version 2
POSITIVE = (
    "cells",
    "counts",
    "variances",
    "trait_variances",
    "trait_spreads",
    "debris_variances",
    "presence",
)


def check_replaceable_atlas(path: PathLike) -> None:
    """An atlas may replace an earlier atlas of that name, but no other file."""
    if Path(path).is_file() and Path(path).stat().st_size:
        try:
            read_atlas(Path(path))
        except InputError:
            raise InputError(
                f"{path} exists and is not an atlas, so it is left alone. Choose another name."
            ) from None


def write_atlas(atlas: Atlas, path: PathLike) -> None:
    check_replaceable_atlas(path)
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
        "unit": atlas.unit,
        "anatomy": atlas.anatomy,
        "calibration": atlas.calibration and atlas.calibration._asdict(),
    }
    arrays = {name: getattr(atlas.statistics, name) for name in ARRAYS}
    arrays["modes"] = arrays["modes"].astype(np.float16)
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, header=np.array(json.dumps(header)), **arrays)


def read_atlas(name: PathLike) -> Atlas:
    """The built-in atlas of that name, or the atlas in that file."""
    with open_atlas(name) as (header, archive):
        first = header["version"] == 1
        arrays = {part: read_array(archive, part) for part in ARRAYS if not (first and part in NEW_ARRAYS)}
        if first:
            arrays["presence"] = presence_of(arrays["counts"], int(header["worms"]))
            arrays["correlations"] = np.eye(len(header["features"]))
        return _atlas(header, arrays)


def _atlas(header: dict, arrays: dict[str, np.ndarray]) -> Atlas:
    """Check everything that kernels, which check no bounds, rely on."""
    names, features = tuple(map(str, header["names"])), tuple(map(str, header["features"]))
    sizes = {"C": len(names), "T": len(SHAPE_TRAITS) + len(features), "F": len(features)}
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
    counts_fit = len(names) > 0 and arrays["counts"].max() <= worms
    if (
        not counts_fit
        or arrays["presence"].max() > 1
        or (np.linalg.eigvalsh(arrays["correlations"]) <= 0).any()
        or sizes["D"] not in (2, 3)
        or not 0 < spacing < np.inf
        or (np.diff(arrays["cells"]) <= 0).any()
    ):
        raise ValueError("its parts do not fit together")
    volume = np.nan if header["volume"] is None else float(header["volume"])
    # Version 1 has none of what is read with `get`.
    anatomy = tuple({str(k): str(v) for k, v in facts.items()} for facts in header.get("anatomy", ()))
    if len(anatomy) not in (0, len(names)):
        raise ValueError("its anatomy is that of other cells")
    calibration = None
    if header.get("calibration"):
        calibration = Calibration(*(float(header["calibration"][name]) for name in Calibration._fields))
        if not np.isfinite(calibration).all() or calibration.slope <= 0:
            raise ValueError("its calibration is impossible")
    return Atlas(
        Statistics(worms=worms, **arrays),
        names,
        features,
        bool(header["elongated"]),
        spacing,
        volume,
        str(header["credit"]),
        unit=str(header.get("unit", "")),
        anatomy=anatomy,
        calibration=calibration,
    )
