"""The `greeda` command. Each subcommand is a module of `commands`, which imports little until it runs."""

import argparse
import atexit
import gc
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import Any

import napari_greeda
from napari_greeda.core.errors import InputError

_COMMANDS = ("match", "view", "measure", "export", "compare", "atlas", "solve")
_INTERRUPTED = 130  # what a shell reports for Ctrl-C


class _Version(argparse.Action):
    """Looks the version up only when asked, since that is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(f"napari-greeda {napari_greeda.__version__}")
        parser.exit()


def build_parser(commands: Sequence[str] = _COMMANDS) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="greeda", description="Find which nucleus is which across worms.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    for name in commands:
        module = importlib.import_module(f"napari_greeda.commands.{name}")
        description = module.__doc__ or ""
        # Without abbreviations, a new flag can never break a script.
        subparser = subparsers.add_parser(
            name, help=description.partition("\n")[0], description=description, allow_abbrev=False
        )
        module.add_arguments(subparser)
        subparser.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 1 for input that cannot be used, 2 for wrong usage and 130 for Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a worm's name may not fit the console's code page
            stream.reconfigure(errors="backslashreplace")
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # the readers say what is wrong, in one sentence
    try:
        first = (sys.argv[1:] if arguments is None else arguments)[:1]
        parser = build_parser([name for name in first if name in _COMMANDS] or _COMMANDS)
        args = parser.parse_args(arguments)
        if args.command is None:
            parser.print_help()
            return 2
        if arguments is None and args.command != "view":
            # Imports and compiling make a great many objects. Sweeping them, and again at exit, is slow.
            gc.set_threshold(100_000)
            atexit.register(gc.freeze)
            # The matrices are small, and a linear algebra library's idle threads would spin on our cores.
            for library in ("OPENBLAS", "MKL"):
                os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        status = args.run(args)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        print("greeda: interrupted. No file is left half written.", file=sys.stderr, flush=True)
        if arguments is None:  # this is the program, whose exit would wait for threads that are compiling
            os._exit(_INTERRUPTED)
        return _INTERRUPTED
    except BrokenPipeError:  # as in `greeda match ... | head -1`; the files are written by now
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except MemoryError:
        problem = "There is not enough memory. Close other programs, or give fewer or smaller worms."
    except (InputError, OSError) as error:
        problem = str(error)
    print(f"greeda: error: {problem}", file=sys.stderr)
    return 1
