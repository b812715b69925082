"""What all tests share: the real data, where it is at hand, a display, and two small results."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from made_results import make_result, result_on_disk

SHARED = Path(os.environ.get("GREEDA_SHARED") or Path(__file__).resolve().parents[2] / "shared")
# No test should leave a compiler running in the background, to slow the next ones.
os.environ.setdefault("GREEDA_PREPARE", "0")
if "PYTEST_XDIST_WORKER" in os.environ:  # each core has a worker, from which idle library threads would steal
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", LP_NUM_THREADS="1")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, which may not be redistributed and so is not in the repository."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"the real data is not in {SHARED}; set GREEDA_SHARED to its folder")
    return SHARED


@pytest.fixture(scope="session")
def display():
    """A display for napari. On Linux without one, a virtual screen that lasts as long as this process."""
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        return
    if not shutil.which("Xvfb"):
        pytest.fail("The viewer tests need a display or Xvfb. `python run.py test` sets that up.")
    # Xvfb picks a free display, and prints its number when it is ready.
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1200x24", "-nolisten", "tcp", "-terminate"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    number = server.stdout.readline().strip()
    if not number:
        pytest.fail(f"Xvfb did not start. Run it by hand to see why: {' '.join(command)}")
    os.environ["DISPLAY"] = f":{number}"
    # Qt crashes if its display goes first, so the server is not stopped here. It ends with its last
    # client, and this one stays connected until the process is gone, however that happens.
    client = socket.socket(socket.AF_UNIX)
    client.connect(f"/tmp/.X11-unix/X{number}")
    client.sendall(b"l\0\x0b\0" + bytes(8))  # X11's greeting: little-endian, version 11.0, no credentials
    client.recv(8)
    client.detach()


@pytest.fixture(scope="session")
def qapp_args(display):
    """pytest-qt asks for this before it starts Qt, so every test with a widget gets the display."""
    return ["napari-greeda"]


@pytest.fixture
def no_larvae(monkeypatch):
    """For tests of other things on made-up rods: the search for a larva in them is slow to give up."""
    monkeypatch.setattr("napari_greeda.matching.pose.fields.Tracker.probe", lambda *_: None)


@pytest.fixture
def result():
    return make_result()


@pytest.fixture
def project(tmp_path):
    """A result whose masks are in tmp_path/project/masks."""
    return result_on_disk(tmp_path / "project" / "masks")
