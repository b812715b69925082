"""Writing a plot as PNG or SVG."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from napari_greeda.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAKER = "napari-greeda"
_MAKER_KEYS = {"png": "Software", "svg": "Creator"}
FORMATS = tuple(_MAKER_KEYS)


def format_of(path: Path) -> str:
    form = path.suffix[1:].lower()
    if form not in FORMATS:
        raise InputError(f"{path.name} cannot be written: a plot is saved as png or svg.")
    return form


def check_figure_file(path: Path) -> None:
    """Refuse another format, and to write over a picture that is not one of ours."""
    format_of(path)
    if path.is_file():
        with path.open("rb") as file:
            if _MAKER.encode() not in file.read(2000):
                raise InputError(
                    f"{path} is not an earlier plot, and would be overwritten. Choose another folder."
                )


def write_figure(figure: Figure, path: Path, form: str) -> None:
    from matplotlib import rc_context

    with rc_context({"svg.fonttype": "none"}):  # text stays text, to be edited for a paper
        figure.savefig(path, format=form, dpi=200, metadata={_MAKER_KEYS[form]: _MAKER})
