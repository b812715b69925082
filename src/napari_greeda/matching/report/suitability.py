"""What is to be said of a cohort as a whole: whether it suits its atlas, and can tell left from right."""

from collections.abc import Sequence

import numpy as np

from napari_greeda.core.settings import Settings
from napari_greeda.core.wording import listed
from napari_greeda.core.worm_match import WormMatch
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.state import Member

SUITED = 0.7  # of the quality that the atlas's own specimens reach
UNTRIED = 0.8  # that quality, for an atlas that was never tried on named specimens


def atlas_notes(atlas: Atlas, matches: Sequence[WormMatch], settings: Settings) -> list[str]:
    """Whether the specimens suit the atlas, and how their features were compared with its own."""
    notes, features, paired = [], settings.features, atlas.pair_features(settings.features)
    pairs = [(name, atlas.features[own]) for name, own in zip(features, paired, strict=True) if own >= 0]
    if any(name.casefold() != own.casefold() for name, own in pairs):
        taken = ", ".join(f"{name} as {own}" for name, own in pairs)
        notes.append(f"The features were paired with the atlas's in their order: {taken}.")
    if unknown := [name for name, own in zip(features, paired, strict=True) if own < 0]:
        has = f"It has {listed(atlas.features)}." if atlas.features else "It has no features."
        notes.append(f"The atlas does not know {listed(unknown)}, which had no part in the match. {has}")
    if atlas.features and not pairs:
        notes.append(
            f"The atlas also knows {listed(atlas.features)}. If you have them, give them as the features "
            f"(--features {' '.join(atlas.features)}): more names will be right."
        )
    quality = float(np.median([match.quality for match in matches]))
    usual = atlas.calibration.quality if atlas.calibration else UNTRIED
    if quality < SUITED * usual * (SUITED if atlas.features and not pairs else 1):
        nuclei = np.median([len(match.worm) for match in matches])
        notes.insert(
            0,
            f"The specimens do not suit the atlas {settings.atlas}, so do not rely on their names: about "
            f"{quality:.0%} may be right, where {usual:.0%} is usual. They have about {nuclei:.0f} nuclei, "
            f"and it expects {atlas.statistics.presence.sum():.0f}. Check their stage, part of the body and "
            f"voxel size{', and the order of the features' if pairs else ''}, or match without the atlas.",
        )
    return notes


def symmetry_notes(matches: Sequence[WormMatch], members: Sequence[Member]) -> list[str]:
    names = [match.worm.name for match, member in zip(matches, members, strict=True) if member.symmetric]
    if not names:
        return []
    return [
        f"Left and right cannot be told in {listed(names, 3)}: the mirror image fits about as well, so each "
        "was taken as imaged. If a stack's z axis is reversed, say that it is mirrored, or its left and "
        "right cells are exchanged."
    ]
