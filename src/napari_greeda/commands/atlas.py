"""Make an atlas, from named specimens or from a result, to name the cells of new worms."""

import argparse
import sys

from napari_greeda.commands.flags import add_settings, given_settings
from napari_greeda.commands.progress_bar import show
from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings

_ONLY_FOR_MATCHING = ("atlas", "tissue", "trust_names", "method")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "paths",
        nargs="+",
        metavar="PATH",
        help="The folder of a saved result; or, with --named, tables, masks and folders of them.",
    )
    add("-o", "--output", required=True, metavar="FILE", help="The atlas file to write.")
    add(
        "--named",
        action="store_true",
        help="Fit to specimens that carry names: in a name column, or in a table named after each mask.",
    )
    add("--cross-validate", action="store_true", help="Report the accuracy to expect, for each cell too.")
    add("--anatomy", metavar="TABLE", help="The cells' tissue, lineage, partner and spelling, by name.")
    add("--credit", default="", metavar="TEXT", help="Whose specimens these are. It is kept in the atlas.")
    add("--images", nargs="+", action="extend", metavar="PATH", help="Raw images to measure --features in.")
    add("-q", "--quiet", action="store_true", help="Print only notes and errors.")
    add_settings(parser, without=_ONLY_FOR_MATCHING)


def run(args: argparse.Namespace) -> int:
    lines = _from_specimens(args) if args.named else _from_result(args)
    if not args.quiet:
        print(*lines, sep="\n")
    return 0


def _from_result(args: argparse.Namespace) -> list[str]:
    from napari_greeda.io.results.export import save_atlas
    from napari_greeda.io.results.saved import load

    if len(args.paths) > 1 or args.cross_validate or args.credit or args.images or given_settings(args):
        raise InputError(
            "An atlas of a result takes one folder, and no option but --anatomy. "
            "To fit one to named specimens, add --named."
        )
    try:
        result = load(args.paths[0])
    except InputError as error:
        raise InputError(f"{error} If these are named specimens, add --named.") from None
    save_atlas(result, args.output, anatomy=args.anatomy)
    return [_how_to_use(args.output, result.settings)]


def _from_specimens(args: argparse.Namespace) -> list[str]:
    from napari_greeda import api, atlas_job, job
    from napari_greeda.io.results.atlas_fit import check_atlas_output

    settings, inputs = Settings(**given_settings(args)), api.gather(args.paths, args.images)
    check_atlas_output(args.output, tuple(job.input_files(inputs)))
    options = {"anatomy": args.anatomy, "cross_validate": args.cross_validate, "credit": args.credit}
    fit = show(atlas_job.run(inputs, settings, **options), quiet=args.quiet)
    tables = fit.save(args.output)[1:]
    for note in fit.notes:
        print(f"Note: {note}", file=sys.stderr)
    return [*fit.summary, *(f"Wrote {table}." for table in tables), _how_to_use(args.output, settings)]


def _how_to_use(path: str, settings: Settings) -> str:
    features = f" --features {' '.join(settings.features)}" if settings.features else ""
    return f"Wrote {path}. Use it with: greeda match PATH... -o DIR --atlas {path}{features}"
