"""The flags with which a user helps to find a worm's pose."""

from __future__ import annotations

import argparse
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from napari_greeda.core.errors import InputError
from napari_greeda.core.hints import Hint

if TYPE_CHECKING:
    from napari_greeda.core.result import Result

_FLAGS: dict[str, tuple[dict[str, Any], str]] = {
    "mirrored": ({"mirrored": True}, "These worms' z axis is reversed."),
    "not_mirrored": ({"mirrored": False}, "These worms' z axis is not reversed."),
    "whole": ({"whole": True}, "Each of these files holds one animal, and is not to be split."),
}


def add_hints(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "help with a worm that was not found", "It is saved with the result."
    ).add_argument
    add(
        "--midline",
        nargs="+",
        action="append",
        default=[],
        metavar=("WORM", "Z,Y,X"),
        help="A few points from nose to tail, in the units of matches.csv, or a table of them such as "
        "an export's midlines.csv.",
    )
    add(
        "--assign",
        nargs="+",
        action="append",
        default=[],
        metavar=("WORM", "LABEL=CELL"),
        help="With --previous, give nuclei to cells, by name or number, or to none. Five can rescue a worm.",
    )
    helps = {name: text for name, (_, text) in _FLAGS.items()}
    helps["forget_hints"] = "Drop the midline, mirroring and --whole that --previous has for these worms."
    for name, text in helps.items():
        add("--" + name.replace("_", "-"), nargs="+", action="extend", default=[], metavar="WORM", help=text)


def given_hints(args: argparse.Namespace, earlier: Mapping[str, Hint]) -> dict[str, Hint]:
    """The hint of each worm that the command line names: the earlier one, with what is said now."""
    if both := [worm for worm in args.mirrored if worm in args.not_mirrored]:
        raise InputError(f"{both[0]} is given as both --mirrored and --not-mirrored. Choose one.")
    changes = [(worm, change) for name, (change, _) in _FLAGS.items() for worm in getattr(args, name)]
    changes += [(worm, {"midline": _midline(worm, rest)}) for worm, *rest in args.midline]
    hints = dict.fromkeys(args.forget_hints, Hint())
    for worm, change in changes:
        try:
            hints[worm] = replace(hints.get(worm, earlier.get(worm, Hint())), **change)
        except InputError as error:
            raise InputError(f"--midline {worm}: {error}") from None
    return hints


def assign_given(args: argparse.Namespace, previous: Result | None) -> None:
    """Make the edits of `--assign`, which pin their nuclei."""
    for worm, *pairs in args.assign:
        if previous is None:
            raise InputError(
                "--assign corrects a saved result: give it with --previous. "
                "At a first match, use --names-from with --trust-names."
            )
        for pair in pairs or [""]:
            label, _, cell = pair.partition("=")
            if not (label.removeprefix("-").isdecimal() and cell):
                raise InputError(
                    f"--assign {worm} needs nuclei as LABEL=CELL, such as 12=AVAL, not {pair!r}."
                )
            if cell == "none":
                previous.unmatch(worm, int(label))
            else:
                previous.assign(worm, int(label), int(cell) if cell.isdecimal() else cell)


def _midline(worm: str, words: list[str]) -> list[list[Any]]:
    from napari_greeda.io.tables.midlines import read_midline

    if not words:
        raise InputError(f"--midline {worm} needs the worm's name and then its points, or a table of them.")
    if len(words) == 1 and (os.path.exists(words[0]) or "," not in words[0]):
        return read_midline(words[0], worm)
    return [point.split(",") for word in words for point in word.split()]
