"""One worm as it is handed in, before it is measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from napari_greeda.core.units import MICRONS, VoxelSize
from napari_greeda.io.tables.formats.data_frames import holds_points
from napari_greeda.io.tables.nuclei import TABLE_SUFFIXES


@dataclass(frozen=True, eq=False)
class Input:
    """A file, an array or a DataFrame. Given both `data` and `path`, the data is what is measured."""

    name: str
    path: Path | None = None
    data: Any = None  # labels (NumPy, dask, Zarr), (n, 3) or (n, 2) coordinates, or a DataFrame
    index: int | None = None  # along the first axis of a stack of worms
    voxel_size: VoxelSize | None = None  # overrides the file's, and gives way to the settings'
    unit: str = MICRONS  # of `voxel_size`; empty if unknown
    images: Mapping[str, Any] = field(default_factory=dict)  # arrays or paths, by channel name
    notes: tuple[str, ...] = ()  # sentences for the whole run, on what was passed over in finding it
    part: str | None = None  # as in `Source.part`

    @cached_property
    def kind(self) -> str:
        """As in `Source.kind`: mask, table or points."""
        if self.data is None:
            path = Path(self.path or "")
            return "table" if path.name.lower().endswith(TABLE_SUFFIXES) or holds_points(path) else "mask"
        if hasattr(self.data, "columns"):
            return "table"
        shape = self.data.shape
        return "points" if self.index is None and len(shape) == 2 and shape[1] in (2, 3) else "mask"

    @property
    def address(self) -> Path:
        """What `open_mask` takes: the file or, as ilastik spells it, w1.h5/nuclei for a dataset in one."""
        return Path(self.path or "", self.part if self.part and self.kind == "mask" else "")

    @property
    def where(self) -> str:
        """What to call it in a message."""
        return str(self.address) if self.data is None else self.name
