"""A user does things in a seeded random order. Nothing that they made disappears unannounced.

GREEDA_SEQUENCES=20 tries more seeds, in which each thing is done twice.
"""

import os
from dataclasses import dataclass, field

import numpy as np
import pytest
import tifffile
from qtpy.QtWidgets import QMessageBox
from scipy import ndimage

from napari_greeda.ui.session import Nucleus

ACTS = ("match", "edit", "paint", "undo", "measure", "rename", "delete", "rematch", "save", "reopen")
ACTS += ("group", "redock")


@dataclass
class Made:
    """What the user expects of one worm."""

    title: str
    image: np.ndarray
    voxels: np.ndarray
    matched: np.ndarray  # the voxels at the last match
    pins: dict[int, int] = field(default_factory=dict)
    group: str = ""
    measured: bool = False
    deleted: bool = False


class Sequence:
    def __init__(self, user, folder, choose_path, seed):
        self.user, self.folder, self.choose_path = user, folder, choose_path
        self.rng, self.asked, self.saved, self.renamings = np.random.default_rng(seed), [], False, 0
        self.worms = {}  # by name in the result
        for name in "abc":
            mask = user.viewer.layers[name].data
            self.worms[name] = Made(
                name, tifffile.imread(folder / f"{name} gfp.tif"), mask.copy(), mask.copy()
            )

    def answer(self, box):
        self.asked.append(box.text())
        self.choose_path(self.folder / "result")
        buttons = [button for button in box.buttons() if "Cancel" not in button.text()]
        button = buttons[self.rng.integers(len(buttons))]
        self.saved |= button.text() == "Save…"
        button.click()

    def some(self):
        name = str(self.rng.choice([name for name, made in self.worms.items() if not made.deleted]))
        return name, self.worms[name], self.user.viewer.layers[self.worms[name].title]

    def edit(self):
        name, made, _ = self.some()
        session = self.user.session
        match = session.result.match_of(name)
        row = self.rng.choice(np.flatnonzero((match.cells > 0) & ~match.pinned))
        label, key = int(match.worm.labels[row]), self.rng.choice(["Y", "D"])
        made.pins[label], self.saved = int(match.cells[row]) * (key == "Y"), False
        session.select(Nucleus(name, label))
        self.user.key(key)

    def paint(self):
        _, made, layer = self.some()
        label = self.rng.choice(np.unique(layer.data)[1:])
        layer.data_setitem(tuple(np.argwhere(layer.data == label)[:5].T), 0)
        made.voxels = layer.data.copy()

    def undo(self):
        for made in self.worms.values():
            if not made.deleted:
                self.user.undo_painting(made.title)
                made.voxels = self.user.viewer.layers[made.title].data.copy()

    def measure(self):
        self.user.tab("Measure")
        self.user.press("Measure")
        if all(np.array_equal(made.voxels, made.matched) for made in self.worms.values()):
            assert self.user.message.startswith("Measured gfp")
            for made in self.worms.values():
                made.measured, self.saved = True, False
        else:
            assert "Re-match first" in self.user.message

    def rename(self):
        _, made, layer = self.some()
        self.renamings += 1
        layer.name = made.title = f"renamed {self.renamings}"

    def group(self):
        name, made, _ = self.some()
        made.group, self.saved = f"strain {self.rng.integers(10**6)}", False
        self.user.type_group(name, made.group)

    def delete(self):
        if sum(not made.deleted for made in self.worms.values()) > 2:
            _, made, layer = self.some()
            self.user.viewer.layers.remove(layer)
            made.deleted = True

    def rematch(self, button="Re-match"):
        afresh, asked = button == "Match", len(self.asked)
        lost = [m for m in self.worms.values() if m.deleted and (m.pins or m.group or m.measured)]
        lost += [made for made in self.worms.values() if made.pins and afresh]
        self.user.tab("Match")
        self.user.press(button, within=self.user.widget.match_tab)
        assert not lost or self.saved or len(self.asked) > asked
        self.worms = {m.title if afresh else name: m for name, m in self.worms.items() if not m.deleted}
        for made in self.worms.values():
            made.matched, made.pins = made.voxels, {} if afresh else made.pins

    def match(self):
        self.rematch("Match")

    def save(self):
        self.user.tab("Save")
        self.choose_path(self.folder / "result")
        self.user.press("Save result")
        assert self.user.message.startswith("Saved in")
        self.saved = True

    def reopen(self):
        self.save()
        self.user.viewer.layers.clear()
        self.user.press("Open result")
        for made in self.worms.values():
            made.deleted = False

    def redock(self):
        self.user.close_dock()
        self.user.open_dock()

    def check(self):
        user, result = self.user, self.user.session.result
        assert result.worms == list(self.worms)
        stale = {name for name, made in self.worms.items() if not np.array_equal(made.voxels, made.matched)}
        assert set(user.widget.cohort.outdated) == stale
        assert user.widget.outdated.isVisible() == bool(stale)
        for name, made in self.worms.items():
            match = result.match_of(name)
            labels = match.worm.labels
            assert made.deleted or np.array_equal(user.viewer.layers[made.title].data, made.voxels)
            pins = dict(zip(labels[match.pinned].tolist(), match.cells[match.pinned].tolist(), strict=True))
            assert {label: max(cell, 0) for label, cell in pins.items()} == made.pins
            assert result.groups.get(name, "") == made.group
            if made.measured:
                means = ndimage.mean(made.image, made.matched, labels)
                assert match.worm.measurements["gfp"] == pytest.approx(means)


@pytest.mark.parametrize("seed", range(int(os.environ.get("GREEDA_SEQUENCES", "1"))))
def test_nothing_disappears_unannounced(user, study, choose_path, monkeypatch, seed):
    sequence = Sequence(user, study, choose_path, seed)
    monkeypatch.setattr(QMessageBox, "exec", lambda box: sequence.answer(box))
    for act in [*sequence.rng.permutation(ACTS * (2 if seed else 1)), "reopen"]:
        print(act)  # shown if the test fails
        getattr(sequence, act)()
        user.wait()
        sequence.check()
