"""Matching from Python."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

from napari_greeda import atlas_job, job
from napari_greeda.core.errors import InputError
from napari_greeda.core.hints import Hint, file_of
from napari_greeda.core.progress import finish
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.arrays import as_inputs
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.pairing import DEFAULT_CHANNEL, find_images
from napari_greeda.io.results.atlas_fit import AtlasFit
from napari_greeda.io.results.reading_again import inputs_of


def match(
    worms: Any = None,
    settings: Settings | None = None,
    *,
    images: Any = None,
    previous: Result | None = None,
    progress: Callable[[str, float], object] | None = None,
    hints: Mapping[str, Hint] | None = None,
    **options: Any,
) -> Result:
    """Find which nucleus is which across worms.

    Parameters
    ----------
    worms
        A folder, a list of worms, or a dict of worms by name. A worm is the path of a mask or a table, a
        label array, an (n, 3) array of z, y, x coordinates, or a DataFrame. By default, those of `previous`.
    settings
        How to match. By default, the settings of `previous`, or else `Settings()`.
    images
        Raw images to measure in each nucleus: files or folders named after the worms, or
        `{worm: {channel: array or path}}`.
    previous
        A result to start from. Its edits, cell numbers and hand-given names are kept.
    progress
        Called with the stage and the finished share of the work, from 0 to 1. It may raise to cancel.
    hints
        Help with the pose of some worms, as `{worm: Hint(...)}`. Each replaces what `previous` has for it.
    **options
        Any field of `Settings`, such as `atlas="l1"` or `seed=1`. They override `settings`.

    Raises
    ------
    InputError
        If the input cannot be used. The message names the file, the cause and the way out.
    """
    if not isinstance(previous, Result | None):
        raise TypeError("previous must be a Result. To open a saved one, use load().")
    settings = _settings("match", previous.settings if previous and settings is None else settings, options)
    if worms is None:
        worms = inputs_of(previous) if previous else []
    return finish(job.run(gather(worms, images), settings, previous=previous, hints=hints), progress)


def fit_atlas(
    specimens: Any,
    settings: Settings | None = None,
    *,
    images: Any = None,
    anatomy: str | os.PathLike | None = None,
    cross_validate: bool = False,
    credit: str = "",
    progress: Callable[[str, float], object] | None = None,
    **options: Any,
) -> AtlasFit:
    """Fit an atlas to specimens that carry names. Print what is returned, and `save` it to match with it.

    Parameters
    ----------
    specimens
        As the worms of `match`: tables with a name column, or masks with a table of names beside each.
    anatomy
        A table of the cells' tissues and other facts, by name.
    cross_validate
        Name every specimen from an atlas of the others, to report the accuracy to expect.
    credit
        Whose specimens these are. It is kept in the atlas.
    settings, images, progress, **options
        As in `match`. `features=["red", "green"]` makes those measurements part of the atlas.
    """
    inputs, settings = gather(specimens, images), _settings("fit_atlas", settings, options)
    steps = atlas_job.run(inputs, settings, anatomy=anatomy, cross_validate=cross_validate, credit=credit)
    return finish(steps, progress)


def _settings(function: str, settings: Settings | None, options: dict[str, Any]) -> Settings:
    if not isinstance(settings, Settings | None):
        raise TypeError("settings must be a Settings. Give several worms as one list.")
    known = [setting.name for setting in fields(Settings)]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"{function}() has no option {unknown[0]!r}. The options are {', '.join(known)}.")
    return replace(settings or Settings(), **options)


def gather(worms: Any, images: Any) -> list[Input | Worm]:
    """The worms as inputs, each with its images."""
    if images is None:
        return as_inputs(worms)
    if isinstance(images, Mapping):
        inputs = as_inputs(worms)
        paired: dict[str, dict[str, Any]] = {}
        files = {given.name for given in inputs}
        for name, one in images.items():  # an image is measured in every animal of its mask
            channels = one if isinstance(one, Mapping) else {DEFAULT_CHANNEL: one}
            paired.setdefault(file_of(str(name), files), {}).update(channels)
    else:
        paths = _paths(images)
        inputs = as_inputs(worms, exclude=paths)
        masks = [given.address for given in inputs if isinstance(given, Input)]
        paired = {**find_images([given.name for given in inputs], paths, exclude=masks)}
    names = [given.name for given in inputs]
    if strangers := [name for name in paired if name not in names]:
        raise InputError(f"There are images for {listed(strangers)}, but the worms are {listed(names)}.")
    return [
        replace(given, images=paired[given.name])
        if isinstance(given, Input) and given.name in paired
        else given
        for given in inputs
    ]


def _paths(images: Any) -> list[str | os.PathLike]:
    paths = list(images) if isinstance(images, Iterable) and not isinstance(images, str) else [images]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("images must be files or folders, or arrays given as {worm: {channel: array}}.")
    return paths
