"""The layers of the straightened view: one for all masks, and one for each channel of the raw images."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from napari.utils.colormaps import CyclicLabelColormap
from qtpy.QtCore import QObject

from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import WormMatch
from napari_greeda.matching.straight_frame import StraightFrame, straight_frame
from napari_greeda.ui.canvas.layout import StraightLayout
from napari_greeda.ui.canvas.own_layers import OwnLayers
from napari_greeda.ui.canvas.pacing import Turns
from napari_greeda.ui.canvas.straight.montage import Montage
from napari_greeda.ui.canvas.straight.resampler import Resampler
from napari_greeda.ui.canvas.straight.sources import Source, image_sources, mask_source
from napari_greeda.ui.controls import timer
from napari_greeda.ui.images import Images
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Nucleus, Session

NUCLEI = "Straightened"
_MOST_STRIPS, _MOST_NUCLEI = 40, 60_000  # napari recolours 16-bit labels quickly
_VOXELS, _VOXELS_A_STRIP = 6e7, 1.2e7
_LONGEST = 2000  # voxels along an axis of a volume that any graphics card takes


class StraightView(QObject):
    def __init__(self, session: Session, cohort: Cohort, images: Images, layers: OwnLayers) -> None:
        super().__init__(session)
        self._session, self._cohort, self._images, self._layers = session, cohort, images, layers
        self.layout: StraightLayout | None = None
        self.ids: dict[str, np.ndarray] = {}  # by worm: the value of each nucleus in the layer
        self._sources: dict[str, dict[str, Source]] = {}  # by layer and worm
        self._colours: tuple[bytes, Any] = b"", None  # what was asked for, and the colormap that shows it
        self._unscaled: set[str] = set()  # the layers whose contrast waits for their first strip
        self.resampler = Resampler(self)
        self._redraw = timer(self, self.draw, 250)
        self.resampler.arrived.connect(self._on_arrived)
        self.resampler.failed.connect(self._on_failed)

    @property
    def labels(self) -> Labels | None:
        return self._layers.get(NUCLEI)

    @property
    def layers(self) -> list[Layer]:
        return [layer for name in self._sources if (layer := self._layers.get(name))]

    def close(self) -> None:
        self._redraw.stop()
        self.resampler.close()

    def forget(self) -> None:
        """There is a new result, in a frame of its own."""
        self.layout, self._sources = None, {name: {} for name in self._sources}
        self.resampler.want({})
        self.resampler.keep(())

    def lay_out(self, reference: WormMatch | None) -> StraightLayout:
        """A strip for the atlas and for as many worms as fit, those with an open mask before the others."""
        result, masks = self._session.result, self._cohort.masks
        present = [match for match in result.matches if match.worm.name not in self._cohort.gone]
        first = sorted(present or result.matches, key=lambda match: match.worm.name not in masks)
        fitting = np.searchsorted(np.cumsum([len(match.worm) for match in first]), _MOST_NUCLEI)
        chosen = first[: min(max(int(fitting), 1), _MOST_STRIPS)]
        if len(chosen) < len(first):
            more = "Show Points for all, or open another in the Worms tab."
            self._session.say(f"{len(chosen)} of the {len(first)} worms are straightened. {more}")
        worms = [match for match in result.matches if match in chosen]
        frame = self.layout.frame if self.layout else _frame(result, len(worms) + 1)
        self.layout = StraightLayout([*filter(None, [reference]), *worms], frame)
        # The atlas is numbered last, so that the worms' strips stay good with it and without.
        numbered = [*worms, *filter(None, [reference])]
        ends = np.cumsum([len(match.worm) for match in numbered])
        ids = np.arange(1, ends[-1] + 1, dtype=np.uint16 if ends[-1] < 2**16 else np.uint32)
        self.ids = dict(zip((match.worm.name for match in numbered), np.split(ids, ends[:-1]), strict=True))
        return self.layout

    def build(self) -> Turns:
        """Make the layers fit the layout, and the masks and images as they are now."""
        assert self.layout
        matches, frame, entries = self.layout.matches, self.layout.frame, self._cohort.matched
        channels = image_sources(matches, self._images, frame)
        sources = {f"{NUCLEI} {channel}": by_worm for channel, by_worm in channels.items()}
        sources[NUCLEI] = {
            name: mask_source(self._session.result, match, entries.get(name), frame, self.ids[name])
            for name, match in matches.items()
        }
        self._layers.remove(*self._sources.keys() - sources.keys())
        self.resampler.keep({source.key for own in sources.values() for source in own.values()})
        self._sources = {name: {} for name in sources}  # nothing is drawn until all layers fit
        for name, own in sources.items():
            yield
            kind = np.result_type(*(source.dtype for source in own.values()))
            data = Montage(frame.shape, len(matches), kind)
            make = partial(Labels, data) if name == NUCLEI else self._image(name, data, list(own.values()))
            layer = self._layers.ensure(name, data.ndim, make, below=NUCLEI)
            corner, scale = self.layout.bounds()[0, -data.ndim :], np.full(data.ndim, frame.step)
            if (layer.data.shape, layer.data.dtype) != (data.shape, kind):
                layer.data = data
            if not np.allclose([layer.translate, layer.scale], [corner, scale]):
                layer.translate, layer.scale = corner, scale
        self._sources = sources
        self.draw()

    def ask_for(self, worms: Sequence[str]) -> None:
        """Resample these worms, in this order, for the layers that are visible."""
        shown = [own for name, own in reversed(self._sources.items()) if self._layers.shows(name)]
        self.resampler.want(
            {own[worm].key: own[worm].work for own in shown for worm in worms if worm in own and self.layout}
        )

    def draw(self) -> None:
        """Put the strips that are ready into the layers, each at the depth that the layout gives it."""
        self._redraw.stop()
        if self.layout is None:
            return
        shifts, done = self.layout.shifts(), self.resampler.done
        for name, own in self._sources.items():
            layer = self._layers.get(name)
            strips = [done.get(own[worm].key) if worm in own else None for worm in self.layout.matches]
            if not own or layer is None or (shifts == layer.data.shifts and _same(strips, layer.data.strips)):
                continue
            layer.data.strips, layer.data.shifts = strips, shifts
            if name in self._unscaled and (ready := [strip for strip in strips if strip is not None]):
                self._unscaled.remove(name)
                _scale_to(layer, ready[0])
            layer.refresh(extent=False, thumbnail=not self.resampler.busy and not any(shifts))

    def colour(self, colours: dict[str, np.ndarray]) -> None:
        """Give each nucleus its colour, which is (n, 4) for each worm."""
        table = np.concatenate([np.zeros((1, 4)), *(colours[name] for name in self.ids)], dtype=np.float32)
        asked, colormap = self._colours
        if (layer := self.labels) and (table.tobytes() != asked or layer.colormap is not colormap):
            layer.colormap = CyclicLabelColormap(colors=table)
            self._colours = table.tobytes(), layer.colormap

    def nucleus(self, value: int) -> Nucleus:
        """The nucleus that has this value in the layer."""
        assert self.layout
        name = next(name for name, ids in self.ids.items() if value <= ids[-1])
        return Nucleus(name, int(self.layout.matches[name].worm.labels[value - int(self.ids[name][0])]))

    def _on_arrived(self) -> None:
        if not self.resampler.busy:
            self.draw()
        elif self._layers.sliced and not self._redraw.isActive():  # a whole volume is slow to send again
            self._redraw.start()

    def _on_failed(self, error: Exception) -> None:
        self._session.say(f"A worm could not be straightened, and is left blank. {error}", problem=True)

    def _image(self, name: str, data: Montage, sources: list[Source]) -> Callable[..., Image]:
        """Makes a channel's layer, which looks like the user's own. One of mere files starts hidden."""

        def make(**shared: Any) -> Image:
            own = [source.layer for source in sources if source.layer]
            look: dict[str, Any] = {"contrast_limits": (0, 1), "visible": False}
            if own:
                limits = np.array([layer.contrast_limits for layer in own])
                look = {"colormap": own[0].colormap, "gamma": own[0].gamma}
                look["contrast_limits"] = limits.min(), limits.max()
                look["visible"] = any(map(self._layers.wanted, own))
            else:
                self._unscaled.add(name)
            return Image(data, rgb=False, blending="additive", **look, **shared)

        return make


def _frame(result: Result, strips: int) -> StraightFrame:
    frame = straight_frame(result, most_voxels=min(_VOXELS_A_STRIP, _VOXELS / strips))
    excess = max(frame.shape[1] * strips, frame.shape[2]) / _LONGEST
    if excess > 1 and frame.shape[0] > 1:
        return straight_frame(result, most_voxels=np.prod(frame.shape) / excess**3)
    return frame


def _same(first: Sequence[Any], second: Sequence[Any]) -> bool:
    return list(map(id, first)) == list(map(id, second))


def _scale_to(layer: Image, strip: np.ndarray) -> None:
    values = strip[np.isfinite(strip)]
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    layer.contrast_limits_range = low, max(2 * high, low + 1e-6)
    layer.contrast_limits = low, max(high, low + 1e-6)
