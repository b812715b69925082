"""A strip of small pictures of the selected cell, one for each worm."""

from typing import Any

import numpy as np
from napari.layers import Image, Labels
from qtpy.QtCore import QAbstractListModel, QModelIndex, QRect, QSize, Qt, Signal
from qtpy.QtGui import QColor, QImage, QMouseEvent, QPainter, QPen
from qtpy.QtWidgets import QListView, QStyledItemDelegate, QStyleOptionViewItem
from scipy.spatial import KDTree
from skimage.segmentation import find_boundaries

from napari_greeda.core.worm_match import WormMatch
from napari_greeda.matching.straight_frame import spacing
from napari_greeda.ui.canvas.colours import ACCENT
from napari_greeda.ui.canvas.layout import posed
from napari_greeda.ui.controls import tip
from napari_greeda.ui.images import Images
from napari_greeda.ui.layers import sample, voxels
from napari_greeda.ui.panels.painting import to_image
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Nucleus, Session

SIDE = 60  # pixels
_REACH = 2.2  # from the middle to the edge, in distances between nuclei


def crop(
    match: WormMatch,
    row: int,
    colours: np.ndarray,
    mask: Labels | None,
    image: Image | None,
    *,
    outline: bool,
) -> np.ndarray:
    """An RGB picture of the slice through a nucleus, head to the left. Without a mask, nuclei are balls."""
    worm, gap = match.worm, spacing(match.worm.positions)
    steps = np.linspace(-_REACH * gap, _REACH * gap, SIDE)
    offsets = np.stack(np.meshgrid([0.0], steps, steps, indexing="ij"), -1).reshape(-1, 3)
    shade = np.zeros(len(offsets))
    if mask is None:
        centres = posed(match)
        distances, rows = KDTree(centres).query(centres[row] + offsets)
        rows[distances > 0.45 * gap] = -1
    else:
        data = voxels(mask)
        places = (worm.positions[row] + offsets @ match.pose[:3, :3]) / worm.source.voxel_size
        indices = np.rint(places[:, -data.ndim :]).astype(int)
        inside = ((indices >= 0) & (indices < data.shape)).all(1)
        rows = np.full(len(offsets), -1)
        if inside.any():
            labels, which = np.unique(sample(data, indices[inside]), return_inverse=True)
            found = [match.find(label) for label in labels.tolist()]
            rows[inside] = np.array([-1 if place is None else place for place in found])[which]
            if image is not None:
                low, high = image.contrast_limits
                shade[inside] = ((sample(voxels(image), indices[inside]) - float(low)) / (high - low)).clip(
                    0, 1
                )
    own = (rows == row) & outline
    strength = np.where(own, 1.0, np.where(rows >= 0, 0.4, 0.0)) * (1.0 if image is None else 0.55)
    picture = (colours[rows, :3] * strength[:, None] + 0.7 * shade[:, None]).reshape(SIDE, SIDE, 3)
    picture[find_boundaries(own.reshape(SIDE, SIDE), mode="outer")] = 1.0
    return picture.clip(0, 1)


