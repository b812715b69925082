"""One specimen, reduced to its nuclei."""

import os
from dataclasses import dataclass, field, replace

import numpy as np

from napari_greeda.core.hints import Hint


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
    animal: int | None = None  # from 1, if the file holds several, each of which is a worm
    part: str | None = None  # of the file: "column=value" in a table of several specimens, or an HDF5 dataset

    @property
    def address(self) -> str | None:
        """The path, with the part that a mask is: w1.h5/nuclei, or folder/w1_z*.tif for slices."""
        return (
            os.path.join(self.path, self.part)
            if self.path and self.part and self.kind == "mask"
            else self.path
        )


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
    hint: Hint = field(default_factory=Hint)  # the user's help with its pose
    animal_hints: dict[int, Hint] = field(default_factory=dict)  # of a whole file: for each animal in it
    backgrounds: dict[str, float] = field(default_factory=dict)  # by measured column: outside the nuclei

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def file_name(self) -> str:
        """The name of the mask or table that it is from: its own, less the `#2` of one of several animals."""
        return self.name.removesuffix(f"#{self.source.animal}") if self.source.animal else self.name

    def as_animal(self, number: int, rows: np.ndarray) -> "Worm":
        """Some rows of a whole file, as the worm `NAME#number`."""
        labels = self.labels[rows]
        kept = set(labels.tolist())
        return replace(
            self,
            name=f"{self.name}#{number}",
            labels=labels,
            positions=self.positions[rows],
            volumes=self.volumes[rows],
            radii=self.radii[rows],
            measurements={name: values[rows] for name, values in self.measurements.items()},
            given_names={label: name for label, name in self.given_names.items() if label in kept},
            source=replace(self.source, animal=number),
            # A stack is mirrored as a whole, but a midline is one animal's.
            hint=self.animal_hints.get(number) or Hint(mirrored=self.hint.mirrored),
            animal_hints={},
        )
