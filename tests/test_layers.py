"""Imports run one way, and nothing heavy is loaded before it is needed."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import napari_greeda

PACKAGE = Path(napari_greeda.__file__).parent
# A part may import only itself and the parts before it.
ORDER = ["solver", "matching", "io", "job", "samples", "api", "ui", "commands", "cli", "__main__", "__init__"]
VIEWER = {"napari", "qtpy", "magicgui", "superqt", "vispy"}
BINDINGS = {"PyQt5", "PyQt6", "PySide2", "PySide6"}


def imports(path):
    """Every module that a file imports, at its top or inside a function."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def all_imports():
    for path in sorted(PACKAGE.rglob("*.py")):
        file = path.relative_to(PACKAGE)
        for module in imports(path):
            yield file, file.with_suffix("").parts[0], module.split(".")


def test_imports_run_one_way():
    ours = [(file, part, module) for file, part, module in all_imports() if module[0] == "napari_greeda"]
    assert {part for _, part, _ in ours} == set(ORDER)
    upward = [
        f"{file}: {'.'.join(module)}"
        for file, part, module in ours
        if len(module) > 1 and ORDER.index(module[1]) > ORDER.index(part)
    ]
    assert upward == []


def test_only_ui_touches_napari_and_qt_and_never_a_binding():
    assert {part for _, part, module in all_imports() if module[0] in VIEWER} == {"ui"}
    assert [file for file, _, module in all_imports() if module[0] in BINDINGS] == []


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import napari_greeda", {"numba", "numpy"}),
        ("from napari_greeda import *", {"numba"}),
        ("from napari_greeda.cli import build_parser; build_parser()", {"numba", "numpy", "pandas"}),
    ],
)
def test_what_an_import_loads(code, absent):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout
    assert set(loaded.split()) & (absent | VIEWER | BINDINGS) == set()
