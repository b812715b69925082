"""The magicgui form of `Settings`, built from its fields' metadata."""

import re
from dataclasses import Field, fields
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, Container, LineEdit, PushButton, SpinBox
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QFileDialog, QLabel, QMenu, QWidget

from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings
from napari_greeda.core.units import VoxelSize
from napari_greeda.ui.controls import button, column, tip

_BROWSE = "?"
_ATLASES = [("None: number the cells", None), ("L1 larva (built in)", "l1"), ("An atlas file…", _BROWSE)]


def parse_voxel_size(text: str) -> VoxelSize | None:
    """Three numbers, with decimal points or commas, or nothing."""
    bare = re.sub(r"[µu]m", "", text).strip()
    parts = [part.strip(",").replace(",", ".") for part in re.split(r"[\s;x\u00d7]+", bare)]
    try:
        numbers = parts if len(parts) == 3 else bare.split(",")
        return Settings(voxel_size=numbers).voxel_size if bare else None  # type: ignore[arg-type]
    except InputError:
        raise InputError(
            f'"{text}" is not a voxel size. Give Z, Y and X in microns, such as 0.4 0.2 0.2.'
        ) from None


class _ListEdit(Container):
    """Names separated by semicolons, with a button that offers some."""

    def __init__(self, placeholder: str, *, files: bool, **options: Any) -> None:
        self.line, more = LineEdit(), PushButton(text="Add")
        super().__init__(widgets=[self.line, more], layout="horizontal", labels=False, **options)
        self.margins = (0, 0, 0, 0)
        self.line.native.setPlaceholderText(placeholder)
        self.offered: list[str] = []
        self._files = files
        self.menu = QMenu(more.native)
        self.menu.aboutToShow.connect(self._fill_menu)
        more.native.setMenu(self.menu)

    @property
    def value(self) -> tuple[str, ...]:
        return tuple(part.strip() for part in self.line.value.split(";") if part.strip())

    @value.setter
    def value(self, names: tuple[str, ...]) -> None:
        self.line.value = "; ".join(dict.fromkeys(names))

    def _fill_menu(self) -> None:
        self.menu.clear()
        if self._files:
            self.menu.addAction("A table of labels and names…").triggered.connect(self._browse)
        for name in self.offered:
            action = self.menu.addAction(name.replace("&", "&&"))
            action.triggered.connect(lambda _=False, name=name: self._add(name))
        if self.menu.isEmpty():
            self.menu.addAction("Pair images in the Measure tab, or type a table's column").setEnabled(False)

    def _browse(self) -> None:
        self._add(*QFileDialog.getOpenFileNames(self.native, "Tables of labels and names")[0])

    def _add(self, *names: str) -> None:
        self.value = (*self.value, *names)


class SettingsForm(QWidget):
    """The few settings that a biologist needs, and the others folded away."""

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, Any] = {setting.name: _widget(setting) for setting in fields(Settings)}
        self._forms = [
            Container(
                widgets=[self.fields[s.name] for s in fields(Settings) if s.metadata["advanced"] == folded]
            )
            for folded in (False, True)
        ]
        for form in self._forms:
            form.margins = (0, 0, 0, 0)
            form.native.layout().setSpacing(3)
        self.more = button(
            "More settings", "Names, further cues and the solver. The defaults suit most worms.", self._fold
        )
        self._forms[1].native.hide()
        self.setLayout(column(self._forms[0].native, self.more, self._forms[1].native))
        self.fields["atlas"].changed.connect(self._on_atlas)

    def showEvent(self, event: QShowEvent) -> None:
        """Line up the labels, which magicgui measured before napari gave them its font."""
        for form in self._forms:
            labels = form.native.findChildren(QLabel)
            width = max(text.fontMetrics().horizontalAdvance(text.text()) for text in labels)
            for text in labels:
                text.setMinimumWidth(width + 10)

    def _fold(self) -> None:
        folded = self._forms[1].native
        folded.setVisible(folded.isHidden())
        self.more.setText("More settings" if folded.isHidden() else "Fewer settings")

    def offer(self, *, worms: list[str], channels: list[str]) -> None:
        self.fields["names_from"].offered, self.fields["features"].offered = worms, channels

    def read(self) -> Settings:
        values = {name: widget.value for name, widget in self.fields.items()}
        values["voxel_size"] = parse_voxel_size(values["voxel_size"])
        values["threads"] = values["threads"] or None
        seed = values["seed"].strip()
        values["seed"] = int(seed) if seed.isdecimal() else seed
        return Settings(**values)

    def write(self, settings: Settings) -> None:
        self._list_atlas(settings.atlas)
        values = {name: getattr(settings, name) for name in self.fields}
        values["voxel_size"] = " ".join(f"{step:.12g}" for step in settings.voxel_size or ())
        values["threads"] = settings.threads or 0
        values["split_by"] = settings.split_by or ""
        for name, value in values.items():
            self.fields[name].value = value

    def _list_atlas(self, path: str | None) -> None:
        atlas = self.fields["atlas"]
        if path not in atlas.choices:
            atlas.choices = [*_ATLASES, (re.split(r"[/\\]", path or "")[-1], path)]

    def _on_atlas(self, value: str | None) -> None:
        if value == _BROWSE:
            path = (
                QFileDialog.getOpenFileName(self, "Open an atlas", "", "Atlases (*.atlas);;All files (*)")[0]
                or None
            )
            with self.fields["atlas"].changed.blocked():
                self._list_atlas(path)
                self.fields["atlas"].value = path


def _widget(setting: Field) -> Any:
    about = setting.metadata
    common = {"name": setting.name, "label": about["label"], "tooltip": tip(about["help"])}
    if about["choices"]:
        return ComboBox(choices=about["choices"], value=setting.default, **common)
    if isinstance(setting.default, bool):
        return CheckBox(value=setting.default, **common)
    if setting.name == "atlas":
        return ComboBox(choices=_ATLASES, **common)
    if setting.name == "names_from":
        return _ListEdit("a worm or a file", files=True, **common)
    if setting.name == "features":
        return _ListEdit("channels or columns", files=False, **common)
    if isinstance(setting.default, tuple):
        return _ListEdit("", files=False, **common)
    if setting.name == "threads":
        threads = SpinBox(min=0, max=1024, **common)
        threads.native.setSpecialValueText("all")
        return threads
    line = LineEdit(value="" if setting.default is None else str(setting.default), **common)
    if setting.name == "voxel_size":
        line.native.setPlaceholderText("as listed, or Z Y X in µm for all")
    return line
