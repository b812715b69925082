"""Export a saved result as cell-by-worm tables, statistics, and relabelled or straightened masks."""

import argparse

from napari_greeda.commands.progress_bar import show
from napari_greeda.commands.saved_result import add_result_arguments
from napari_greeda.core.wording import listed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="The folder to write to.")
    parser.add_argument(
        "--relabelled", action="store_true", help="Also copy each mask with its nuclei numbered by cell."
    )
    parser.add_argument(
        "--straightened",
        action="store_true",
        help="Also resample each mask, numbered by cell, and its raw images into one straight grid.",
    )
    parser.add_argument(
        "--images",
        nargs="+",
        metavar="PATH",
        help="The raw images to straighten, named after the worms (default: those that were measured).",
    )
    parser.add_argument(
        "--min-confidence",
        type=float,
        default=0.0,
        metavar="P",
        help="Leave matches less sure than this out of everything but nuclei.csv (default: 0).",
    )


def run(args: argparse.Namespace) -> int:
    from napari_greeda.io.masks.matched_masks import has_mask
    from napari_greeda.io.results.export import export_steps
    from napari_greeda.io.results.saved import load

    result = load(args.result, inputs=args.inputs)
    steps = export_steps(
        result,
        args.output,
        relabelled=args.relabelled,
        straightened=args.straightened,
        images=args.images,
        min_confidence=args.min_confidence,
    )
    paths = show(steps)
    tables = [path.name for path in paths if path.suffix == ".csv"]
    print(f"Wrote {', '.join(tables)} to {args.output}.")
    for kind, what in (("relabelled", "relabelled masks"), ("straightened", "straightened masks and images")):
        if written := [path for path in paths if path.suffix == ".tif" and path.parent.name == kind]:
            print(f"Wrote {len(written)} {what} to {written[0].parent}.")
    lacking = [match.worm.name for match in result.matches if not has_mask(match.worm, {})]
    if lacking and (args.relabelled or args.straightened):
        print(f"These were not read from mask files, and so have none: {listed(lacking)}.")
    return 0
