"""An image whose header has been read, and whose voxels have not."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.units import Calibration, VoxelSize


@dataclass(frozen=True)
class Stack:
    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[], Any]  # the array, which may be lazy; call it only once `shape` has been checked
    calibration: Calibration = field(default_factory=Calibration)
    axes: str = ""  # tifffile's letters, one an axis, where the file has them
    notes: tuple[str, ...] = ()  # what was assumed, apart from the voxel size

    @property
    def long_axes(self) -> str:
        """The letters of the axes that are longer than one."""
        return "".join(axis for axis, length in zip(self.axes, self.shape, strict=False) if length != 1)

    @property
    def voxel_size(self) -> VoxelSize | None:
        return self.calibration.voxel_size

    @property
    def unit(self) -> str:
        return self.calibration.unit


def is_flat(shape: tuple[int, ...]) -> bool:
    return sum(length > 1 for length in shape) < 3


@contextmanager
def reading(where: object, what: str) -> Iterator[None]:
    """Turn whatever a decoder raises on a bad file into a message. They raise nearly every kind of error."""
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"{where} does not exist, or a part of it is missing. Check the path.") from error
    except PermissionError as error:
        raise InputError(f"{where} cannot be read: permission denied. Check its permissions.") from error
    except MemoryError as error:
        raise InputError(f"{where} does not fit in memory. Crop or downsample it.") from error
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{where} cannot be read as {what} ({cause}). "
            "It may be truncated or damaged: copy or save it again."
        ) from error
