"""A command-line flag for each field of `Settings`."""

import argparse
import os
from dataclasses import Field, fields
from typing import Any

from napari_greeda.core.settings import Settings

# What a field's default cannot tell.
_SHAPES: dict[str, dict[str, Any]] = {
    "voxel_size": {"nargs": 3, "type": float, "metavar": ("Z", "Y", "X")},
    "atlas": {"metavar": "NAME|FILE"},
    "names_from": {"metavar": "WORM|FILE"},
    "features": {"metavar": "NAME"},
    "tissue": {"metavar": "NAME"},
    "columns": {"metavar": "ROLE=COLUMN"},
    "split_by": {"metavar": "COLUMN"},
    "threads": {"type": int, "metavar": "N"},
}


def add_settings(parser: argparse.ArgumentParser, without: tuple[str, ...] = ()) -> None:
    basic, advanced = parser.add_argument_group("settings"), parser.add_argument_group("advanced settings")
    for setting in (setting for setting in fields(Settings) if setting.name not in without):
        group = advanced if setting.metadata["advanced"] else basic
        group.add_argument("--" + setting.name.replace("_", "-"), default=argparse.SUPPRESS, **_flag(setting))


def given_settings(args: argparse.Namespace) -> dict[str, Any]:
    """Only the settings that the command line gives, by name."""
    given = {
        setting.name: getattr(args, setting.name) for setting in fields(Settings) if setting.name in args
    }
    return given | {"atlas": None} if given.get("atlas") == "none" and not os.path.isfile("none") else given


def _flag(setting: Field) -> dict[str, Any]:
    default, text = setting.default, setting.metadata["help"].replace("%", "%%")
    if isinstance(default, bool):
        return {
            "action": argparse.BooleanOptionalAction,
            "help": f"{text} Default: {'on' if default else 'off'}.",
        }
    flag: dict[str, Any] = {"help": text if default in (None, ()) else f"{text} Default: {default}."}
    if isinstance(default, tuple):
        flag |= {"nargs": "*", "action": "extend"}  # with no value, it clears that of --previous
    elif isinstance(default, int | float):
        flag |= {"type": type(default), "metavar": "N"}
    elif setting.metadata["choices"]:
        flag |= {"choices": setting.metadata["choices"]}
    return flag | _SHAPES.get(setting.name, {})
