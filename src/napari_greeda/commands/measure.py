"""Measure the intensity of raw images in each nucleus of a saved result."""

import argparse

from napari_greeda.commands.progress_bar import show
from napari_greeda.commands.saved_result import add_result_arguments
from napari_greeda.core.wording import listed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser)
    parser.add_argument(
        "images",
        nargs="+",
        metavar="IMAGE",
        help="An image named after its worm and its channel, such as worm1_gfp.tif, or a folder of them.",
    )


def run(args: argparse.Namespace) -> int:
    from napari_greeda.io.results.measuring import images_by_channel, measure_steps
    from napari_greeda.io.results.saved import check_output, load, save

    result = load(args.result, inputs=args.inputs)
    check_output(args.result, previous=result)
    images = images_by_channel(result, args.images)
    columns = show(measure_steps(result, images))
    folder = save(result, args.result).parent
    measured = sum(match.worm.file_name in images for match in result.matches)
    print(f"Measured {', '.join(columns)} in {measured} of {len(result.worms)} worms.")
    for column in columns:
        if lacking := [m.worm.name for m in result.matches if column not in m.worm.measurements]:
            print(f"No {column} image was found for {listed(lacking)}.")
    print(f"The values are in {folder / 'matches.csv'}. `greeda export` tabulates them by cell and worm.")
    return 0
