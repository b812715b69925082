"""What nuclei can be coloured by besides numbers: their worm's group, and their cell's anatomy."""

import re

import pandas as pd

from napari_greeda.core.result import Result

GROUP = "group"
_NOT_SHOWN = ("spelling", "wormbase")  # the cell's own colour, and its term, say the same
# The founder cells of C. elegans. AB makes most cells, so its descendants go by their first two divisions.
_FOUNDER = re.compile(r"AB[ap]?[lr]?|MS[ap]?|E|C|D|P\d|Z\d")


def kinds(result: Result) -> list[str]:
    """The categories that a result knows of."""
    facts = dict.fromkeys(fact for own in result.anatomy.values() for fact in own if fact not in _NOT_SHOWN)
    return [*facts, *[GROUP] * any(result.groups.values())]


def of_cells(result: Result, kind: str) -> dict[int, str]:
    """Each cell's category. A left and a right cell share theirs under "partner"."""
    found = {cell: facts[kind] for cell, facts in result.anatomy.items() if facts.get(kind)}
    if kind == "partner":
        return {cell: "/".join(sorted([result.names.get(cell, ""), other])) for cell, other in found.items()}
    if kind == "lineage":
        return {cell: m[0] if (m := _FOUNDER.match(text)) else text for cell, text in found.items()}
    return found


def of_nuclei(result: Result, table: pd.DataFrame, kind: str) -> pd.Series:
    """The category of each row of `Result.table()`, or "" for none."""
    values = table["worm"].map(result.groups) if kind == GROUP else table["cell"].map(of_cells(result, kind))
    return values.astype(object).where(values.notna(), "")
