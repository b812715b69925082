"""What the user has said of a worm, though each match may split its file otherwise and so rename it."""

from dataclasses import replace
from typing import Any

from napari_greeda.core.hints import Hint, file_of
from napari_greeda.core.result import Result
from napari_greeda.core.worm import Worm


def hint_of(result: Result, worm: Worm) -> Hint:
    """Its own hint, filled up from those of its file that no present worm answers to."""
    names = [worm.name, *(name for name in _names(result, worm) if name not in result.worms)]
    hints = [result.hints[name] for name in names if name in result.hints]
    return Hint(
        next((hint.midline for hint in hints if hint.midline), ()),
        next((hint.mirrored for hint in hints if hint.mirrored is not None), None),
        any(hint.whole for hint in hints),
    )


def tell(result: Result, worm: Worm, **said: Any) -> None:
    """Change fields of a worm's hint, and leave none of its file that the user could not see."""
    hint = replace(hint_of(result, worm), **said)
    hints = {worm.file_name if hint.whole else worm.name: hint}
    if not hint.whole:
        for other in [match.worm.name for match in result.matches_in(worm.file_name)]:
            # A stack is mirrored as a whole.
            hints.setdefault(other, Hint(result.hints.get(other, Hint()).midline, hint.mirrored))
    for name in _names(result, worm):
        del result.hints[name]
    result.hints.update({name: one for name, one in hints.items() if one})


def help_given(result: Result, worm: Worm) -> str:
    """A sentence on what the user has said of a worm, if anything."""
    hint = hint_of(result, worm)
    said = {
        "drew its midline": hint.midline,
        "said that it is mirrored": hint.mirrored,
        "said that it is not mirrored": hint.mirrored is False,
        "keep its file whole": hint.whole,
    }
    return f"You {' and '.join(what for what, so in said.items() if so)}." if hint else ""


def _names(result: Result, worm: Worm) -> list[str]:
    """The names under which its file has hints."""
    files = {match.worm.file_name for match in result.matches} if result.hints else set()
    return [name for name in result.hints if file_of(name, files) == worm.file_name]
