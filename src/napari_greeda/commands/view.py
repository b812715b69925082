"""Open masks, tables or a saved result in napari."""

import argparse
import os
import sys
from pathlib import Path

from napari_greeda.commands.flags import add_settings, given_settings
from napari_greeda.matching.errors import InputError
from napari_greeda.matching.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="*", type=Path, metavar="PATH", help="masks, tables or folders, or one saved result"
    )
    parser.add_argument("--match", action="store_true", help="start matching at once")
    add_settings(parser)


def run(args: argparse.Namespace) -> int:
    from napari_greeda.io.folders import find_inputs
    from napari_greeda.io.saved import is_saved

    # Whatever can be refused is refused here, before the window takes its time to open.
    settings = Settings(**given_settings(args))
    saved = [path for path in args.paths if is_saved(path)]
    if saved and len(args.paths) > 1:
        raise InputError(f"{saved[0]} is a saved result. Open it on its own, and add worms in the widget.")
    if saved and given_settings(args):
        raise InputError(f"{saved[0]} is a saved result, and opens with its own settings. Leave them out.")
    if args.match and (saved or not args.paths):
        raise InputError("--match needs masks or tables. Give their files or their folder.")
    if args.paths and not saved:
        find_inputs(args.paths)
    if sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        raise InputError("There is no display to open napari on. `greeda match` works without one.")

    try:
        from napari_greeda.ui.launch import launch
    except ImportError as error:
        raise InputError(f"napari cannot start: {error}. If Qt is missing, run: pip install PyQt6") from error
    launch(args.paths, settings, match=args.match)
    return 0
