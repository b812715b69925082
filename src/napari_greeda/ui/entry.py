"""One mask or table that the widget knows of: where it is read from, and where it is shown."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from napari.layers import Labels, Layer

from napari_greeda.core.animals import whole_file
from napari_greeda.core.errors import InputError
from napari_greeda.core.units import MICRONS, Calibration, VoxelSize
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.folders import find_inputs
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.masks.mask_formats import open_mask
from napari_greeda.ui.layers import calibration, file_of, squeezed, voxels


@dataclass(eq=False)
class Entry:
    """A worm, or a field with several. It is read from `origin` if `file` is None, and shown in `layer`.

    The two layers are the same for plain Labels. An Image, or a stack of worms, gets a stand-in.
    """

    origin: Layer | None = None
    index: int | None = None  # along the origin's first axis
    file: Input | None = None
    layer: Labels | None = None
    worms: tuple[Worm, ...] = ()  # as they are in the present result, under the name that it had then
    path: Path | None = None  # the file that the origin is a copy of
    stated: Calibration = field(default_factory=Calibration)  # by its file
    typed_size: VoxelSize | None = None
    image_files: dict[str, Path] = field(default_factory=dict)  # by channel
    chosen: bool = True
    revision: int = 0  # how often its layer was painted in
    outdated: str = ""  # why the result no longer fits it
    deleted: bool = False  # the user removed its layer

    @property
    def worm(self) -> Worm | None:
        """The first of its worms, whose source is that of them all."""
        return self.worms[0] if self.worms else None

    @property
    def names(self) -> list[str]:
        """The names of its worms in the result."""
        return [worm.name for worm in self.worms]

    @property
    def title(self) -> str:
        if self.file:
            return self.file.name
        if self.origin:
            return self.origin.name if self.index is None else f"{self.origin.name} {self.index}"
        return self.worm.file_name if self.worm else ""

    @property
    def name(self) -> str:
        """What the result calls the whole file."""
        return self.worm.file_name if self.worm else self.title

    @property
    def has_mask(self) -> bool:
        return self.file.kind == "mask" if self.file else bool(self.origin or self.layer)

    @property
    def calibration(self) -> Calibration:
        if self.typed_size:
            return Calibration(self.typed_size, MICRONS)
        if self.file and self.file.voxel_size:
            return Calibration(self.file.voxel_size, self.file.unit)
        own = calibration(self.origin, stack=self.index is not None) if self.origin else Calibration()
        return self.stated if own.voxel_size in (None, self.stated.voxel_size) else own

    def to_input(self, name: str) -> Input | Worm:
        """What to measure. A worm whose layer is gone, and which has no file, stays as it was measured."""
        if self.layer and self.revision and self.layer != self.origin:
            found = Input(name, self.path if self.index is None else None, voxels(self.layer))
        elif self.file:
            found = replace(self.file, name=name)
        elif self.origin:
            found = Input(name, self.path, voxels(self.origin), self.index)
        else:
            return replace(whole_file(self.worms), name=name)
        size = self.calibration
        if size == self.stated and found.path:
            return found
        return replace(found, voxel_size=size.voxel_size, unit=size.unit, notes=found.notes + size.notes)


def file_entry(file: Input) -> Entry:
    return Entry(file=file, stated=_header(file.path)[1] if file.kind == "mask" else Calibration())


def layer_entries(layer: Layer) -> list[Entry]:
    shape, path = voxels(layer).shape, file_of(layer)
    is_stack = len(squeezed(shape)) > 3
    stored, stated = _header(path)
    if path and path.is_dir() and not stored and is_stack:
        # napari stacks a folder's files, which loses their names and fails if their shapes differ.
        with suppress(InputError):
            return [replace(file_entry(file), origin=layer) for file in find_inputs([path])]
    if len(stored) == 3 and squeezed(shape) == stored[1:]:
        # Of a TIFF that was written plane by plane, napari reads only the first.
        return [Entry(layer, file=Input(layer.name, path), stated=stated)]
    path = path if stored == squeezed(shape) else None
    if is_stack:
        return [Entry(layer, index, path=path, stated=stated) for index in range(shape[0])]
    plain = isinstance(layer, Labels) and shape == squeezed(shape)
    return [Entry(layer, layer=layer if plain else None, path=path, stated=stated)]


def _header(path: Path | None) -> tuple[tuple[int, ...], Calibration]:
    """The shape and voxel size in a mask file. What is wrong with a bad one is said when it is read."""
    if path:
        with suppress(InputError):
            stack = open_mask(path)
            return squeezed(stack.shape), stack.calibration
    return (), Calibration()
