"""The list of entries, kept in step with the layers of the viewer."""

from collections.abc import Iterable, Sequence
from typing import Any

from napari.layers import Image, Labels, Layer
from napari.viewer import Viewer
from qtpy.QtCore import QObject, Signal

from napari_greeda.core.result import Result
from napari_greeda.core.worm import Worm
from napari_greeda.ui.canvas import compat
from napari_greeda.ui.layers import DRAWN, STANDS_FOR, holds_mask, users_layers, voxels
from napari_greeda.ui.roster.entry import Entry, layer_entries
from napari_greeda.ui.roster.mask_watch import is_quick, unwatch_undo, watch_undo

Bound = dict[Entry, tuple[Worm, ...]]  # the worms of a result, by the entry that they are from


class Cohort(QObject):
    """Follows the viewer's layers. An entry that is in the result outlives its layer."""

    changed = Signal()
    painted = Signal()  # in a mask of the result
    recognised = Signal(object)  # an Entry of the result, whose mask has turned up in a new layer

    def __init__(self, viewer: Viewer, parent: QObject) -> None:
        super().__init__(parent)
        self._viewer = viewer
        self.entries: list[Entry] = []
        for layer in users_layers(viewer):
            self._take(layer)
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.layers.events.removed.connect(self._on_removed)

    def detach(self) -> None:
        self._viewer.layers.events.inserted.disconnect(self._on_inserted)
        self._viewer.layers.events.removed.disconnect(self._on_removed)
        for layer in self._viewer.layers:
            self._let_go(layer)

    @property
    def chosen(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.chosen]

    @property
    def matched(self) -> dict[str, Entry]:
        """By worm of the result. The animals of one file share their entry, and so their layer."""
        return {name: entry for entry in self.entries for name in entry.names}

    @property
    def masks(self) -> dict[str, Labels]:
        """The open masks of the result's worms."""
        return {name: entry.layer for name, entry in self.matched.items() if entry.layer}

    @property
    def shown(self) -> list[tuple[Labels, list[str]]]:
        """Each open mask of the result once, with the worms that it holds."""
        return [(entry.layer, entry.names) for entry in self.entries if entry.layer and entry.worms]

    def worms_in(self, layer: Layer) -> list[str]:
        return next((names for mask, names in self.shown if mask == layer), [])

    def worm_at(self, layer: Layer, label: int) -> str | None:
        """The worm that a label of a layer belongs to."""
        worms = [worm for entry in self.entries if entry.layer == layer for worm in entry.worms]
        return next((worm.name for worm in worms if label in worm.labels.tolist()), None)

    def caption(self, worm: str) -> str:
        """What to write beside a worm: its name, or the one that its layer was given since."""
        entry = self.matched.get(worm)
        return entry.title + worm.removeprefix(entry.name) if entry and worm.startswith(entry.name) else worm

    @property
    def gone(self) -> set[str]:
        """The result's worms whose layers the user deleted."""
        return {name for name, entry in self.matched.items() if entry.deleted and not entry.chosen}

    @property
    def arrays(self) -> dict[str, Any]:
        """The voxels that the viewer holds of the result's worms, which may be in no file."""
        return {name: data for name, entry in self.matched.items() if (data := entry.voxels) is not None}

    @property
    def outdated(self) -> dict[str, str]:
        return {name: entry.outdated for name, entry in self.matched.items() if entry.outdated}

    def add(self, entries: Iterable[Entry]) -> None:
        self.entries += [entry for entry in entries if entry not in self.entries]
        self.changed.emit()

    def remove(self, entries: Sequence[Entry]) -> None:
        """Forget files. Layers and matched worms stay listed, and are only left out."""
        for entry in entries:
            entry.chosen = False
        self.entries = [e for e in self.entries if e not in entries or e.origin or e.worm]
        self.changed.emit()

    def bind(self, worms: Bound) -> None:
        """Record which entries a new result is about, including any that were deleted while it ran."""
        self.entries += [entry for entry in worms if entry not in self.entries]
        for entry in self.entries:
            entry.worms = worms.get(entry, ())
        self.entries = [entry for entry in self.entries if entry.origin or entry.worm or entry.chosen]
        self.entries = [entry for entry in self.entries if entry.title]
        self.changed.emit()

    def follow(self, result: Result) -> None:
        """Measuring and saving give a result new worms of the same names."""
        worms = {match.worm.name: match.worm for match in result.matches}
        for entry in self.entries:
            entry.worms = tuple(worms.get(worm.name, worm) for worm in entry.worms)

    def check(self, entry: Entry) -> None:
        """Notice if a layer is not the mask that was matched, though nobody was seen to paint in it."""
        if entry.layer and entry.worm and not entry.outdated and not entry.fits():
            entry.note_painting()
            self.changed.emit()

    def adopt(self, entries: Sequence[Entry]) -> None:
        """Go on with the entries of an earlier dock, and catch up with what happened to their layers."""
        layers = [layer for entry in entries for layer in (entry.layer, entry.origin) if layer]
        new = [entry for entry in self.entries if entry.origin not in layers]
        self.entries = list(entries)
        for entry in entries:
            self.check(entry)
        for layer in layers:
            if layer not in self._viewer.layers:
                self._drop(layer)
        self.entries += [entry for entry in new if not self._recognise(entry)]
        self.changed.emit()

    def show_in(self, entry: Entry, layer: Labels, *, beside: bool = False) -> None:
        """Add the layer that shows an entry: at the top, or `beside` the one that it is read from."""
        layers, origin = self._viewer.layers, entry.origin
        entry.layer, entry.deleted = layer, False
        if origin:
            layer.metadata[STANDS_FOR] = origin.unique_id
        elif entry.file and entry.file.index is None and not entry.file.part and "path" in layer.metadata:
            entry.origin, entry.path, entry.file = layer, entry.file.path, None
        if origin and beside:
            compat.insert_unselected(self._viewer, layers.index(origin) + 1, layer)
        else:
            layers.append(layer)

    def replace_origin(self, entry: Entry) -> None:
        """Let the layer that shows an entry take the place and the name of the one that it was read from."""
        origin, layer = entry.origin, entry.layer
        if origin and layer and origin is not layer:  # or the user has deleted one of them
            del layer.metadata[STANDS_FOR]
            entry.origin = layer
            if origin is self._viewer.layers.selection.active:
                self._viewer.layers.selection.active = layer
            self._viewer.layers.remove(origin)
            layer.name = origin.name

    def recognise(self, entry: Entry) -> None:
        """If a mask that was just opened is one that the result lacks, let it be that."""
        if entry in self.entries and self._recognise(entry):
            self.entries.remove(entry)
            self.changed.emit()

    def _on_inserted(self, event: Any) -> None:
        if DRAWN not in event.value.metadata:
            self._take(event.value)
            self.changed.emit()

    def _take(self, layer: Layer) -> None:
        for event in ("name", "scale", "units"):
            getattr(layer.events, event).connect(self._on_described)
        if isinstance(layer, Labels):
            layer.events.paint.connect(self._on_painted)
            layer.events.data.connect(self._on_painted)
            watch_undo(layer, self._on_undone)
        layers = users_layers(self._viewer)
        known = any(entry.layer == layer for entry in self.entries)
        replaced = any(other.metadata.get(STANDS_FOR) == layer.unique_id for other in layers)
        if known or replaced or not holds_mask(layer):
            return
        added = [entry for entry in layer_entries(layer) if not self._recognise(entry)]
        self.entries += added
        # An Image with the shape of a Labels layer is more likely its raw image, however clean it looks.
        labelled = [voxels(o).shape for o in layers if isinstance(o, Labels) and STANDS_FOR not in o.metadata]
        for entry in self.entries if isinstance(layer, Labels) else added:
            if isinstance(entry.origin, Image) and not entry.worm and voxels(entry.origin).shape in labelled:
                entry.chosen = False

    def _recognise(self, new: Entry) -> bool:
        """Give a new layer to the worm of the result that has no layer and was measured in just that mask."""
        for entry in self.entries:
            source = entry.worm.source if entry.worm and not (entry.layer or entry.origin) else None
            if source and is_quick(source) and new.holds(source):
                entry.move_to(new)
                self.recognised.emit(entry)
                return True
        return False

    def _let_go(self, layer: Layer) -> None:
        layer.events.disconnect(self)
        if isinstance(layer, Labels):
            unwatch_undo(layer)

    def _on_removed(self, event: Any) -> None:
        if DRAWN not in event.value.metadata:
            self._let_go(event.value)
            self._drop(event.value)
            self.changed.emit()

    def _drop(self, layer: Layer) -> None:
        for entry in [entry for entry in self.entries if layer in (entry.layer, entry.origin)]:
            entry.lose(layer)
            if entry.deleted and not (entry.worm or entry.origin):
                self.entries.remove(entry)

    def _on_described(self) -> None:
        self.changed.emit()

    def _on_painted(self, event: Any) -> None:
        self._note_painting(event.source)
        self.changed.emit()

    def _on_undone(self, layer: Labels) -> None:
        for entry in self._note_painting(layer):
            if entry.worm and is_quick(entry.worm.source) and entry.fits():
                entry.outdated = ""
        self.changed.emit()

    def _note_painting(self, layer: Labels) -> list[Entry]:
        entries = [entry for entry in self.entries if entry.layer == layer]
        for entry in entries:
            entry.note_painting()
            if entry.worm:
                self.painted.emit()
        return entries
