"""The window in which the user helps with a worm whose pose was not found."""

from typing import Any

import numpy as np
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QCheckBox, QDialog, QWidget

from napari_greeda.core.worm import Worm
from napari_greeda.ui.controls import button, column, combo, label, row, tip
from napari_greeda.ui.dialogs.midline_picture import MidlinePicture
from napari_greeda.ui.dialogs.pose_hints import hint_of, tell
from napari_greeda.ui.session import Session

_HOW = (
    "The blue line is the midline that was found. If it is wrong, click a few points along the worm, from "
    "its nose to its tail. A right click takes the last one back."
)
_NO_MIDLINE = "It has no midline, as it was taken to be compact or was matched by an older version."
_MIRRORED = {None: "Decide from the nuclei", True: "Yes", False: "No"}


class PoseWindow(QDialog):
    rematch_asked = Signal()
    helped = Signal()

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Correct the pose")
        self._session, self._name, self._file = session, "", ""
        self.worms, self.picture = combo("The worm to help with."), MidlinePicture()
        self.how, self.state = label(_HOW, wrap=True), label(wrap=True)
        self.mirrored = combo("A stack is mirrored if its z axis is reversed, which swaps left and right.")
        self.mirrored.addItems(list(_MIRRORED.values()))
        self.whole, self.trust = QCheckBox("This file is one animal"), QCheckBox("Trust my names")
        self.whole.setToolTip(tip("Do not split it into several worms."))
        self.trust.setToolTip(tip("Let the names that you gave (Names from) steer the pose of every worm."))
        self.clear = button("Clear my midline", "Leave the midline to the program.", self._clear)
        self.rematch = button("Re-match", "Match again with your help.", self.rematch_asked.emit)
        close = button("Close", "Your help is kept for the next match, and is saved.", self.close)
        for one in (self.clear, self.rematch, close):
            one.setAutoDefault(False)
        choices = row(label("Worm"), self.worms, label("Mirrored"), self.mirrored, self.whole, self.trust)
        choices.setSpacing(10)
        actions = row(self.state, self.clear, self.rematch, close)
        actions.setStretch(0, 1)
        self.setLayout(column(choices, self.how, self.picture, actions, margin=8))

        self.worms.textActivated.connect(self.open_on)
        self.picture.redrawn.connect(lambda midline: self._say(midline=midline))
        self.mirrored.activated.connect(lambda place: self._say(mirrored=list(_MIRRORED)[place]))
        self.whole.clicked.connect(self._keep_whole)
        session.replaced.connect(self._on_result)
        session.busy_changed.connect(self._enable)

    def open_on(self, worm: str) -> None:
        self._name, self._file = worm, self._session.result.match_of(worm).worm.file_name
        self._fill()
        self.show()
        self.raise_()

    @property
    def _worm(self) -> Worm:
        return self._session.result.match_of(self._name).worm

    def _on_result(self) -> None:
        """A file may now be split otherwise than it was."""
        result = self._session.result
        if self._name not in result.worms:
            self._name = (result.matches_in(self._file) or result.matches)[0].worm.name
        if self.isVisible():
            self.open_on(self._name)

    def _enable(self) -> None:
        # A running job has read the hints, and its result would replace those given meanwhile.
        for widget in (self.picture, self.mirrored, self.whole, self.clear, self.rematch):
            widget.setEnabled(not self._session.busy)

    def _fill(self) -> None:
        result = self._session.result
        match = result.match_of(self._name)
        self.worms.clear()
        self.worms.addItems(result.worms)
        self.worms.setCurrentText(self._name)
        self.how.setText(_HOW if len(match.midline) else _NO_MIDLINE)
        self.state.setText(
            f"Quality {match.quality:.0%}, taken to be {'' if match.mirrored else 'not '}mirrored."
        )
        self._draw()
        self._enable()

    def _draw(self) -> None:
        result = self._session.result
        match, animals = result.match_of(self._name), result.matches_in(self._file)
        hint = hint_of(result, match.worm)
        self.mirrored.setCurrentText(_MIRRORED[hint.mirrored])
        self.whole.setChecked(hint.whole)
        self.picture.show_worm(
            np.concatenate([animal.worm.positions for animal in animals]),
            np.concatenate([np.full(len(animal.worm), animal is match or hint.whole) for animal in animals]),
            match.midline,
            np.reshape(hint.midline, (-1, 3)),
        )

    def _say(self, **said: Any) -> None:
        tell(self._session.result, self._worm, **said)
        self._session.touch()
        self.state.setText("Re-match to use this.")
        self.helped.emit()

    def _clear(self) -> None:
        self._say(midline=())
        self._draw()

    def _keep_whole(self, whole: bool) -> None:
        self._say(whole=whole)
        self._draw()
