"""The cache of kernels, the child that fills it, and the word "Compiling"."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import pytest

from napari_greeda.core.progress import Progress, finish
from napari_greeda.solver import first_run
from napari_greeda.solver.compiling import background, cache_folder, kernel_cache, watch
from napari_greeda.solver.first_run import saying_compiling
from napari_greeda.solver.jit import helper, kernel

MODULE = """
from napari_greeda.solver.jit import kernel

@kernel
def double(x):
    return 2 * x

def rehearse():
    double(1)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache for the kernels that a test makes."""
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(first_run, "GLANCE", 0.001)
    return tmp_path


@helper
def _plus_one(x):
    return x + 1


def new_kernel():
    """The same kernel, as a new process would have it."""

    def successor(x):
        return _plus_one(x)

    return kernel(successor)


def stages_of(function, argument):
    def job():
        yield Progress("Before", 0)
        return function(argument)

    stages = []
    return finish(saying_compiling(job()), lambda stage, _: stages.append(stage)), stages


def compiles(function, argument):
    answer, stages = stages_of(function, argument)
    assert answer == argument + 1
    assert any("Compiling" in stage for stage in stages) == bool(function.compilations)
    return bool(function.compilations)


def test_compiling_is_said_when_it_is_true_and_only_then(folder):
    assert compiles(new_kernel(), 1)
    assert not compiles(new_kernel(), 1)
    assert compiles(new_kernel(), 1.5)  # the kernel is in the cache, but not for this type


def test_compiling_is_announced_once_and_stops_the_clock(folder, monkeypatch):
    ticks, notices = iter(range(100)), []
    monkeypatch.setattr(watch, "perf_counter", ticks.__next__)
    monkeypatch.setattr(watch.compiling, "_seconds", 0.0)
    for expected in (["Compiling"], []):
        notices.clear()
        with watch.compiling.announced(lambda: notices.append("Compiling")):
            new_kernel()(1), new_kernel()(1.5)
        assert notices == expected
    assert watch.compiling.clock() == 2  # of four ticks, two passed while compiling


def test_a_damaged_file_is_compiled_again_and_a_lost_folder_does_no_harm(folder):
    new_kernel()(1)
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:-50] + bytes(50))
    assert compiles(new_kernel(), 1)
    assert not compiles(new_kernel(), 1)
    file.write_bytes(bytes(4))  # the checksum of nothing
    assert compiles(new_kernel(), 1)
    file.unlink()
    folder.rmdir()
    assert compiles(new_kernel(), 1)


def test_a_kernel_from_the_cache_runs_without_numba_unless_it_needs_its_mathematics(tmp_path):
    gamma = "import math\n@kernel\ndef gamma(x):\n    return math.gamma(x)\n"
    (tmp_path / "kernels.py").write_text(MODULE + gamma)
    script = (
        "import sys; from kernels import double, gamma\n"
        "print(double(21), 'numba' in sys.modules, round(gamma(5.0)), gamma.compilations)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for expected in ("42 True 24 1", "42 False 24 0"):
        output = subprocess.check_output([sys.executable, "-B", "-c", script], env=environment, text=True)
        assert output.strip() == expected


def test_a_change_to_any_file_of_the_package_reaches_the_machine_code(tmp_path):
    package = tmp_path / "napari_greeda"
    shutil.copytree(cache_folder.PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "kernels.py").write_text("from .factor import TWO\n" + MODULE.replace("2 * x", "TWO * x"))
    script = "from napari_greeda.kernels import double; print(double(10), double.compilations)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def result_and_compilations(factor):
        (package / "factor.py").write_text(f"TWO = {factor}")
        return subprocess.check_output(
            [sys.executable, "-B", "-c", script], env=environment, text=True
        ).split()

    assert result_and_compilations(3) == ["30", "1"]
    assert result_and_compilations(3) == ["30", "0"]
    assert result_and_compilations(2) == ["20", "1"]


def test_only_the_builds_last_used_are_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    current = cache_folder.cache_folder.__wrapped__()
    for age, name in enumerate([*(f"kernels-{k}" for k in range(6)), "other"]):
        current.with_name(name).mkdir()
        os.utime(current.with_name(name), (1e9 - age, 1e9 - age))
    assert cache_folder.cache_folder.__wrapped__() == current
    kept = {folder.name for folder in current.parent.iterdir()}
    assert kept == {current.name, "kernels-0", "kernels-1", "kernels-2", "other"}


def test_a_helper_takes_small_integers_without_overflow(folder):
    assert new_kernel()(np.int32(2**31 - 1)) == 2**31


def test_errors_come_through_and_closing_ends_the_job():
    ended = []

    def job(error):
        try:
            while not error:
                yield Progress("On", 0)
            raise error
        finally:
            ended.append(True)

    before = set(threading.enumerate())
    with pytest.raises(KeyError):
        finish(saying_compiling(job(KeyError)))
    steps = saying_compiling(job(None))
    next(steps)
    steps.close()
    assert ended == [True, True]
    assert not set(threading.enumerate()) - before


def test_a_folder_that_denies_writing_is_tried_once(tmp_path, monkeypatch):
    """As on Windows, where `os.access` says yes, and `tempfile` takes the denial for a name in use."""
    tries = []

    def deny(path, *_, **__):
        tries.append(Path(path).parent)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "mkdir", lambda *_, **__: None)
    monkeypatch.setattr(os, "open", deny)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("tempfile would hang"))
    monkeypatch.setattr(kernel_cache, "cache_folder", cache_folder.cache_folder.__wrapped__)
    assert kernel_cache.file_for(_plus_one, ()) is None
    assert 2 <= len(tries) == len(set(tries)) <= 3


def test_a_kernel_is_awaited_from_the_child_and_the_child_runs_once(tmp_path, monkeypatch):
    (tmp_path / "rehearsed").mkdir()
    (tmp_path / "rehearsed" / "kernels.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("GREEDA_PREPARE")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for module in (background, kernel_cache):
        monkeypatch.setattr(module, "cache_folder", cache_folder.cache_folder.__wrapped__)
    monkeypatch.setattr(background, "_children", {})
    from rehearsed.kernels import double, rehearse

    background.prepare(rehearse, "rehearsed")
    answer, stages = stages_of(double, 21)
    assert answer == 42
    assert "Compiling (first run only): before" in stages
    assert not double.compilations
    assert background._children.pop("rehearsed.kernels.rehearse").process.wait() == 0
    background.prepare(rehearse, "rehearsed")
    assert not background._children
