"""What each strip is resampled from: a worm's mask, and each channel of its raw images."""

import os
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image

from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import WormMatch
from napari_greeda.io.masks.matched_masks import has_mask, matched_mask
from napari_greeda.io.masks.straightening import Straightener, as_balls, channel_types, channels_of
from napari_greeda.matching.straight_frame import StraightFrame
from napari_greeda.ui.canvas.straight.resampler import Work
from napari_greeda.ui.images import Images
from napari_greeda.ui.layers import voxels
from napari_greeda.ui.roster import Entry


class Source(NamedTuple):
    key: Hashable  # changes whenever the strip would
    work: Work
    dtype: np.dtype
    layer: Image | None = None  # the user's, whose look a channel takes over


def mask_source(
    result: Result, match: WormMatch, entry: Entry | None, frame: StraightFrame, ids: np.ndarray
) -> Source:
    """A worm's nuclei, each numbered by its entry in `ids`. They are balls if it has no mask."""
    data = voxels(entry.layer) if entry and entry.layer else None

    def work() -> np.ndarray:
        mask = None if data is None else np.asarray(data)
        if mask is None and entry and not entry.outdated and has_mask(match.worm, {}):
            whole = result.whole_files()[match.worm.file_name]
            mask = matched_mask(whole, {}, label_binary=result.settings.label_binary)
        if mask is None:
            rows = as_balls(frame.points(match), match.worm.volumes, frame)
        else:
            rows = Straightener(match, frame).nuclei(mask)
        return np.insert(ids, 0, 0)[rows]

    return Source((frame, match, int(ids[0]), id(data), entry and entry.revision), work, ids.dtype)


def image_sources(
    matches: Mapping[str, WormMatch], images: Images, frame: StraightFrame
) -> dict[str, dict[str, Source]]:
    """By channel and worm. An image that cannot be opened is left out; Measure says what is wrong with it."""

    def work(match: WormMatch, image: Any, name: str, channel: str) -> np.ndarray:
        return Straightener(match, frame).image(channels_of(image, name, match.worm)[channel])

    layers = {id(voxels(pair.image)): pair.image for pair in images.pairs()}
    found: dict[str, dict[str, Source]] = {}
    for worm, own in images.by_worm().items():
        match = matches.get(worm)
        for name, image in own.items() if match and match.worm.source.kind == "mask" else ():
            assert match
            known = os.fspath(image) if isinstance(image, str | os.PathLike) else id(image)
            with suppress(InputError):
                for channel, dtype in channel_types(image, name, match.worm).items():
                    job = partial(work, match, image, name, channel)
                    source = Source((frame, match, known, channel), job, dtype, layers.get(id(image)))
                    found.setdefault(channel, {})[worm] = source
    return found
