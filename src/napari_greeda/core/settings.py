"""Every choice that a user can make. One class feeds the form, the command's help and the saved run."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any

from napari_greeda.core.cores import usable_cores
from napari_greeda.core.errors import InputError


def _setting(default: Any, label: str, help: str, *, advanced: bool = True, choices: tuple = ()) -> Any:
    metadata = {"label": label, "help": help, "advanced": advanced, "choices": choices}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to match. The defaults need no tuning."""

    voxel_size: tuple[float, float, float] | None = _setting(
        None,
        "Voxel size",
        "Z, Y and X size of a voxel in microns. Overrides what the files or layers state.",
        advanced=False,
    )
    atlas: str | None = _setting(
        None,
        "Atlas",
        "Name the cells from an atlas: l1 (the L1 larva), neuropal-head (the adult head), or an atlas file.",
        advanced=False,
    )
    effort: str = _setting(
        "default",
        "Effort",
        "How long to search for better matches.",
        advanced=False,
        choices=("fast", "default", "thorough"),
    )
    names_from: tuple[str, ...] = _setting(
        (),
        "Names from",
        "Spread your own cell names: a worm whose table has a name column, or a table of labels and names.",
    )
    features: tuple[str, ...] = _setting(
        (),
        "Also compare",
        "Further measurements that should agree between corresponding nuclei, such as colour channels.",
    )
    specimen: str = _setting(
        "auto",
        "Specimen shape",
        "Elongated specimens (whole worms) are straightened; compact ones (embryos, heads) are only turned.",
        choices=("auto", "elongated", "compact"),
    )
    learn: bool = _setting(
        True,
        "Learn from the cohort",
        "Estimate how each cell varies, and match again. Off gives the plain pipeline of the GREEDA paper "
        "or, with an atlas, matches each worm on its own.",
    )
    unmirror: bool = _setting(
        True,
        "Correct mirrored stacks",
        "Notice a stack whose z axis is reversed, so that left and right are not swapped.",
    )
    label_binary: bool = _setting(
        False,
        "Label binary masks",
        "Take each connected region of a binary mask as one nucleus. Nuclei that touch become one.",
    )
    method: str = _setting(
        "direct",
        "Method",
        "Match all worms together (direct), or match every pair and then reconcile the pairs (sync).",
        choices=("direct", "sync"),
    )
    seed: int = _setting(0, "Seed", "The same seed gives the same result, whatever the number of threads.")
    threads: int | None = _setting(None, "Threads", "How many processor cores to use. By default, all.")
    trust_names: bool = _setting(
        False,
        "Trust the names",
        "Let the names that you gave (Names from) steer each worm's pose. Five can rescue a lost worm.",
    )
    tissue: tuple[str, ...] = _setting(
        (), "Tissue", "If only some tissues were imaged, offer only their cells of the atlas."
    )
    columns: tuple[str, ...] = _setting(
        (),
        "Table columns",
        "Which column of a table is which, such as x=PosX. The roles are x, y, z, label, name, volume, "
        "diameter, radius and unit (unit=um or unit=px).",
    )
    split_by: str | None = _setting(
        None, "Split tables by", "The column that splits a table into specimens, or none to keep it whole."
    )

    def __post_init__(self) -> None:
        for setting in fields(self):
            value, choices = getattr(self, setting.name), setting.metadata["choices"]
            if choices and value not in choices:
                raise InputError(f"{setting.name} must be one of {', '.join(choices)}, not {value!r}.")
            if isinstance(setting.default, bool) and not isinstance(value, bool):
                raise InputError(f"{setting.name} must be True or False, not {value!r}.")
        if not isinstance(self.atlas, str | bytes | os.PathLike | None):
            raise InputError(
                "atlas must be the name of an atlas, or its file. Save one that was fitted first."
            )
        # Frozen, so lists, paths and NumPy numbers are normalised through the back door.
        normal = {
            "voxel_size": None if self.voxel_size is None else _voxel_size(self.voxel_size),
            "atlas": None if self.atlas is None else os.fsdecode(self.atlas),
            "names_from": _texts("names_from", self.names_from),
            "features": _texts("features", self.features),
            "tissue": _texts("tissue", self.tissue),
            "columns": _texts("columns", _assignments(self.columns)),
            "split_by": _texts("split_by", [self.split_by])[0] if self.split_by else None,
            "seed": _whole("seed", self.seed, 0, 2**32 - 1),
            "threads": None if self.threads is None else _whole("threads", self.threads, 1, 1024),
        }
        for name, value in normal.items():
            object.__setattr__(self, name, value)

    @property
    def thread_count(self) -> int:
        """`threads`, or the number of cores that this process may use."""
        return self.threads or usable_cores()


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def _texts(name: str, values: Any) -> tuple[str, ...]:
    try:
        return tuple(os.fsdecode(v) for v in ([values] if isinstance(values, str | os.PathLike) else values))
    except TypeError:
        raise InputError(f"{name} must be given as text or paths, not {values!r}.") from None


def _assignments(value: Any) -> Any:
    """A dict is the natural way to write {"x": "Pos X"} in Python."""
    return [f"{role}={heading}" for role, heading in value.items()] if isinstance(value, Mapping) else value


def _voxel_size(value: Any) -> tuple[float, ...]:
    try:
        size = () if isinstance(value, str) else tuple(map(float, value))
    except (TypeError, ValueError):
        size = ()
    if len(size) != 3 or not all(math.isfinite(step) and step > 0 for step in size):
        raise InputError(f"voxel_size must be three positive numbers (Z, Y, X, in microns), not {value!r}.")
    return size
