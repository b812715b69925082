"""Find the cells that differ between groups of worms in a saved result."""

import argparse
import sys

from napari_greeda.commands.saved_result import add_result_arguments
from napari_greeda.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="The folder to write to.")
    parser.add_argument(
        "--groups",
        metavar="FILE|folders",
        help="A table with the columns worm and group, or the word folders for the folders that the worms "
        "lie in. The groups are saved with the result (default: those saved before).",
    )
    parser.add_argument(
        "--reference",
        metavar="GROUP",
        help="The group to compare the others with (default: one called control or the like, or the first).",
    )
    parser.add_argument(
        "--measurements",
        nargs="+",
        default=(),
        metavar="NAME",
        help="What to compare (default: every intensity, volume, position and presence).",
    )
    parser.add_argument(
        "--min-confidence",
        type=float,
        default=0.0,
        metavar="P",
        help="Leave out matches less sure than this (default: 0).",
    )
    parser.add_argument(
        "--background",
        nargs="?",
        type=float,
        const=True,
        default=False,
        metavar="LEVEL",
        help="Subtract each image's own background from its intensities, or this level from all.",
    )
    parser.add_argument(
        "--scale-to", metavar="CHANNEL", help="Divide the other intensities by this one, nucleus by nucleus."
    )
    parser.add_argument(
        "--plots", nargs="+", choices=("png", "svg"), default=(), help="Also save the plots in these formats."
    )
    parser.add_argument(
        "--cells",
        nargs="+",
        type=lambda cell: int(cell) if cell.isdecimal() else cell,
        default=(),
        metavar="CELL",
        help="Also plot the values of these cells, given by number or by name.",
    )


def run(args: argparse.Namespace) -> int:
    from napari_greeda.comparing.against_reference import compare
    from napari_greeda.io.results.saved import load, save

    result = load(args.result, inputs=args.inputs)
    before = dict(result.groups)
    comparison = compare(
        result,
        args.groups,
        args.reference,
        measurements=args.measurements,
        min_confidence=args.min_confidence,
        background=args.background,
        scale_to=args.scale_to,
    )
    table, *plots = comparison.save(args.output, plots=args.plots, cells=args.cells)
    notes, saved = list(comparison.notes), ""
    if result.groups != before:
        try:
            save(result, args.result)
            saved = f" The groups are saved with the result{', in place of its earlier ones' * bool(before)}."
        except InputError as error:  # a result that may only be read can still be compared
            notes.append(f"The groups are not saved with the result. {error}")
    sizes = ", ".join(f"{group} ({len(worms)})" for group, worms in comparison.groups.items())
    print(f"Groups, with their numbers of worms: {sizes}.", *comparison.summary(), sep="\n")
    print(f"Wrote {table}{f', and {len(plots)} plots in {plots[0].parent}' if plots else ''}.{saved}")
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
    return 0
