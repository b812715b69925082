"""The panel under the canvas: this worm beside the atlas or surer worms, and what each answer would do."""

import html

import numpy as np
from qtpy.QtCore import QSize, Qt, Signal
from qtpy.QtGui import QResizeEvent, QShowEvent
from qtpy.QtWidgets import QLabel, QSizePolicy, QWidget

from napari_greeda.core.wording import listed
from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.ui.controls import column, combo, label, row, timer, tip
from napari_greeda.ui.images import Images
from napari_greeda.ui.review.choice import Choice
from napari_greeda.ui.review.neighbourhood import sizes_of
from napari_greeda.ui.review.picture import PRESENT, RIVAL, Picture
from napari_greeda.ui.review.scenes import Scenes, Sight
from napari_greeda.ui.review.under_canvas import UnderCanvas
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Nucleus, Session

_COLUMN = 300  # pixels, at least
_MOST_COLUMNS = 4
_HELP = (
    "The white rim is the selected nucleus. Orange is the cell that it has, and blue the runner-up. A "
    "cross is where the neighbours put that cell, and it usually lies within the dashed line.\n"
    "Click a nucleus of this worm to select it, or one on the right to make its cell the runner-up."
)


class CloseUp(UnderCanvas):
    picked = Signal(object)  # a Nucleus

    def __init__(self, session: Session, cohort: Cohort, images: Images, choice: Choice) -> None:
        super().__init__("This cell, or that one?")
        self._session, self._cohort, self._choice = session, cohort, choice
        self._scenes = Scenes(session, cohort, images, choice)
        self.present, self.rival, self.effect, self.heading = QLabel(), QLabel(), label(), label()
        for line in (self.present, self.rival, self.effect, self.heading):
            line.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            line.setFixedHeight(self.fontMetrics().height() + 4)  # or the pictures would jump with the text
            line.setToolTip(tip("A size is a volume, over that of the worm's median nucleus."))
        self.menus = [
            combo("What to compare with. The surest worms come first.") for _ in range(_MOST_COLUMNS - 1)
        ]
        self.pictures = [[Picture(session, choice), Picture(session, choice)] for _ in range(_MOST_COLUMNS)]
        self._columns = [QWidget() for _ in self.pictures]
        for holder, top, pictures in zip(
            self._columns, [self.heading, *self.menus], self.pictures, strict=True
        ):
            holder.setLayout(column(top, *pictures))
            holder.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
            top.setFixedHeight(self.fontMetrics().height() + 8)
            for picture in pictures:
                picture.setToolTip(tip(_HELP))
                picture.clicked.connect(self._on_click)
        self.setLayout(column(self.present, self.rival, self.effect, row(*self._columns), margin=2))
        for holder in self._columns[2:]:
            holder.hide()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._later, self._retry = timer(self, self._draw), timer(self, self._draw, 100)
        self._shrunk = timer(self, lambda: session.sought.emit(False), 50)  # the canvas gave up its room
        for menu in self.menus:
            menu.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # letters stay the viewer's keys
            menu.activated.connect(lambda _: self._later.start())
        choice.changed.connect(self._renew)
        cohort.changed.connect(self._renew)

    def sizeHint(self) -> QSize:
        return QSize(2 * _COLUMN, 420)

    def showEvent(self, event: QShowEvent) -> None:
        self._renew()
        self._shrunk.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._retry.start()

    @property
    def behind(self) -> bool:
        return any(pending.isActive() for pending in (self._later, self._retry, self._shrunk))

    def _renew(self) -> None:
        """Nothing of the last selection stays, as its rows and cells may be gone."""
        for pictures in self.pictures:
            for picture in pictures:
                picture.show_sight(None)
        self._later.start()

    def _draw(self) -> None:
        nucleus = self._session.nucleus
        if not self.isVisible():
            return
        if nucleus is None or not self._choice.ready:
            self.present.setText("Preparing the comparison…" if nucleus else "Click a nucleus, or press N.")
            for line in (self.rival, self.effect, self.heading):
                line.clear()
            if nucleus:
                self._retry.start()
            return
        references = self._scenes.references()
        count = min(max(self.width() // _COLUMN, 2), _MOST_COLUMNS, len(references) + 1)
        for place, menu in enumerate(self.menus[: count - 1]):
            rank = menu.currentIndex() if menu.count() else place  # who prefers worms to the atlas keeps them
            menu.clear()
            menu.addItems([self._caption(reference) for reference in references])
            menu.setCurrentIndex(min(rank, len(references) - 1))
        chosen = [references[menu.currentIndex()] for menu in self.menus[: count - 1]]
        aspect = self.width() / count / max(self.pictures[0][0].height(), 90)
        columns = self._scenes.columns(chosen, min(aspect, 3.0))
        for place, (holder, pictures) in enumerate(zip(self._columns, self.pictures, strict=True)):
            holder.setVisible(place < count)
            for picture, sight in zip(
                pictures, [*(columns[place] if place < count else ()), None, None], strict=False
            ):
                picture.setVisible(sight is not None)
                picture.show_sight(sight)
        self._describe(nucleus)

    def _caption(self, match: WormMatch | None) -> str:
        if match is None:
            return "The atlas"
        name, parts = self._choice.reviewer.name, []
        for cell in (self._session.cell, self._choice.rival):
            if cell != UNMATCHED:
                sure = match.confidence[match.cells == cell]
                parts.append(f"{name(cell)} {sure[0]:.0%}" if len(sure) else f"no {name(cell)}")
        return f"{self._cohort.caption(match.worm.name)}: {', '.join(parts)}".removesuffix(": ")

    def _describe(self, nucleus: Nucleus) -> None:
        session, choice, name = self._session, self._choice, self._choice.reviewer.name
        match, place = session.locate(nucleus)
        sizes, settled = sizes_of(match.worm), match.pinned[place]
        title = f"{self._cohort.caption(nucleus.worm)}, nucleus {nucleus.label}"
        self.heading.setText(title + _size(", size {}", sizes[place]))
        text = session.verdict(nucleus) + self._usual_size(nucleus, session.cell) + "."
        none = 1 - match.confidence[place] - sum(choice.options.values())
        text += f" D for no cell: {none:.0%}." if none >= 0.1 else ""
        self.present.setText(_line("Y keeps", name(session.cell), PRESENT, text))
        if choice.rival == UNMATCHED:
            self.rival.setText("No other cell is likely. Click one on the right to compare it.")
            self.effect.clear()
            return
        odds = None if settled else choice.options.get(choice.rival)
        text = ("instead" if odds is None else f"chance {odds:.0%}") + self._usual_size(nucleus, choice.rival)
        holders = sizes[match.cells == choice.rival]
        text += (
            ". Another nucleus has it" + _size(", of size {}", holders[0]) if len(holders) else ". It is free"
        )
        self.rival.setText(_line("A accepts", name(choice.rival), RIVAL, text + "."))
        moves = [
            f"{name(move.old)} → {name(move.new)}" for move in choice.reviewer.moves(*nucleus, choice.rival)
        ]
        self.effect.setText(f"That also moves {listed(moves, 3)}." if moves else "Nothing else would move.")
        self.effect.setToolTip(tip("\n".join(moves)))

    def _usual_size(self, nucleus: Nucleus, cell: int) -> str:
        expected = self._choice.reviewer.expected(nucleus.worm, cell)
        return _size(", usual size {}", expected.size) if expected else ""

    def _on_click(self, sight: Sight, place: int) -> None:
        if sight.match and sight.selected is not None:
            self.picked.emit(Nucleus(sight.match.worm.name, int(sight.match.worm.labels[place])))
        elif sight.cells[place] != UNMATCHED:
            self._choice.choose(int(sight.cells[place]))


def _line(key: str, name: str, colour: str, text: str) -> str:
    badge = f'<b style="color: black; background-color: {colour}">&nbsp;{html.escape(name)}&nbsp;</b>'
    return f"{key} {badge} {html.escape(text)}"


def _size(form: str, size: float) -> str:
    return form.format(f"{size:.1f}") if np.isfinite(size) else ""
