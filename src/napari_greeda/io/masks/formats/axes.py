"""From the axes that a file states, in any order, to a stack whose spatial axes run z, y, x."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from napari_greeda.core.units import MICRONS, calibrate, microns
from napari_greeda.io.limits import check_voxels
from napari_greeda.io.masks.stack import Stack, is_flat

LARGEST_PIXEL = 20.0  # microns; a file that claims more describes paper or a patient, not a specimen
_SMALLEST_PIXEL = 0.005  # microns
_LETTERS = {"time": "T", "channel": "C", "channels": "C"}


def letters(names: Sequence[Any], count: int) -> str:
    """A letter for each of `count` axes, from their names. Empty unless they tell which are y and x."""
    spelt = (name.decode() if isinstance(name, bytes) else str(name) for name in names)
    found = "".join(_LETTERS.get(name.lower(), name.upper() if len(name) == 1 else "Q") for name in spelt)
    return found if len(found) == count and found.count("X") == found.count("Y") == 1 else ""


def in_order(stack: Stack, where: object) -> Stack:
    """Swap the spatial axes into the order z, y, x. Any others stay where they are."""
    places = [at for at, axis in enumerate(stack.axes) if axis in "ZYX"]
    order = list(range(len(stack.axes)))
    for place, source in zip(places, sorted(places, key=lambda at: "ZYX".index(stack.axes[at])), strict=True):
        order[place] = source
    if order == sorted(order):
        return stack

    def load() -> np.ndarray:
        check_voxels(stack.shape, str(where))
        return np.ascontiguousarray(np.asarray(stack.load()[...]).transpose(order))

    shape, axes = tuple(stack.shape[at] for at in order), "".join(stack.axes[at] for at in order)
    return replace(stack, shape=shape, load=load, axes=axes)


def with_steps(stack: Stack, steps: Sequence[Any], units: Sequence[Any], where: object) -> Stack:
    """The stack in order and calibrated, from a step and a unit for each of its axes as they are stored."""
    axes = stack.axes or "ZYX".rjust(len(stack.shape), "Q")[-len(stack.shape) :]
    stated = [
        one for one in zip(axes, steps, units, stack.shape, strict=True) if one[0] in "ZYX" and one[3] > 1
    ]
    spatial = [("", None, None, 1)] * 3 + sorted(stated, key=lambda one: "ZYX".index(one[0]))
    _, sizes, spatial_units, _ = zip(*spatial[-3:], strict=True)
    calibration = calibrate(sizes, spatial_units, flat=is_flat(stack.shape))
    return in_order(replace(stack, calibration=calibration), where)


def with_loose_steps(stack: Stack, steps: Sequence[Any], units: Sequence[Any], where: object) -> Stack:
    """`with_steps` for the formats of medicine, whose writers state no unit, or millimetres unasked."""
    # By way of text, as 0.2 in single precision is 0.20000000298.
    steps = [None if step is None else float(f"{step:.7g}") for step in steps]
    x = stack.axes.index("X")
    width, factor = abs(steps[x] or 0), microns(units[x])
    if factor and width * factor < LARGEST_PIXEL:
        return with_steps(stack, steps, units, where)
    if all(step in (None, 1) for step, axis in zip(steps, stack.axes, strict=True) if axis in "ZYX"):
        return in_order(stack, where)  # what is written when nothing is known
    unit, name = ("mm", "millimetres") if width < _SMALLEST_PIXEL else (MICRONS, "microns")
    cause = f"is far too large in {units[x]}" if factor else "has no unit"
    note = f"The voxel size in the file {cause}, so it was taken to be in {name}."
    stack = with_steps(stack, steps, [unit] * len(steps), where)
    notes = (*stack.calibration.notes, note) if stack.voxel_size else ()
    return replace(stack, calibration=stack.calibration._replace(notes=notes))
