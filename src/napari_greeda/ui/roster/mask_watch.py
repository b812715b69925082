"""Noticing that a mask was changed, and recognising one by its content."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from napari.layers import Labels

from napari_greeda.core.errors import InputError
from napari_greeda.core.worm import Source
from napari_greeda.io.masks.mask_formats import as_stack, load_mask
from napari_greeda.io.masks.scan import checksum
from napari_greeda.ui.layers import squeezed

_QUICK = 2 * 10**8  # voxels whose checksum the window can wait for
_STEPS = ("undo", "redo")


def watch_undo(layer: Labels, stepped: Callable[[Labels], None]) -> None:
    """Call `stepped` after each undo and redo of painting, for which napari has no event."""

    def step(name: str) -> None:
        getattr(type(layer), name)(layer)
        stepped(layer)

    for name in _STEPS:
        setattr(layer, name, partial(step, name))


def unwatch_undo(layer: Labels) -> None:
    for name in _STEPS:
        vars(layer).pop(name, None)


def is_quick(source: Source) -> bool:
    """Whether `holds` may be asked on the GUI thread."""
    return math.prod(source.shape) <= _QUICK


def holds(data: Any, source: Source, index: int | None = None) -> bool:
    """Whether an array, or one worm in a stack of them, is the very mask that was matched."""
    if source.kind != "mask" or squeezed(data.shape[index is not None :]) != squeezed(source.shape):
        return False
    try:
        return checksum(load_mask(as_stack(data), "The mask", index)) == source.checksum
    except InputError:
        return False
