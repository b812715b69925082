"""The further measurements that `Settings.features` asks to compare."""

from collections.abc import Sequence
from dataclasses import replace

from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm


def with_features(worm: Worm, features: Sequence[str]) -> Worm:
    """Make sure that a worm has each feature, under that very spelling."""
    if not features:
        return worm
    measurements = dict(worm.measurements)
    for feature in features:
        if feature in measurements:
            continue
        spelt = [name for name in measurements if name.casefold() == feature.casefold()]
        if len(spelt) != 1:
            has = f"It has {listed([*measurements], 12)}." if measurements else "It has none."
            raise InputError(
                f"{worm.name} has no measurement called {feature!r} to compare. {has} A measurement is a "
                "column of numbers in a table, or a channel of the images given with a mask (--images)."
            )
        measurements[feature] = measurements.pop(spelt[0])
    return replace(worm, measurements=measurements)
