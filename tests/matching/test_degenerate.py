"""Geometry that no animal has still gives a valid result."""

import numpy as np
import pytest
from simulated import accuracies, assert_consistent, blobs, l1, run, worm_of

RNG = np.random.default_rng(0)
LINE = np.outer(RNG.random(40), [1, 2, 30])
SHAPES = {
    "one nucleus": [[1, 2, 3]],
    "two nuclei": [[0, 0, 0], [1, 1, 1]],
    "three nuclei": np.eye(3),
    "line": LINE,
    "line along z": LINE * [1, 0, 0],
    "flat line": LINE * [0, 0, 1],
    "tilted plane": RNG.random((40, 2)) @ [[1, 2, 3], [3, 1, 0]],
    "one point": np.ones((30, 3)),
    "coincident pairs": np.repeat(RNG.random((20, 3)), 2, axis=0),
    "grid": np.argwhere(np.ones((3, 3, 4))),
    "one far outlier": np.vstack([RNG.random((40, 3)), [[1e6, 0, 0]]]),
    "two far halves": np.vstack([RNG.random((20, 3)), RNG.random((20, 3)) + 1e3]),
}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("specimen", ["auto", "elongated"])
@pytest.mark.parametrize("shape", SHAPES)
def test_degenerate_shapes(shape, specimen):
    worms = [worm_of(name, SHAPES[shape]) for name in "abc"]
    result = run(worms, specimen=specimen, effort="default")
    assert_consistent(result)
    assert_consistent(run(worms, specimen=specimen, previous=result))
    assert_consistent(run(worms[:2], specimen=specimen, learn=False))


@pytest.mark.parametrize(
    "shape", ["two nuclei", "line", "tilted plane", "coincident pairs", "one far outlier"]
)
def test_a_degenerate_worm_among_sound_ones_or_on_the_atlas(shape):
    odd = worm_of("odd", SHAPES[shape])
    result = run([odd, *blobs(3)])
    assert_consistent(result)
    assert accuracies(result)[1:].min() > 0.85
    assert result.matches[0].warnings
    named = run([odd], atlas=l1())
    assert_consistent(named)
    assert named.matches[0].warnings


def test_identical_worms_match_perfectly():
    points = blobs(1)[0].positions
    assert accuracies(run([worm_of(name, points) for name in "abc"], effort="default")).min() == 1


@pytest.mark.parametrize("seed", range(12))
def test_unrelated_clouds(seed):
    rng = np.random.default_rng(seed)
    worms = [
        worm_of(f"w{index}", rng.standard_t(2, (rng.integers(2, 50), 3)) * rng.uniform(0.1, 30, 3))
        for index in range(rng.integers(2, 6))
    ]
    result = run(worms, effort="default")
    assert_consistent(result)
    assert_consistent(run(worms[::-1], previous=result))
