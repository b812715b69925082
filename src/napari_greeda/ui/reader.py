"""Opens a saved result that is dropped on napari. Masks are left to napari's own reader."""

from collections.abc import Callable

from napari import current_viewer

from napari_greeda.core.errors import InputError
from napari_greeda.io.results.saved import is_saved


def get_reader(path: str | list[str]) -> Callable[[str], list[tuple[None]]] | None:
    return _read if isinstance(path, str) and is_saved(path) else None


def _read(path: str) -> list[tuple[None]]:
    from napari_greeda.ui.widget import dock  # slow to import, and napari may only be asking

    viewer = current_viewer()
    if viewer is None:
        raise InputError(f"{path} opens in a napari window. Without one, use napari_greeda.load.")
    dock(viewer).workflow.open([path])
    return [(None,)]  # napari's word for "read, and no layer to add": the widget adds its own
