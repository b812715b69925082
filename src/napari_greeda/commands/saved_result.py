"""The arguments of every command that starts from a saved result."""

import argparse


def add_result_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="the folder of a saved result")
    parser.add_argument("--inputs", metavar="DIR", help="where the masks are now, if they have moved")
