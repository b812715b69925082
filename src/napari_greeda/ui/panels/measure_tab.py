"""Measuring raw images in each nucleus, and comparing the values cell by cell."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QFileDialog, QTableWidget, QTableWidgetItem, QToolButton, QWidget

from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed
from napari_greeda.io.pairing import find_images
from napari_greeda.io.results.measuring import measure_steps
from napari_greeda.ui.controls import button, column, combo, count, label, row, timer, tip
from napari_greeda.ui.images import Images, Pair
from napari_greeda.ui.panels.compare_panel import ComparePanel
from napari_greeda.ui.panels.frame_table import compact
from napari_greeda.ui.roster import Cohort, Entry
from napari_greeda.ui.runner import Runner
from napari_greeda.ui.session import Session

_NO_IMAGES = "Open raw images as layers, or add their files. Name each after its worm, as in worm1_gfp.tif."


class PairTable(QTableWidget):
    """Which image is which channel of which worm. The rows of layers can be edited."""

    def __init__(self, cohort: Cohort, images: Images) -> None:
        super().__init__(0, 3)
        self._cohort, self._images = cohort, images
        self._pairs: list[Pair] = []
        self.setHorizontalHeaderLabels(["Image", "Worm", "Channel"])
        compact(self, [0, 1])
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.itemChanged.connect(self._on_channel)

    def fill(self) -> None:
        entries, self._pairs = list(self._cohort.entries), self._images.pairs()
        files = [(path.name, e.title, channel) for e in entries for channel, path in e.image_files.items()]
        self.blockSignals(True)
        self.setRowCount(0)
        self.setRowCount(len(self._pairs) + len(files))
        for place, texts in enumerate([(pair.image.name, "", pair.channel) for pair in self._pairs] + files):
            for section, text in enumerate(texts):
                item = QTableWidgetItem(text)
                item.setToolTip(tip(text))
                if section < 2 or place >= len(self._pairs):
                    item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
                self.setItem(place, section, item)
        for place, pair in enumerate(self._pairs):
            worms = combo("The worm that this image shows.")
            worms.addItems(["(no worm)", *(entry.title for entry in entries)])
            worms.setCurrentIndex(entries.index(pair.entry) + 1 if pair.entry in entries else 0)
            worms.activated.connect(partial(self._on_worm, pair, [None, *entries]))
            self.setCellWidget(place, 1, worms)
        self.blockSignals(False)
        rows = min(self.rowCount(), 4) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(rows + self.horizontalHeader().sizeHint().height() + 6)

    def _on_worm(self, pair: Pair, entries: list[Entry | None], place: int) -> None:
        self._images.set(pair.image, entries[place], pair.channel)

    def _on_channel(self, item: QTableWidgetItem) -> None:
        pair = self._pairs[item.row()]
        self._images.set(pair.image, pair.entry, item.text())


class MeasureTab(QWidget):
    def __init__(self, session: Session, cohort: Cohort, images: Images, runner: Runner) -> None:
        super().__init__()
        self._session, self._cohort, self._images, self._runner = session, cohort, images, runner
        self._known = 0  # how many images were listed last
        self.hint = label(_NO_IMAGES, wrap=True)
        self.pairs = PairTable(cohort, images)
        add = button("Add image files…", "Measure images without opening them as layers.", self._browse)
        self.measure = button("Measure", "Take the mean of each image in each nucleus.", self._measure)
        self.listed = QToolButton(checkable=True, checked=True)
        self.listed.setToolTip(tip("Show which image is which channel of which worm."))
        self.listed.toggled.connect(self._fold)
        self.compare = ComparePanel(session, runner)
        layout = column(self.hint, row(self.listed, add, self.measure), self.pairs, self.compare, margin=4)
        layout.setStretch(3, 1000)
        layout.addStretch(1)
        self.setLayout(layout)

        self._later = timer(self, self._fill)
        for signal in (cohort.changed, session.changed):
            signal.connect(self._later.start)
        session.busy_changed.connect(self._enable)

    def showEvent(self, event: QShowEvent) -> None:
        self._fill()

    def _fill(self) -> None:
        if not self.isVisible():  # or each edit would wait for statistics that nobody looks at
            return
        self.pairs.fill()
        session = self._session
        images = self.pairs.rowCount()
        if images > self._known:  # new ones are to be checked
            self.listed.setChecked(True)
        self._known = images
        self.hint.setVisible(not images and not (session.has_result and session.result.measurements))
        self._fold()
        self._enable()
        matched = session.has_result and len(session.result.cells) > 0
        self.compare.setVisible(matched)
        if matched:
            self.compare.fill()

    def _fold(self) -> None:
        """Once the images are measured, their list makes room for the plots."""
        images, unfolded = self.pairs.rowCount(), self.listed.isChecked()
        self.listed.setText(f"{'▾' if unfolded else '▸'} {count(images, 'image')}")
        self.listed.setVisible(images > 0)
        self.pairs.setVisible(images > 0 and unfolded)

    def _enable(self) -> None:
        self.measure.setEnabled(self._session.has_result and not self._session.busy)

    def _browse(self) -> None:
        if paths := QFileDialog.getOpenFileNames(self, "Raw images, named after their worms")[0]:
            self.add_files(paths)

    def add_files(self, paths: Sequence[str | Path]) -> bool:
        """Pair image files, or folders of them, with the worms. Returns whether that worked."""
        entries = {entry.name: entry for entry in self._cohort.entries}
        masks = [entry.file.path if entry.file else entry.path for entry in entries.values()]
        try:
            if not entries:
                raise InputError("Open the worms first, so that the images can be paired with them.")
            for worm, files in find_images(list(entries), paths, exclude=masks).items():
                entries[worm].image_files |= files
        except InputError as error:
            self._runner.report(error)
            return False
        self._cohort.changed.emit()
        return True

    def _measure(self) -> None:
        session = self._session
        images = {
            entry.name: found for entry, found in self._images.channels().items() if entry.worm and found
        }
        if not images:
            session.say(f"No image is paired with a matched worm. {_NO_IMAGES}", problem=True)
            return

        def done(columns: list[str]) -> None:
            session.touch()
            self.listed.setChecked(False)
            self.compare.quantity.clear()
            self.compare.quantity.addItem(columns[0])
            session.refresh(colour_by=columns[0])
            bare = [worm for worm in session.result.worms if worm not in images]
            rest = f" There is no image of {listed(bare, 3)}." if bare else ""
            session.say(f"Measured {listed(columns, 3)} in {count(len(images), 'worm')}.{rest}")

        self._runner.start(measure_steps(session.result, images, masks=self._cohort.arrays), done)
