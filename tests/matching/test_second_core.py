"""What another process compiles on a first run is what a match then uses."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import gc, sys
from simulated import larva
from napari_greeda import job
from napari_greeda.core.progress import finish
from napari_greeda.core.settings import Settings
from napari_greeda.matching import second_core
from napari_greeda.solver.compiling.dispatch import Kernel

def used():
    kernels = [(k.function.__module__, k) for k in gc.get_objects() if isinstance(k, Kernel)]
    shared = [k for module, k in kernels if module.startswith((second_core._SOLVER, second_core._MODEL))]
    return {(k.function.__name__, signature) for k in shared for signature in k.loaded}

atlas = sys.argv[1] or None
second_core.fit()
if not atlas:
    second_core.solve()
rehearsed = used()
finish(job.run([larva(seed) for seed in range(3)], Settings(atlas=atlas, effort="fast")))
assert rehearsed and used() == rehearsed, used() - rehearsed
"""


@pytest.mark.parametrize("atlas", ["", "l1"])
def test_the_rehearsal_leaves_no_kernel_to_compile(atlas):
    subprocess.run([sys.executable, "-c", SCRIPT, atlas], check=True, cwd=Path(__file__).parents[1])