class _Model(QAbstractListModel):
    """Crops are made when they scroll into view, so that 300 worms cost no more than five."""

    def __init__(self, session: Session, cohort: Cohort, images: Images) -> None:
        super().__init__()
        self._session, self._cohort, self._images = session, cohort, images
        self.nuclei: list[Nucleus] = []  # in a worm that lacks the cell, the nucleus nearest to its place
        self.members: dict[str, int] = {}
        self._pictures: dict[Nucleus, QImage] = {}
        self._paired: dict[str, list[Image]] = {}

    def reset(self) -> None:
        session = self._session
        self.beginResetModel()
        self.members, self._pictures, self._paired = session.members(), {}, self._images.layers()
        self.nuclei = [
            Nucleus(name, int(session.result.match_of(name).worm.labels[row]))
            for name, row in session.sites().items()
        ]
        self.endResetModel()

    def rowCount(self, parent: Any = None) -> int:
        return len(self.nuclei)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        nucleus = self.nuclei[index.row()]
        if role != Qt.ItemDataRole.ToolTipRole:
            return nucleus.worm if role == Qt.ItemDataRole.DisplayRole else None
        if nucleus.worm not in self.members:
            return tip(f"{nucleus.worm} lacks this cell. Click to select the nucleus nearest to its place.")
        return tip(
            f"{nucleus.worm}, label {nucleus.label}: {self._session.verdict(nucleus)}. Double-click to zoom."
        )

    def picture(self, nucleus: Nucleus) -> QImage:
        if nucleus not in self._pictures:
            match, row = self._session.locate(nucleus)
            mask = self._cohort.masks.get(nucleus.worm)
            raw = [i for i in self._paired.get(nucleus.worm, ()) if mask and voxels(i).ndim == mask.ndim]
            raw.sort(key=lambda image: image.visible)  # in the straightened view all are hidden
            colours = self._session.colours.by_worm[nucleus.worm]
            picture = crop(
                match, row, colours, mask, raw[-1] if raw else None, outline=nucleus.worm in self.members
            )
            self._pictures[nucleus] = to_image(picture)
        return self._pictures[nucleus]

    def caption(self, nucleus: Nucleus) -> str:
        if nucleus.worm not in self.members:
            return "missing"
        match, row = self._session.locate(nucleus)
        return (
            "set"
            if match.pinned[row]
            else ""
            if np.isnan(match.confidence[row])
            else f"{match.confidence[row]:.0%}"
        )


class _Tile(QStyledItemDelegate):
    def __init__(self, model: _Model, session: Session) -> None:
        super().__init__(model)
        self._model, self._session = model, session

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex) -> QSize:
        return QSize(SIDE + 4, SIDE + 16)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        nucleus = self._model.nuclei[index.row()]
        frame = QRect(option.rect.left() + 2, option.rect.top() + 2, SIDE, SIDE)
        painter.save()
        painter.drawImage(frame, self._model.picture(nucleus))
        font = painter.font()
        font.setPixelSize(10)
        painter.setFont(font)
        painter.setPen(option.palette.text().color())
        name = painter.fontMetrics().elidedText(nucleus.worm, Qt.TextElideMode.ElideLeft, SIDE)
        painter.drawText(
            QRect(frame.left() - 2, frame.bottom(), SIDE + 4, 14), Qt.AlignmentFlag.AlignCenter, name
        )
        painter.setPen(QColor("white"))
        corner = Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignRight
        painter.drawText(frame.adjusted(0, 0, -3, -1), corner, self._model.caption(nucleus))
        if nucleus == self._session.nucleus:
            painter.setPen(QPen(QColor(ACCENT), 2))
            painter.drawRect(frame)
        painter.restore()


class CropStrip(QListView):
    picked = Signal(object)  # a Nucleus
    zoomed = Signal()

    def __init__(self, session: Session, cohort: Cohort, images: Images) -> None:
        super().__init__()
        self._session = session
        self.crops = _Model(session, cohort, images)
        self.setModel(self.crops)
        self.setItemDelegate(_Tile(self.crops, session))
        self.setFlow(QListView.Flow.LeftToRight)
        self.setUniformItemSizes(True)
        self.setSelectionMode(QListView.SelectionMode.NoSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedHeight(SIDE + 32)
        self.clicked.connect(lambda index: self.picked.emit(self.crops.nuclei[index.row()]))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.zoomed.emit()  # `doubleClicked` does not outlast the refresh after the first click

    def refresh(self) -> None:
        scrolled = self.horizontalScrollBar().value()
        self.crops.reset()
        self.doItemsLayout()
        self.horizontalScrollBar().setValue(scrolled)
        if self._session.nucleus in self.crops.nuclei:
            self.scrollTo(self.crops.index(self.crops.nuclei.index(self._session.nucleus)))
