"""Open masks, tables or a saved result in napari."""

import argparse
import os
import sys
from pathlib import Path

from napari_greeda.commands.flags import add_settings, given_settings
from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings

_DISPLAYS = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="*", type=Path, metavar="PATH", help="Masks, tables or folders, or one saved result.")
    add("--match", action="store_true", help="Start matching at once.")
    add("--images", nargs="+", type=Path, default=[], metavar="PATH", help="Raw images for the Measure tab.")
    add("--inputs", type=Path, metavar="DIR", help="Where a result's masks are now, if they have moved.")
    add_settings(parser)


def run(args: argparse.Namespace) -> int:
    settings = Settings(**given_settings(args))
    _check(args)
    if sys.platform == "linux" and not any(map(os.environ.get, _DISPLAYS)):
        raise InputError("There is no display to open napari on. `greeda match` works without one.")
    try:
        from napari_greeda.ui.launch import launch
    except ImportError as error:
        raise InputError(f"napari cannot start: {error}. If Qt is missing, run: pip install PyQt6") from error
    launch(args.paths, settings, images=args.images, inputs=args.inputs, match=args.match)
    return 0


def _check(args: argparse.Namespace) -> None:
    """Refuse what can be refused before the window takes its time to open."""
    from napari_greeda.io.cohort.folders import find_inputs
    from napari_greeda.io.results.saved import is_saved, load

    saved = next(filter(is_saved, args.paths), None)
    if saved and (len(args.paths) > 1 or args.match or given_settings(args)):
        raise InputError(f"{saved} is a saved result. Open it without other paths, settings or --match.")
    if args.inputs and not saved:
        raise InputError("--inputs goes with a saved result. Give masks as PATH instead.")
    if saved:
        load(saved, inputs=args.inputs)
    elif args.paths:
        find_inputs(args.paths)
    elif args.match or args.images:
        raise InputError("--match and --images need worms. Give their files or their folder.")
