"""One specimen, reduced to its nuclei."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Source:
    """Where a worm's nuclei were read from, to open it again and to notice that it changed."""

    kind: str = "points"  # "mask", "table" or "points"
    path: str | None = None  # absolute; None for arrays and for layers without a file
    index: int | None = None  # position along the first axis of a stack of worms
    checksum: str = ""  # of the mask's labels or the table's nuclei, not of the file's bytes
    shape: tuple[int, ...] = ()  # of the mask: (z, y, x) or (y, x)
    voxel_size: tuple[float, float, float] = (1.0, 1.0, 1.0)  # z, y, x
    unit: str = ""  # "um", or empty when lengths are in voxels or unknown units


@dataclass(frozen=True, eq=False)
class Worm:
    """The nuclei of one specimen. Every array has one row a nucleus."""

    name: str
    labels: np.ndarray  # (n,) int64, or uint64 if need be: the ids in the input
    positions: np.ndarray  # (n, 3) z, y, x of the centroid: voxel index times voxel size; z is 0 in 2D
    volumes: np.ndarray  # (n,) NaN where unknown; the area in 2D
    radii: np.ndarray  # (n, 3) principal radii, longest first; NaN where unknown
    measurements: dict[str, np.ndarray] = field(default_factory=dict)  # further columns, each (n,) float
    given_names: dict[int, str] = field(default_factory=dict)  # by label: the user's names, to be spread
    source: Source = Source()
    notes: tuple[str, ...] = ()  # what was assumed while reading, as sentences

    def __len__(self) -> int:
        return len(self.labels)
