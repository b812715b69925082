"""Try, test or check napari-greeda from a clone. Each command sets up all it needs, in .venv.

python run.py demo          open napari with the sample worms matched
python run.py test [ARGS]   run the tests on up to four cores; ARGS go to pytest
python run.py quick [ARGS]  run a part of them in under a minute: no viewer, and few whole matches
python run.py check         run ruff, mypy and napari's check of the plugin manifest
"""

import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)
# Tests share fixtures within a file, and the viewer's tests one window, so both stay together.
ON_SEVERAL_CORES = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", "--no-loadscope-reorder"]
QUICK = ["core", "solver", "io", "commands", "test_api.py", "test_layers.py"]

# What Qt and OpenGL load on Linux, by the Debian or Ubuntu package that has it.
LIBRARIES = {
    "libdbus-1-3": "libdbus-1.so.3",
    "libegl1": "libEGL.so.1",
    "libfontconfig1": "libfontconfig.so.1",
    "libgl1": "libGL.so.1",
    "libglib2.0-0": "libglib-2.0.so.0",
    "libglx-mesa0": "libGLX_mesa.so.0",
    "libxcb-cursor0": "libxcb-cursor.so.0",
    "libxcb-icccm4": "libxcb-icccm.so.4",
    "libxcb-image0": "libxcb-image.so.0",
    "libxcb-keysyms1": "libxcb-keysyms.so.1",
    "libxcb-randr0": "libxcb-randr.so.0",
    "libxcb-render-util0": "libxcb-render-util.so.0",
    "libxcb-shape0": "libxcb-shape.so.0",
    "libxcb-xinerama0": "libxcb-xinerama.so.0",
    "libxkbcommon-x11-0": "libxkbcommon-x11.so.0",
}


def demo(arguments: list[str]) -> None:
    folder = ROOT / "sample_data" / "two_groups"
    sample = [folder / "control", folder / "mutant", "--images", folder / "images", "--atlas", "l1"]
    if has_display():
        install_viewer_libraries()
        install("all")
        module("napari_greeda", "view", *sample, "--match", *arguments)
    else:
        install("all")
        results = ROOT / "demo-result"
        say("There is no display, so the sample worms are matched without the viewer.")
        module("napari_greeda", "match", *sample, "-o", results, *arguments)
        say(f"The results are in {results}. Start with matches.csv.")


def test(arguments: list[str]) -> None:
    install_viewer_libraries()
    install("all", "test")
    module("pytest", *ON_SEVERAL_CORES, *arguments)


def quick(arguments: list[str]) -> None:
    test([*(f"tests/{part}" for part in QUICK), *arguments])


def check(arguments: list[str]) -> None:
    install_viewer_libraries()  # checking the manifest imports the widget
    install("all", "test", "dev")
    module("ruff", "check", *arguments)
    module("ruff", "format", "--check")
    module("mypy")
    module("npe2", "validate", "napari-greeda", "--imports")


def install(*extras: str) -> None:
    """Install the package into .venv, unless this pyproject.toml was already installed with these extras."""
    stamps = [VENV / f"installed-{extra}.txt" for extra in extras]
    wanted = f"{ROOT}\n".encode() + (ROOT / "pyproject.toml").read_bytes()
    if PYTHON.exists() and all(stamp.exists() and stamp.read_bytes() == wanted for stamp in stamps):
        return
    if not PYTHON.exists() or not succeeds(PYTHON, "-m", "pip", "--version"):
        if not succeeds(sys.executable, "-c", "import ensurepip, venv"):  # Debian ships these apart
            install_system_packages(["python{}.{}-venv".format(*sys.version_info)])
        run(sys.executable, "-m", "venv", VENV)
    say(f"Installing into {VENV}. The first time, this takes a few minutes.")
    module("pip", "install", "--quiet", "--editable", f".[{','.join(extras)}]")
    for stamp in stamps:
        stamp.write_bytes(wanted)


def install_viewer_libraries() -> None:
    if sys.platform != "linux":
        return
    missing = [package for package, library in LIBRARIES.items() if not loads(library)]
    if not has_display() and not shutil.which("Xvfb"):
        missing.append("xvfb")
    if missing:
        install_system_packages(missing)


def install_system_packages(packages: list[str]) -> None:
    names = " ".join(packages)
    if not shutil.which("apt-get"):
        sys.exit(f"Install your system's equivalents of these Debian packages, and try again: {names}")
    prefix = []
    if os.geteuid() != 0:
        if not shutil.which("sudo") or not (sys.stdin.isatty() or succeeds("sudo", "-n", "true")):
            sys.exit(f"System packages are missing. Have this run, and try again: apt-get install {names}")
        prefix = ["sudo"]
    say(f"Installing system packages: {names}")
    apt = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    run(*apt, "update")
    run(*apt, "install", "--yes", "--no-install-recommends", *packages)


def has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def succeeds(*command: "str | Path") -> bool:
    return subprocess.run(command, capture_output=True).returncode == 0


def module(*command: "str | Path") -> None:
    run(PYTHON, "-m", *command)


def run(*command: "str | Path") -> None:
    status = subprocess.call(command, cwd=ROOT)
    if status:
        say(f"This failed: {' '.join(map(str, command))}")
        sys.exit(status)


def say(text: str) -> None:
    print(text, flush=True)


if __name__ == "__main__":
    commands = {"demo": demo, "test": test, "quick": quick, "check": check}
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("napari-greeda needs Python {}.{} or later.".format(*OLDEST_PYTHON))
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    try:
        commands[sys.argv[1]](sys.argv[2:])
    except KeyboardInterrupt:
        sys.exit(130)
