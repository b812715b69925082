"""The arguments of every command that starts from a saved result."""

import argparse


def add_result_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="The folder of a saved result.")
    parser.add_argument("--inputs", metavar="DIR", help="Where the masks are now, if they have moved.")
