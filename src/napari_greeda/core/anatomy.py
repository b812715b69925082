"""What is known of a cell beyond its name, and choosing cells by their tissue."""

import re
from collections.abc import Iterable, Sequence

from napari_greeda.core.errors import InputError

# The facts that have a meaning to the program. A user's table may add others.
FACTS = ("spelling", "tissue", "lineage", "partner", "term", "wormbase")


def tissues_in(anatomy: Iterable[dict[str, str]]) -> tuple[str, ...]:
    return tuple(sorted({facts["tissue"] for facts in anatomy if "tissue" in facts}, key=str.casefold))


def choose_tissues(wanted: Sequence[str], known: Sequence[str], atlas: str) -> tuple[str, ...]:
    """The tissues that the user means: one by its full name, or all whose names hold the given words."""
    if not known:
        raise InputError(
            f"The atlas {atlas} does not know its cells' tissues. Match without a tissue, or make the atlas "
            "again with a table that has the columns name and tissue (--anatomy)."
        )
    chosen: list[str] = []
    for text in wanted:
        words = _stems(text)
        found = [tissue for tissue in known if tissue.casefold() == text.strip().casefold()] or [
            tissue
            for tissue in known
            if words and all(any(own.startswith(word) for own in _stems(tissue)) for word in words)
        ]
        if not found:
            raise InputError(f"The atlas {atlas} has no tissue {text!r}. It has: {', '.join(known)}.")
        chosen += found
    return tuple(dict.fromkeys(chosen))


def _stems(text: str) -> list[str]:
    """Words without the endings in which "neurons", "intestine" and "hypodermis" differ from a tissue's."""
    words = re.findall(r"[^\W_]+", text.casefold())
    return [re.sub(r"(?<=\w{3})(eal|al|is|es|e|s|x)$", "", word) for word in words]
