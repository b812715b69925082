"""A table of what is known of each named cell: its tissue, lineage, partner and so on."""

from pathlib import Path

from napari_greeda.core.anatomy import FACTS
from napari_greeda.core.errors import InputError
from napari_greeda.io.atomic import PathLike
from napari_greeda.io.tables.formats.text import read_rows
from napari_greeda.io.tables.layout import columns, numbers

_UNKNOWN = numbers.MISSING - {"none"}  # which may well be a tissue
_HEADINGS = {
    "wbbt": "wormbase",
    "wormbase id": "wormbase",
    "wormbase term": "term",
    "cell name": "name",
    "cell type": "tissue",
    "left right partner": "partner",
}


def read_anatomy(path: PathLike) -> dict[str, dict[str, str]]:
    """The facts of each cell, by its casefolded name. They include its `name`, and may its number, `cell`."""
    if not Path(path).is_file():
        raise InputError(f"There is no anatomy table {path}. Give a table with the columns name and tissue.")
    rows = read_rows(Path(path), lambda header: "name" in map(_fact, header), "the column name")
    headings = [_fact(heading) for heading in rows.header]
    if not set(headings) & {*FACTS, "cell"}:
        raise InputError(f"{path} says nothing of its cells. Add one of the columns {', '.join(FACTS)}.")
    table: dict[str, dict[str, str]] = {}
    taken: set[int] = set()
    for index, row in enumerate(rows.cells):
        facts = {
            fact: " ".join(text.split())
            for fact, text in zip(headings, row, strict=True)
            if text.lower() not in _UNKNOWN and fact in (*FACTS, "name", "cell")
        }
        if "name" not in facts:
            continue
        if number := numbers.whole(facts.get("cell", "")):
            facts["cell"] = str(number)
        key = facts["name"].casefold()
        if facts.get("term", "").casefold() == key:
            facts.setdefault("spelling", facts["term"])
        if key in table:
            if table[key] != facts:
                raise InputError(f"{rows.at(index)} describes {facts['name']} a second time. Keep one row.")
            continue
        if "cell" in facts:
            if number is None or not 0 < number < 10**9 or number in taken:
                raise InputError(
                    f"{rows.at(index)}: the column cell must give each cell a number of its own, from 1, "
                    f"not {facts['cell']!r}. Correct it, or remove the column."
                )
            taken.add(number)
        table[key] = facts
    if not table:
        raise InputError(f"{path} names no cell: its column name is empty. Fill it in.")
    tissues = columns.one_spelling([facts["tissue"] for facts in table.values() if "tissue" in facts])
    for facts in table.values():
        if "tissue" in facts:
            facts["tissue"] = tissues[facts["tissue"]]
    return table


def _fact(heading: str) -> str:
    words = " ".join(heading.casefold().replace("_", " ").replace("-", " ").split())
    return _HEADINGS.get(words, words)
