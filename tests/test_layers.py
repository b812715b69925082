"""Imports run one way, and nothing heavy is loaded before it is needed."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import napari_greeda

PACKAGE = Path(napari_greeda.__file__).parent
# A part may import only itself and the parts before it.
ORDER = [
    "core",
    "solver",
    "matching",
    "io",
    "comparing",
    "job",
    "atlas_job",
    "samples",
    "api",
    "ui",
    "commands",
    "cli",
    "__main__",
    "__init__",
]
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


def test_there_is_no_circle_of_files():
    files = {".".join(p.relative_to(PACKAGE.parent).with_suffix("").parts) for p in PACKAGE.rglob("*.py")}
    needs = {}
    for file, _, module in all_imports():
        name = ".".join([PACKAGE.name, *file.with_suffix("").parts])
        needs.setdefault(name, set()).update(files & {".".join(module), ".".join(module[:-1])})
    assert len(list(TopologicalSorter(needs).static_order())) > 100  # raises CycleError, naming the circle


def test_only_the_compiler_and_the_viewer_import_numba():
    assert {part for _, part, module in all_imports() if module[0] == "numba"} == {"solver", "ui"}


def test_only_ui_touches_napari_and_qt_and_never_a_binding():
    assert {part for _, part, module in all_imports() if module[0] in VIEWER} == {"ui"}
    assert [file for file, _, module in all_imports() if module[0] in BINDINGS] == []


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import napari_greeda", {"llvmlite", "numpy"}),
        ("from napari_greeda import *", {"llvmlite"}),
        ("from napari_greeda.cli import build_parser; build_parser()", {"llvmlite", "numpy", "pandas"}),
        ("import napari_greeda.api, napari_greeda.io.results.saved", {"llvmlite", "pandas"}),
        ("import napari_greeda.matching.pipeline", {"pandas", "scipy.sparse", "scipy.special"}),
    ],
)
def test_what_an_import_loads(code, absent):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout
    assert set(loaded.split()) & (absent | VIEWER | BINDINGS) == set()
