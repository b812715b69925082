"""From whatever a Python caller hands in to one named input for each worm."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.folders import find_inputs
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.limits import check_worms

_KINDS = "a path, a label array, an (n, 3) array of z, y, x coordinates, or a DataFrame"


def as_inputs(given: Any, *, exclude: Iterable[str | os.PathLike] = ()) -> list[Input | Worm]:
    """One worm, folder or stack of worms, a list of worms or folders, or a dict of worms by name."""
    if isinstance(given, Mapping):
        check_worms(len(given))
        return [_named(str(name), worm) for name, worm in given.items()]
    if _is_stack(given):
        check_worms(given.shape[0], "The array")
        if len(given.shape) == 3:
            return as_inputs(list(np.asarray(given)))
        return [Input(f"worm{index}", data=given, index=index) for index in range(given.shape[0])]
    if _is_path(given) or hasattr(given, "shape") or not isinstance(given, Iterable):
        given = [given]
    items = list(given)
    if all(map(_is_path, items)):
        return [*find_inputs(items, exclude=exclude)]
    check_worms(len(items))
    inputs: list[Input | Worm] = []
    for index, item in enumerate(items):
        if isinstance(item, Input | Worm):
            inputs.append(item)
        else:
            inputs += (
                find_inputs([item], exclude=exclude) if _is_path(item) else [_named(f"worm{index}", item)]
            )
    return inputs


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def _is_stack(given: Any) -> bool:
    """(worms, z, y, x) labels, or (worms, n, 3) coordinates."""
    shape: tuple[int, ...] = getattr(given, "shape", ())
    return len(shape) > 3 or (len(shape) == 3 and shape[2] in (2, 3) and given.dtype.kind == "f")


def _named(name: str, item: Any) -> Input | Worm:
    if not name.strip():
        raise InputError("A worm's name is empty. Give each worm a name.")
    if isinstance(item, Input | Worm):
        return replace(item, name=name)
    if _is_path(item):
        found = find_inputs([item])
        if len(found) > 1:
            raise InputError(
                f"{item} holds {len(found)} worms, but has the one name {name}. Give a file for each."
            )
        return replace(found[0], name=name)
    if isinstance(item, list | tuple):
        try:
            item = np.asarray(item)
        except ValueError:
            raise InputError(f"The rows of {name} differ in length. Give {_KINDS}.") from None
    if not hasattr(item, "shape") or not (hasattr(item, "dtype") or hasattr(item, "columns")):
        raise InputError(f"{name} is of type {type(item).__name__}. Give {_KINDS}.")
    given = Input(name, data=item)
    if given.kind == "mask" and len(item.shape) == 2 and item.dtype.kind == "f" and min(item.shape) <= 4:
        raise InputError(f"{name} has the shape {item.shape}. Give one row of z, y, x for each nucleus.")
    return given
