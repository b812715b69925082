"""Export a saved result as cell-by-worm tables, statistics and relabelled masks."""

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
    steps = export_steps(result, args.output, relabelled=args.relabelled, min_confidence=args.min_confidence)
    paths = show(steps)
    tables = [path.name for path in paths if path.suffix == ".csv"]
    print(f"Wrote {', '.join(tables)} to {args.output}.")
    if args.relabelled:
        print(f"Wrote {len(paths) - len(tables)} relabelled masks to {paths[-1].parent}.")
        if lacking := [match.worm.name for match in result.matches if not has_mask(match.worm, {})]:
            print(f"These were not read from mask files, and so have none: {listed(lacking)}.")
    return 0
