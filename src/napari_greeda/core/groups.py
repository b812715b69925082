"""Groups of worms, such as strains or treatments, as their folders tell them."""

from pathlib import PurePath

from napari_greeda.core.result import Result


def groups_by_folder(result: Result) -> dict[str, str]:
    """By worm, the part of its folder's path that the other folders do not share.

    `control/masks/w1.tif` and `mutant/masks/w2.tif` give `control` and `mutant`. Files that all lie in one
    folder give no groups, and a folder for each file is taken for the worm's own, not for a group's.
    """
    files = {m.worm.name: PurePath(path) for m in result.matches if (path := m.worm.source.address)}
    folders = _distinct_parts({worm: file.parent.parts for worm, file in files.items()})
    if len(set(folders.values())) == len(set(files.values())):
        folders = _distinct_parts({worm: parts[:-1] for worm, parts in folders.items()})
    return {worm: "/".join(parts) or files[worm].parent.name for worm, parts in folders.items()}


def _distinct_parts(paths: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    """Without the start and the end that all have in common. Empty if that is all there is."""
    if len(set(paths.values())) < 2:
        return {}
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        while all(paths.values()) and len({parts[end] for parts in paths.values()}) == 1:
            paths = {worm: parts[rest] for worm, parts in paths.items()}
    return paths
