"""Which of the user's channels or columns is which colour of an atlas."""

import re
from collections.abc import Sequence

from qtpy.QtWidgets import QComboBox, QFormLayout, QWidget

from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed
from napari_greeda.ui.controls import column, combo, label

_NONE = "(none)"
# NeuroPAL's fluorophores. GFP is not among them: it is the reporter that is imaged beside them.
_ALIASES = {"red": r"r|m?neptune\w*", "green": r"g|cy?ofp\d*", "blue": r"b|(m?tag)?bfp\d*"}


def guess(feature: str, offered: Sequence[str]) -> str | None:
    """The one channel that is named after a colour."""
    own = re.escape(feature)
    for words in (own, _ALIASES.get(feature.lower(), own)):
        found = [name for name in offered if re.search(rf"(?<![^\W_])({words})(?![^\W_])", name, re.I)]
        exact = [name for name in found if re.fullmatch(words, name, re.I)]
        if len(exact or found) == 1:
            return (exact or found)[0]
    return None


class ChannelChoice(QWidget):
    """Hidden unless the atlas knows colours. It follows what is offered until the user chooses."""

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QComboBox] = {}
        self._offered: list[str] = []
        self._chosen: dict[str, str | None] = {}
        self.advice, self._form = label(wrap=True), QFormLayout()
        self.setLayout(column(self.advice, self._form))
        self.hide()

    def ask_for(self, features: Sequence[str]) -> None:
        while self._form.rowCount():
            self._form.removeRow(0)
        self.boxes, self._chosen = {}, {}
        for feature in features:
            box = self.boxes[feature] = combo(f"Your channel or column that holds the atlas's {feature}.")
            box.activated.connect(lambda _, feature=feature: self._choose(feature))
            self._form.addRow(label(feature.capitalize()), box)
        self.setVisible(bool(features))
        self._fill()

    def offer(self, channels: Sequence[str]) -> None:
        if list(channels) != self._offered:
            self._offered = list(channels)
            self._fill()

    def read(self) -> tuple[str, ...]:
        """The user's channels in the atlas's order, or none."""
        chosen = {feature: box.currentText() for feature, box in self.boxes.items() if box.currentIndex()}
        if chosen and len(set(chosen.values())) < len(self.boxes):
            raise InputError(
                f"Choose a different channel for each of {listed(list(self.boxes))}, under Atlas. "
                f"To match by position alone, set them all to {_NONE}."
            )
        return tuple(chosen.values())

    def write(self, features: Sequence[str]) -> bool:
        """Returns whether these could be taken as the atlas's. If not, no channel is chosen."""
        if len(features) != len(self.boxes):
            self._chosen = dict.fromkeys(self.boxes)
            self._fill()
            return False
        by_name = {feature.casefold(): feature for feature in features}
        same = by_name.keys() == {own.casefold() for own in self.boxes}
        self._chosen = {
            own: by_name[own.casefold()] if same else features[k] for k, own in enumerate(self.boxes)
        }
        self._fill()
        return True

    def _choose(self, feature: str) -> None:
        box = self.boxes[feature]
        self._chosen[feature] = box.currentText() if box.currentIndex() else None
        self._advise()

    def _fill(self) -> None:
        for feature, box in self.boxes.items():
            choice = self._chosen.get(feature, guess(feature, self._offered))
            box.clear()
            box.addItems([_NONE, *dict.fromkeys([*self._offered, *filter(None, [choice])])])
            box.setCurrentText(choice or _NONE)
        self._advise()

    def _advise(self) -> None:
        if all(box.currentIndex() for box in self.boxes.values()):
            self.advice.setText("Cells are told apart by position and by these colours:")
        elif self._offered:
            self.advice.setText("This atlas names more cells rightly with colours. Which of yours is which?")
        else:
            self.advice.setText(
                "This atlas names more cells rightly with colours. Open each worm's channels as layers, "
                f"named as in worm1_{next(iter(self.boxes))}, or add their files in the Measure tab."
            )
