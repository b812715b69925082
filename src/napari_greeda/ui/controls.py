"""Small Qt parts that the views share. A name from a user is always shown as text, never as markup."""

import html
from collections.abc import Callable

from qtpy.QtCore import QObject, Qt, QTimer
from qtpy.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)


def literal(text: str) -> str:
    """Text for a label that is not ours and guesses at markup. An invisible joiner defuses tags."""
    return text.replace("<", "<\u2060").replace("&", "&\u2060")


def tip(text: str) -> str:
    """A tooltip that wraps its lines."""
    return "<p>" + html.escape(text).replace("\n", "<br>") + "</p>" if text else ""


def count(number: int, noun: str) -> str:
    return f"{number} {noun}" + "s" * (number != 1)


def label(text: str = "", *, wrap: bool = False) -> QLabel:
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    if wrap:
        widget.setMinimumWidth(1)  # or one long path would widen the dock
    return widget


def button(text: str, help: str, action: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text)
    widget.setToolTip(tip(help))
    # A button that had the focus would pass it on when it is disabled, perhaps to a text field.
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.clicked.connect(lambda: action())
    return widget


def combo(help: str) -> QComboBox:
    """A drop-down list that does not grow with its longest item."""
    widget = QComboBox()
    widget.setToolTip(tip(help))
    widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    widget.setMinimumContentsLength(5)
    widget.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return widget


def timer(parent: QObject, action: Callable[[], object], milliseconds: int = 0) -> QTimer:
    """However often it is started, it acts once, that long after the last start."""
    once = QTimer(parent)
    once.setSingleShot(True)
    once.setInterval(milliseconds)
    once.timeout.connect(action)
    return once


def row(*parts: QWidget | QLayout) -> QBoxLayout:
    return _fill(QHBoxLayout(), parts)


def column(*parts: QWidget | QLayout, margin: int = 0) -> QBoxLayout:
    return _fill(QVBoxLayout(), parts, margin)


def _fill(layout: QBoxLayout, parts: tuple[QWidget | QLayout, ...], margin: int = 0) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(4)
    for part in parts:
        if isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout


def ask(parent: QWidget, question: str, *answers: str, cancel: bool = True) -> str | None:
    """The answer that the user chose, or None for Cancel. The first is the default."""
    box = QMessageBox(QMessageBox.Icon.Question, "Match worms", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    box.setDefaultButton(buttons[0])
    if cancel:
        box.addButton(QMessageBox.StandardButton.Cancel)
    box.exec()
    chosen = box.clickedButton()
    box.deleteLater()
    return answers[buttons.index(chosen)] if chosen in buttons else None
