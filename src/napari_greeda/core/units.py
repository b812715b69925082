"""Lengths as files spell them, converted to microns."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

MICRONS = "um"
VoxelSize = tuple[float, float, float]

_FACTORS = {"a": 1e-4, "nm": 1e-3, "um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}
_WORDS = {"angstrom": "a", "å": "a", "micron": "um", "mum": "um", "u": "um", "μ": "um"}
_PREFIXES = {"nano": "nm", "micro": "um", "milli": "mm", "centi": "cm", "": "m"}


class Calibration(NamedTuple):
    """What a file says about its voxels."""

    voxel_size: VoxelSize | None = None
    unit: str = ""  # MICRONS, or empty if only the ratios of the sizes are known
    notes: tuple[str, ...] = ()


def microns(unit: Any) -> float | None:
    """How many microns one `unit` is, or None if it is not a known unit of length."""
    text = unicodedata.normalize("NFKC", str(unit)).strip().lower()
    # ImageJ escapes the micro sign, and a wrong code page on the way puts a letter before it.
    text = re.sub(r"^(\\+u00b5|\\+u03bc|\\+xb5|&#181;|â?μ|î1\u20444|\ufffd)(?=m$)", "u", text)
    if spelt := re.fullmatch(r"(\w*?)met(?:er|re)s?", text):
        text = _PREFIXES.get(spelt[1], "")
    return _FACTORS.get(_WORDS.get(text.removesuffix("s"), text))


def calibrate(sizes: Sequence[Any], units: Sequence[Any], *, flat: bool) -> Calibration:
    """Make sense of the z, y and x sizes in a file's metadata, any of which may be missing or absurd.

    A `flat` image has no z step to miss.
    """
    steps = [_positive(size) for size in sizes]
    factors = [microns(unit) for unit in units]
    x_factor = factors[2]
    if x_factor is not None:
        steps = [step and step * (factor or x_factor) for step, factor in zip(steps, factors, strict=True)]
    z, y, x = steps
    if x is None:
        return Calibration()
    y = y or x
    if x_factor is None and y == x and (flat or z in (None, x)):
        return Calibration()  # cubes of unknown size, as are assumed anyway
    unit = "" if x_factor is None else MICRONS
    if flat:
        return Calibration((1.0, y, x), unit)
    if z is None:
        note = (
            "The file states no z step, so the size of a pixel was assumed. Set the voxel size if it differs."
        )
        return Calibration((x, y, x), unit, (note,))
    return Calibration((z, y, x), unit)


def size_text(size: VoxelSize) -> str:
    return " x ".join(f"{step:.4g}" for step in size)


def _positive(value: Any) -> float | None:
    try:
        number = abs(float(value))  # some writers give a downward z step as negative
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) and number > 0 else None
