"""What the napari hub asks for, and what run.py does on machines that lack things.

The built wheel and sdist are checked by .ci/distributions.py.
"""

import ast
import importlib.util
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from npe2 import PluginManifest

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ROOT / "src" / "napari_greeda"
CONFIG = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = CONFIG["project"]


def test_the_metadata_suits_the_hub():
    manifest = PluginManifest.from_distribution(PROJECT["name"])
    assert manifest.name == PROJECT["name"]
    assert "Match worms" in [widget.display_name for widget in manifest.contributions.widgets]
    assert "Framework :: napari" in PROJECT["classifiers"]
    # No cap and no extra, so that the plugin installs beside any napari and any Qt binding.
    for requirement in PROJECT["dependencies"]:
        assert re.fullmatch(r"(?!pyqt|pyside)[a-z0-9-]+>=[\d.]+", requirement)


def test_every_package_is_listed():
    folders = {".".join(path.parent.relative_to(SOURCE.parent).parts) for path in SOURCE.rglob("*.py")}
    assert folders <= set(CONFIG["tool"]["setuptools"]["packages"])


def test_every_import_is_a_declared_dependency():
    modules = set()
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    owners = packages_distributions()
    used = {owners[module][0].lower() for module in modules - sys.stdlib_module_names - {"napari_greeda"}}
    assert used <= {requirement.partition(">=")[0] for requirement in PROJECT["dependencies"]}


@pytest.fixture
def script(tmp_path, monkeypatch):
    """run.py on a simulated Debian with no display, recording commands in place of running them."""
    spec = importlib.util.spec_from_file_location("run", ROOT / "run.py")
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    script.commands, script.programs = [], {"apt-get"}
    script.VENV, script.PYTHON = tmp_path, Path(sys.executable)
    script.run = lambda *command: script.commands.append(" ".join(map(str, command)))
    script.succeeds = lambda *command: command[0] != "sudo"
    script.loads = lambda library: "cursor" not in library
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setattr("shutil.which", lambda program: program in script.programs)
    monkeypatch.setattr("os.geteuid", lambda: 0, raising=False)
    for variable in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(variable, raising=False)
    return script


def test_root_gets_just_the_missing_system_packages(script):
    script.test(["-k", "viewer"])
    assert script.commands[1].endswith("--no-install-recommends libxcb-cursor0 xvfb")
    assert script.commands[-1].endswith(" ".join(["-m pytest", *script.ON_SEVERAL_CORES, "-k viewer"]))
    script.quick([])
    parts = [word for word in script.commands[-1].split() if word.startswith("tests/")]
    assert parts and all((ROOT / part).exists() for part in parts)


def test_others_are_told_what_to_install(script, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    with pytest.raises(SystemExit, match="apt-get install libxcb-cursor0 xvfb"):
        script.test([])
    script.programs.clear()
    with pytest.raises(SystemExit, match=r"equivalents.*libxcb-cursor0 xvfb"):
        script.test([])
    assert script.commands == []


def test_the_demo_needs_no_display_and_installs_once(script, monkeypatch, capsys):
    script.demo([])
    assert [command.split(" -m ")[1].split()[:2] for command in script.commands] == [
        ["pip", "install"],
        ["napari_greeda", "match"],
    ]
    assert str(ROOT / "demo-result") in capsys.readouterr().out
    monkeypatch.setenv("DISPLAY", ":0")
    script.demo([])
    assert "napari_greeda view" in script.commands[-1] and "--match" in script.commands[-1]
    assert sum("pip install" in command for command in script.commands) == 1
