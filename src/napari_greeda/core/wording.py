"""Phrases that several messages share."""

from collections.abc import Sequence


def listed(items: Sequence[object], most: int = 5) -> str:
    """The first few of a list that may be long: "a, b, c and 7 more"."""
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
