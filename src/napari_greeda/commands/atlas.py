"""Save a result as an atlas, to match new worms to it without solving the old ones again."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="The folder of a saved result.")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="The atlas file to write.")


def run(args: argparse.Namespace) -> int:
    from napari_greeda.io.results.export import save_atlas
    from napari_greeda.io.results.saved import load

    save_atlas(load(args.result), args.output)
    print(f"Wrote {args.output}. Use it with: greeda match PATH... -o DIR --atlas {args.output}")
    return 0
