"""The corrections that buttons, keys and clicks make to the selected nucleus."""

from collections.abc import Callable

from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.ui.review.choice import Choice
from napari_greeda.ui.review.queue import Queue
from napari_greeda.ui.session import Nucleus, Session


class Corrections:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.queue, self.choice = Queue(session), Choice(session)
        self.keys: dict[str, Callable[[], None]] = {
            "N": self.queue.next,
            "Shift-N": self.queue.previous,
            "Y": self.confirm,
            "A": self.accept,
            "D": self.unmatch,
            "W": self.toggle_swap,
            "U": self.undo,
            "Shift-U": self.redo,
            "Escape": self.cancel_swap,
        }

    def confirm(self) -> None:
        self._edit(lambda worm, label: self.choice.reviewer.confirm(worm, label))

    def unmatch(self) -> None:
        self._edit(lambda worm, label: self.choice.reviewer.unmatch(worm, label))

    def accept(self) -> None:
        """Give the nucleus its runner-up."""
        if self.choice.rival != UNMATCHED:
            self.assign(self.choice.rival)
        elif self._session.nucleus:
            self._session.say("No other cell is likely. Choose or type one beside Accept.", problem=True)

    def assign(self, cell: int | str) -> None:
        self._edit(lambda worm, label: self.choice.reviewer.assign(worm, label, cell))

    def rename(self, name: str) -> None:
        if self._session.cell != UNMATCHED:
            self._edit(lambda _worm, _label: self._session.result.rename(self._session.cell, name))

    def toggle_swap(self) -> None:
        """Start or stop waiting for the nucleus to swap with."""
        session = self._session
        if session.nucleus and self._allowed():
            session.swapping = not session.swapping
            session.selected.emit()
            session.say(
                f"Click the nucleus of {session.nucleus.worm} to swap with. Esc cancels." * session.swapping
            )

    def cancel_swap(self) -> None:
        if self._session.swapping:
            self._session.swapping = False
            self._session.selected.emit()
            self._session.say("")

    def pick(self, nucleus: Nucleus | None) -> None:
        """Take a click on a nucleus, or on none: it selects, unless it completes a swap."""
        session = self._session
        if not (session.swapping and session.nucleus):
            session.select(nucleus)
        elif nucleus is None or nucleus == session.nucleus:
            self.cancel_swap()
        elif nucleus.worm != session.nucleus.worm:
            session.say(f"A swap stays within one worm: click in {session.nucleus.worm}.", problem=True)
        else:
            self._edit(lambda worm, label: self.choice.reviewer.swap(worm, label, nucleus.label))

    def undo(self) -> None:
        self._reverse(Result.undo, "Undone")

    def redo(self) -> None:
        self._reverse(Result.redo, "Redone")

    def _allowed(self) -> bool:
        # A running job reads the result, and a re-match would replace it along with the edit.
        if self._session.busy:
            self._session.say("Wait for the running job, or cancel it, before you edit.", problem=True)
        return self._session.has_result and not self._session.busy

    def _edit(self, edit: Callable[[str, int], None]) -> None:
        session = self._session
        if session.nucleus is None or not self._allowed():
            return
        try:
            edit(*session.nucleus)
        except InputError as error:
            session.say(str(error), problem=True)
            return
        session.swapping = False
        session.refresh()
        session.say(f"Done: {session.result.edits[-1]}.")

    def _reverse(self, step: Callable[[Result], str | None], word: str) -> None:
        if self._allowed() and (description := step(self._session.result)):
            self._session.refresh()
            self._session.say(f"{word}: {description}.")
