"""What stays in view under the tabs: how the result is shown, the progress, and messages."""

from collections.abc import Callable

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QFrame, QProgressBar, QSizePolicy, QWidget

from napari_greeda.core.progress import Progress
from napari_greeda.ui.canvas.colours import colourings
from napari_greeda.ui.controls import button, column, combo, label, row, tip
from napari_greeda.ui.panels.painting import ColourBar
from napari_greeda.ui.runner import Runner
from napari_greeda.ui.session import ATLAS, MASKS, OVERLAID, POINTS, STRAIGHT, Message, Session


class LookBar(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.colour = combo(
            "Colour the nuclei by cell, confidence, anatomy, group or a measurement. Grey has none."
        )
        self.view = combo(
            f"{STRAIGHT}: a slice shows the same cells in every worm.\n{MASKS}: your layers, for painting."
            f"\n{ATLAS}: straightened, under the atlas's mean worm.\n{POINTS}: quick, for many worms."
            f"\n{OVERLAID}: the points on top of each other."
        )
        self.bar = ColourBar()
        self.lines, self.isolate = QCheckBox("Lines"), QCheckBox("Only this cell")
        self.lines.setToolTip(tip("Join the nuclei of the selected cell. As imaged, also draw the midlines."))
        self.names = QCheckBox("Names")
        self.names.setToolTip(
            tip("Name the nuclei around the selected one, and all where the zoom leaves room.")
        )
        self.isolate.setToolTip(
            tip("While a cell is selected, hide all others. Click the background to see them again.")
        )
        self.restore = button(
            "", "Switch between the layers' own colours and positions, and the matches.", self._toggle
        )
        self.setLayout(
            column(
                row(label("Colour"), self.colour, label("Show"), self.view),
                self.bar,
                row(self.names, self.lines, self.isolate, self.restore),
            )
        )
        self.colour.textActivated.connect(lambda text: session.restyle(colour_by=text, original=False))
        self.view.textActivated.connect(lambda text: session.restyle(show=text, original=False))
        self.names.clicked.connect(lambda on: session.restyle(names=on))
        self.lines.clicked.connect(lambda on: session.restyle(lines=on))
        self.isolate.clicked.connect(lambda on: session.restyle(isolate=on))
        session.changed.connect(self._fill)
        session.restyled.connect(self._fill)
        self.hide()

    def _toggle(self) -> None:
        self._session.restyle(original=not self._session.look.original)

    def _fill(self) -> None:
        session, look = self._session, self._session.look
        self.colour.clear()
        self.colour.addItems(colourings(session.result, session.table))
        self.colour.setCurrentText(look.colour_by)
        self.view.clear()
        self.view.addItems(
            [STRAIGHT, MASKS, *[ATLAS] * bool(session.result.settings.atlas), POINTS, OVERLAID]
        )
        self.view.setCurrentText(look.show)
        for box, ticked in ((self.names, look.names), (self.lines, look.lines), (self.isolate, look.isolate)):
            box.setChecked(ticked)
        self.bar.show_scale(None if look.original else session.colours.scale)
        self.restore.setText("Show matches" if look.original else "Restore originals")
        self.show()


class ProgressRow(QWidget):
    def __init__(self, session: Session, runner: Runner) -> None:
        super().__init__()
        self.stage = label(wrap=True)
        self.bar = QProgressBar(maximum=100)
        self.bar.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.cancel = button("Cancel", "Stop, and leave everything as it was.", runner.cancel)
        self.setLayout(column(self.stage, row(self.bar, self.cancel)))
        runner.progressed.connect(self._show)
        session.busy_changed.connect(self.setVisible)
        self.hide()

    def _show(self, progress: Progress) -> None:
        self.stage.setText(progress.stage)
        self.bar.setValue(round(100 * progress.fraction))


class Notice(QFrame):
    """Shows a Message, and hides while it is empty."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("notice")
        self._accept: Callable[[], object] | None = None
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.offer = button("", "", lambda: self._accept and self._accept())
        layout = column(self.text, self.offer)
        layout.setContentsMargins(8, 1, 0, 1)
        self.setLayout(layout)
        self.hide()

    def show_message(self, message: Message) -> None:
        self._accept = message.accept
        self.text.setText(message.text)
        self.offer.setText(message.offer)
        self.offer.setVisible(bool(message.offer))
        self.setStyleSheet(
            f"#notice {{ border-left: 3px solid {'#e5484d' if message.problem else '#3e8fd6'} }}"
        )
        self.setVisible(bool(message.text))
