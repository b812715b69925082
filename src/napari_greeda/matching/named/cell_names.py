"""From the names that specimens carry to numbered cells."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import UNMATCHED


class Disagreement(NamedTuple):
    """A name that the atlas does not take at its word; or, without a label, a whole specimen."""

    worm: str
    label: int | None
    name: str
    problem: str
    looks_like: str = ""


def number_names(worms: Sequence[Worm]) -> tuple[dict[int, str], list[np.ndarray]]:
    """Each cell's commonest spelling, and for each worm the cell of every row.

    Letter case is ignored, except between names that most worms keep apart, as ascidians' a7.1 and A7.1.
    """
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    having, telling_apart = Counter[str](), Counter[str]()
    for worm in worms:
        forms = Counter(name.casefold() for name in set(worm.given_names.values()))
        having.update(forms.keys())
        telling_apart.update(form for form, count in forms.items() if count > 1)

    def key(name: str) -> str:
        form = name.casefold()
        return name if telling_apart[form] > having[form] / 2 else form

    for worm in worms:
        for name in filter(None, worm.given_names.values()):
            spellings[key(name)][name] += 1
    numbers = {form: number for number, form in enumerate(sorted(spellings), 1)}
    names = {numbers[form]: max(sorted(votes), key=votes.__getitem__) for form, votes in spellings.items()}
    cells = [
        np.array(
            [numbers.get(key(worm.given_names.get(label, "")), UNMATCHED) for label in worm.labels.tolist()]
        )
        for worm in worms
    ]
    return names, cells
