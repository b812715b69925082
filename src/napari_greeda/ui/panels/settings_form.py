"""The magicgui form of `Settings`, built from its fields' metadata."""

import re
from contextlib import suppress
from dataclasses import Field, fields
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, Container, LineEdit, SpinBox
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QFileDialog, QLabel, QWidget

from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings
from napari_greeda.core.units import VoxelSize
from napari_greeda.io.results.atlas_header import BUILT_IN, AtlasSummary, describe_atlas
from napari_greeda.ui.controls import button, column, tip
from napari_greeda.ui.panels.channel_choice import ChannelChoice
from napari_greeda.ui.panels.list_edit import ListEdit

_BROWSE = "?"
_ATLASES = [
    ("None: number the cells", None),
    *((f"{title} (built in)", name) for name, title in BUILT_IN.items()),
    ("An atlas file…", _BROWSE),
]
_LISTS: dict[str, dict[str, Any]] = {
    "names_from": {"placeholder": "a worm or a file", "files": True},
    "features": {
        "placeholder": "channels or columns",
        "nothing": "Pair images in the Measure tab, or type a table's column",
    },
    "tissue": {"placeholder": "all", "nothing": "Choose an atlas that knows tissues"},
    "columns": {"placeholder": "as recognised", "nothing": "Type ROLE=HEADING, as in x=Pos X"},
}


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


class SettingsForm(QWidget):
    """The few settings that a biologist needs, and the others folded away."""

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, Any] = {setting.name: _widget(setting) for setting in fields(Settings)}
        self.channels = ChannelChoice()
        self._has_tables = False
        # The atlas comes last of those in view, as its tissues and channels are asked for beneath it.
        last = ["atlas", "tissue"]
        others = [setting for setting in fields(Settings) if setting.name not in last]
        in_view = [setting.name for setting in others if not setting.metadata["advanced"]] + last
        folded = [name for name in self.fields if name not in in_view]
        self._forms = [Container(widgets=[self.fields[name] for name in part]) for part in (in_view, folded)]
        for form in self._forms:
            form.margins = (0, 0, 0, 0)
            form.native.layout().setSpacing(3)
        self.more = button(
            "More settings", "Names, further cues and the solver. The defaults suit most worms.", self._fold
        )
        self._forms[1].native.hide()
        self.setLayout(column(self._forms[0].native, self.channels, self.more, self._forms[1].native))
        self.fields["atlas"].changed.connect(self._on_atlas)
        self._show_what_applies()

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

    def offer(self, *, tables: list[str], channels: list[str]) -> None:
        """Say which worms are tables, and which channels and columns the worms have."""
        self.fields["names_from"].offered, self.fields["features"].offered = tables, channels
        self.channels.offer(channels)
        self._has_tables = bool(tables)
        self._show_what_applies()

    def _show_what_applies(self) -> None:
        applies = dict.fromkeys(("columns", "split_by"), self._has_tables)
        for name, so in (applies | {"tissue": len(self.fields["tissue"].offered) > 1}).items():
            field, wanted = self.fields[name], so or bool(self.fields[name].value)
            if wanted == field.native.isHidden() or not wanted:
                field.visible = wanted

    def read(self) -> Settings:
        values = {name: widget.value for name, widget in self.fields.items()}
        values["voxel_size"] = parse_voxel_size(values["voxel_size"])
        values["threads"] = values["threads"] or None
        values["features"] = tuple(dict.fromkeys([*self.channels.read(), *values["features"]]))
        seed = values["seed"].strip()
        values["seed"] = int(seed) if seed.isdecimal() else seed
        return Settings(**values)

    def write(self, settings: Settings) -> None:
        self.choose_atlas(settings.atlas)
        values = {name: getattr(settings, name) for name in self.fields}
        values["voxel_size"] = " ".join(f"{step:.12g}" for step in settings.voxel_size or ())
        values["threads"] = settings.threads or 0
        values["split_by"] = settings.split_by or ""
        for name, value in values.items():
            self.fields[name].value = value
        self._move_features()
        self._show_what_applies()

    def answers(self) -> Settings:
        """Only what was said about tables, which can be read whatever is wrong with the other fields."""
        return Settings(columns=self.fields["columns"].value, split_by=self.fields["split_by"].value)

    def answer(self, settings: Settings) -> None:
        self.fields["columns"].value, self.fields["split_by"].value = (
            settings.columns,
            settings.split_by or "",
        )

    def choose_atlas(self, atlas: str | None) -> None:
        self._list_atlas(atlas)
        with self.fields["atlas"].changed.blocked():
            self.fields["atlas"].value = atlas
        about = _describe(atlas)
        self.channels.ask_for(about.features)
        if self.fields["features"].value:
            self._move_features()
        self.fields["tissue"].offered = list(about.tissues)
        if len(about.tissues) < 2:
            self.fields["tissue"].value = ()
        self._show_what_applies()

    def _move_features(self) -> None:
        """Those that are the atlas's colours are shown as such."""
        if self.channels.boxes and self.channels.write(self.fields["features"].value):
            self.fields["features"].value = ()

    def _list_atlas(self, path: str | None) -> None:
        atlas = self.fields["atlas"]
        if path not in atlas.choices:
            atlas.choices = [*_ATLASES, (re.split(r"[/\\]", path or "")[-1], path)]

    def _on_atlas(self, value: str | None) -> None:
        if value == _BROWSE:
            value = QFileDialog.getOpenFileName(
                self, "Open an atlas", "", "Atlases (*.atlas);;All files (*)"
            )[0]
        self.choose_atlas(value or None)


def _describe(atlas: str | None) -> AtlasSummary:
    if atlas:
        with suppress(InputError):  # what is wrong with it is said at Match
            return describe_atlas(atlas)
    return AtlasSummary((), (), "")


def _widget(setting: Field) -> Any:
    about = setting.metadata
    common = {"name": setting.name, "label": about["label"], "tooltip": tip(about["help"])}
    if about["choices"]:
        return ComboBox(choices=about["choices"], value=setting.default, **common)
    if isinstance(setting.default, bool):
        return CheckBox(value=setting.default, **common)
    if setting.name == "atlas":
        return ComboBox(choices=_ATLASES, **common)
    if isinstance(setting.default, tuple):
        return ListEdit(**_LISTS.get(setting.name, {"placeholder": ""}), **common)
    if setting.name == "threads":
        threads = SpinBox(min=0, max=1024, **common)
        threads.native.setSpecialValueText("all")
        return threads
    line = LineEdit(value="" if setting.default is None else str(setting.default), **common)
    if setting.name == "voxel_size":
        line.native.setPlaceholderText("as listed, or Z Y X in µm for all")
    return line
