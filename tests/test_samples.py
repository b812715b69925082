import functools
import hashlib
import http.server
import runpy
import socket
import threading
from pathlib import Path

import numpy as np
import pytest
from small_inputs import read

from napari_greeda import InputError
from napari_greeda.samples import real, simulated

NAME = "abc-1_XY1_20140101_0001_S1.ano.ano.txt"
WORM = b"""7,7,*NOUSE*,*NOUSE*,80,10,20,1,1,1,100,1
3,3,ADAL,,50,100,40,1,1,1,2000,1
5,5,ADAR,,50,200,40,1,1,1,9,1
9,9,AVAL,,70,300,90,1,1,1,1000,1
"""


def test_the_simulated_layers_are_their_files_and_have_their_answers():
    answers, layers = simulated.answers(), simulated.layers()
    masks = {options["name"]: (data, options) for data, options, kind in layers if kind == "labels"}
    assert list(masks) == list(answers) == [f"simulated-{k}" for k in range(1, 5)]
    assert [options["name"] for _, options, kind in layers if kind == "image"] == [
        f"{w} reporter" for w in masks
    ]
    for worm, (data, options) in masks.items():
        assert np.unique(data)[1:].tolist() == list(answers[worm])
        assert 540 <= len(set(answers[worm].values())) == len(answers[worm]) <= 558
        assert read(options["metadata"]["path"]).source.voxel_size == pytest.approx(options["scale"])
    assert len({name for names in answers.values() for name in names.values()}) == 558


def test_the_other_samples_have_their_worms_and_answers():
    grouped = [options["name"] for _, options, kind in simulated.two_group_layers() if kind == "labels"]
    assert grouped == [f"{group}-{k}" for group in ("control", "mutant") for k in range(1, 5)]
    assert list(simulated.answers(simulated.TWO_GROUPS)) == grouped
    answers = simulated.answers(simulated.DIFFICULT)
    for (data, options, _), animals in zip(simulated.difficult_layers(), (1, 2), strict=True):
        assert np.unique(data)[1:].tolist() == list(answers[options["name"]])
        assert list(answers[options["name"]].values()).count("AVAL") == animals


def test_the_script_makes_a_sample_like_the_one_that_ships(tmp_path):
    runpy.run_path(str(simulated.FOLDER / "make.py"))["main"](tmp_path)
    for path in simulated.FOLDER.rglob("*.tif"):
        assert (tmp_path / path.relative_to(simulated.FOLDER)).is_file()
    assert 550 <= len(read(tmp_path / "masks" / "simulated-1.tif")) <= 558


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """Keeps every test here away from the user's cache and from the network."""
    monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as unheard:  # holds a port on which nothing listens
        unheard.bind(("127.0.0.1", 0))
        monkeypatch.setattr(real, "URL", f"http://127.0.0.1:{unheard.getsockname()[1]}/")
        yield tmp_path / "cache"


@pytest.fixture
def serve(monkeypatch):
    servers = []

    def start(folder):
        handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
        servers.append(http.server.HTTPServer(("127.0.0.1", 0), handler))
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,)).start()
        monkeypatch.setattr(real, "URL", f"http://127.0.0.1:{servers[-1].server_port}/")

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def served(tmp_path, serve, monkeypatch):
    (tmp_path / NAME).write_bytes(WORM)
    monkeypatch.setattr(real, "FILES", {NAME: hashlib.sha256(WORM).hexdigest()})
    serve(tmp_path)
    return tmp_path / NAME


def test_real_worms_are_fetched_once_and_drawn_with_credit(served):
    ((mask, options, kind),) = real.layers()
    assert (options["name"], kind, np.unique(mask).tolist()) == ("abc-1_XY1", "labels", [0, 3, 5, 9])
    assert "Nat Commun 15:358" in options["metadata"]["credit"]
    first, last = (np.argwhere(mask == label).mean(0) * options["scale"] for label in (3, 9))
    np.testing.assert_allclose(last - first, [20 * 0.122, 50 * 0.116, 200 * 0.116], atol=0.1)
    served.unlink()
    np.testing.assert_equal(real.layers()[0][0], mask)


def test_a_wrong_download_is_discarded(served, cache):
    served.write_bytes(b"<html>Please log in</html>")
    with pytest.raises(InputError, match="not the expected file"):
        real.layers()
    assert not list(cache.iterdir())


def test_offline_there_is_a_clear_message():
    with pytest.raises(InputError, match=r"could not be downloaded.*Simulated L1 worms"):
        real.layers()


def test_the_pinned_hashes_are_those_of_the_real_files(shared, serve):
    serve(shared / "data" / "rapcat" / "test1")
    layers = real.layers()
    assert len({Path(options["metadata"]["path"]) for _, options, _ in layers}) == 5
    assert all(550 <= len(np.unique(mask)) - 1 <= 558 for mask, _, _ in layers)
