"""The worms that the widget knows of, and the layers and files that they are in."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from napari.layers import Image, Labels, Layer
from napari.viewer import Viewer
from qtpy.QtCore import QObject, Signal

from napari_greeda.core.errors import InputError
from napari_greeda.core.units import MICRONS, Calibration, VoxelSize
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.folders import find_inputs
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.masks.mask_formats import open_mask
from napari_greeda.ui.layers import STANDS_FOR, calibration, file_of, holds_mask, squeezed, voxels


@dataclass(eq=False)
class Entry:
    """One worm. It is read from `origin` if `file` is None, and shown in `layer`.

    The two layers are the same for plain Labels. An Image, or a stack of worms, gets a stand-in.
    """

    origin: Layer | None = None
    index: int | None = None  # along the origin's first axis
    file: Input | None = None
    layer: Labels | None = None
    worm: Worm | None = None  # as it is in the present result, under the name that it had then
    path: Path | None = None  # the file that the origin is a copy of
    stated: Calibration = field(default_factory=Calibration)  # by its file
    typed_size: VoxelSize | None = None
    image_files: dict[str, Path] = field(default_factory=dict)  # by channel
    chosen: bool = True
    revision: int = 0  # how often its layer was painted in
    outdated: str = ""  # why the result no longer fits it

    @property
    def title(self) -> str:
        if self.file:
            return self.file.name
        if self.origin:
            return self.origin.name if self.index is None else f"{self.origin.name} {self.index}"
        return self.worm.name if self.worm else ""

    @property
    def name(self) -> str:
        return self.worm.name if self.worm else self.title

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
            assert self.worm is not None
            return replace(self.worm, name=name)
        size = self.calibration
        if size == self.stated and found.path:
            return found
        return replace(found, voxel_size=size.voxel_size, unit=size.unit, notes=found.notes + size.notes)


class Cohort(QObject):
    """Follows the viewer's layers. An entry that is in the result outlives its layer."""

    changed = Signal()

    def __init__(self, viewer: Viewer, parent: QObject) -> None:
        super().__init__(parent)
        self._viewer = viewer
        self.entries: list[Entry] = []
        for layer in viewer.layers:
            self._take(layer)
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.layers.events.removed.connect(self._on_removed)

    def detach(self) -> None:
        self._viewer.layers.events.inserted.disconnect(self._on_inserted)
        self._viewer.layers.events.removed.disconnect(self._on_removed)
        for layer in self._viewer.layers:
            layer.events.disconnect(self)

    @property
    def chosen(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.chosen]

    @property
    def matched(self) -> dict[str, Entry]:
        return {entry.worm.name: entry for entry in self.entries if entry.worm}

    @property
    def masks(self) -> dict[str, Labels]:
        """The open masks of the result's worms."""
        return {name: entry.layer for name, entry in self.matched.items() if entry.layer}

    @property
    def arrays(self) -> dict[str, Any]:
        """The voxels that the viewer holds of the result's worms, which may be in no file."""
        layers = {name: e.layer or (None if e.file else e.origin) for name, e in self.matched.items()}
        return {name: voxels(layer) for name, layer in layers.items() if layer}

    @property
    def outdated(self) -> dict[str, str]:
        return {name: entry.outdated for name, entry in self.matched.items() if entry.outdated}

    def add(self, entries: Iterable[Entry]) -> None:
        self.entries += entries
        self.changed.emit()

    def remove(self, entries: Sequence[Entry]) -> None:
        """Forget files. Layers and matched worms stay listed, and are only left out."""
        for entry in entries:
            entry.chosen = False
        self.entries = [e for e in self.entries if e not in entries or e.origin or e.worm]
        self.changed.emit()

    def bind(self, worms: dict[Entry, Worm]) -> None:
        """Record which entries a new result is about, including any that were deleted while it ran."""
        self.entries += [entry for entry in worms if entry not in self.entries]
        for entry in self.entries:
            entry.worm = worms.get(entry)
        self.entries = [entry for entry in self.entries if entry.origin or entry.worm or entry.chosen]
        self.entries = [entry for entry in self.entries if entry.title]
        self.changed.emit()

    def show_in(self, entry: Entry, layer: Labels) -> None:
        """Add the layer that shows an entry."""
        entry.layer = layer
        if entry.origin:
            layer.metadata[STANDS_FOR] = entry.origin.unique_id
        elif entry.file and entry.file.index is None and "path" in layer.metadata:
            entry.origin, entry.path, entry.file = layer, entry.file.path, None
        self._viewer.add_layer(layer)

    def _on_inserted(self, event: Any) -> None:
        self._take(event.value)
        self.changed.emit()

    def _take(self, layer: Layer) -> None:
        for event in ("name", "scale", "units"):
            getattr(layer.events, event).connect(self._on_described)
        if isinstance(layer, Labels):
            layer.events.paint.connect(self._on_painted)
            layer.events.data.connect(self._on_painted)
        layers = self._viewer.layers
        known = any(entry.layer == layer for entry in self.entries)
        replaced = any(other.metadata.get(STANDS_FOR) == layer.unique_id for other in layers)
        if known or replaced or not holds_mask(layer):
            return
        added = _entries_of(layer)
        self.entries += added
        # An Image with the shape of a Labels layer is more likely its raw image, however clean it looks.
        labelled = [voxels(o).shape for o in layers if isinstance(o, Labels) and STANDS_FOR not in o.metadata]
        for entry in self.entries if isinstance(layer, Labels) else added:
            if isinstance(entry.origin, Image) and not entry.worm and voxels(entry.origin).shape in labelled:
                entry.chosen = False

    def _on_removed(self, event: Any) -> None:
        layer = event.value
        layer.events.disconnect(self)
        for entry in list(self.entries):
            if entry.layer == layer:
                entry.layer, entry.revision = None, 0
            if entry.origin != layer:
                continue
            size, title = entry.calibration, entry.title
            entry.origin = None
            if entry.layer:  # the stand-in takes over
                entry.path = entry.path if entry.index is None else None
                entry.origin, entry.index, entry.file = entry.layer, None, None
                continue
            if entry.path and not entry.file:
                entry.file = Input(title, entry.path, None, entry.index, size.voxel_size, size.unit)
            entry.chosen = False
            if not entry.worm:
                self.entries.remove(entry)
        self.changed.emit()

    def _on_described(self) -> None:
        self.changed.emit()

    def _on_painted(self, event: Any) -> None:
        for entry in self.entries:
            if entry.layer == event.source:
                entry.revision += 1
                entry.outdated = "Its mask was changed after it was matched."
        self.changed.emit()


def file_entry(file: Input) -> Entry:
    return Entry(file=file, stated=_header(file.path)[1] if file.kind == "mask" else Calibration())


def _entries_of(layer: Layer) -> list[Entry]:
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
