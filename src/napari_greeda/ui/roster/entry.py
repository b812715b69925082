"""One mask or table that the widget knows of: where it is read from, and where it is shown."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from napari.layers import Labels, Layer

from napari_greeda.core.errors import InputError
from napari_greeda.core.units import MICRONS, Calibration, VoxelSize
from napari_greeda.core.whole_file import whole_file
from napari_greeda.core.worm import Source, Worm
from napari_greeda.io.cohort.folders import find_inputs
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.masks.mask_formats import open_mask
from napari_greeda.io.masks.matched_masks import matched_mask
from napari_greeda.ui.layers import calibration, file_of, squeezed, voxels
from napari_greeda.ui.roster.mask_watch import holds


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
    columns: tuple[str, ...] = ()  # a table's further measurements, which could be compared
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

    @property
    def voxels(self) -> Any:
        """The mask as the viewer holds it, or None if that is left to its file."""
        if self.file and not self.layer:
            return self.file.data
        layer = self.layer or self.origin
        return voxels(layer) if layer else None

    def holds(self, source: Source) -> bool:
        """Whether its layer is the very mask that a worm was measured in."""
        data = self.voxels
        return data is not None and holds(data, source, None if self.layer else self.index)

    def fits(self) -> bool:
        """Whether its layer is still as it was matched."""
        if self.holds(self.worms[0].source):
            return True
        if self.layer == self.origin:
            return False
        try:  # a stand-in may show the regions of a binary mask, whose checksum it does not have
            matched_mask(whole_file(self.worms), {self.name: self.voxels}, label_binary=False)
        except InputError:
            return False
        return True

    def note_painting(self) -> None:
        self.revision += 1
        self.outdated = "Its mask was changed after it was matched."

    def move_to(self, new: "Entry") -> None:
        """Take over the layer of a new entry, which holds the mask that this one was matched in."""
        self.origin, self.index, self.layer, self.file = new.origin, new.index, new.layer, new.file
        self.path, self.stated = new.path, new.stated
        self.chosen, self.deleted, self.outdated, self.revision = True, False, "", 0
        self.keep_size(self.worms[0].source)

    def keep_size(self, source: Source) -> None:
        """A layer that napari saved and opened again has lost the voxel size that it was matched with."""
        if self.calibration.voxel_size is None and source.unit == MICRONS:
            self.typed_size = source.voxel_size

    def lose(self, layer: Layer) -> None:
        """Go on without a layer that was deleted."""
        title, (size, unit, _) = self.title, self.calibration
        if layer == self.layer:
            self.layer = None
            if self.revision and self.worm:  # what was painted is in no file, and the result may rest on it
                path = self.path if self.index is None else None
                self.file, self.index = Input(title, path, voxels(layer), None, size, unit), None
        if layer == self.origin and self.layer:  # the stand-in takes over
            self.path = self.path if self.index is None else None
            self.origin, self.index, self.file = self.layer, None, None
        elif layer == self.origin:
            self.origin = None
            if self.path and not self.file:
                self.file = Input(title, self.path, None, self.index, size, unit)
        if not (self.layer or self.origin):
            self.chosen, self.deleted = False, True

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
    return Entry(file=file, stated=_header(file.address)[1] if file.kind == "mask" else Calibration())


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
