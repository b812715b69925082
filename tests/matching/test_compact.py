"""Compact specimens: their pose, their colours, and what a cohort teaches an atlas. All are simulated."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from simulated import blobs, l1, larva, rows_of, run, worm_of

import napari_greeda as greeda
from napari_greeda.io.results.atlas_file import read_atlas
from napari_greeda.matching.model.atlas import atlas_from_result
from napari_greeda.matching.model.traits import traits_of

COLOURS = ("red", "green", "blue")


@cache
def heads():
    return read_atlas("neuropal-head")


def head(seed, share=1.0):
    """A share of the cells, drawn from the atlas and turned any way. Labels are the atlas's cell numbers."""
    rng, known = np.random.default_rng(seed), heads().statistics
    rows = np.flatnonzero((rng.random(len(known.cells)) < share) & (known.presence > 0.2))
    points = Rotation.random(random_state=seed).apply(heads().simulate(rng)[0])
    ranks = rng.normal(known.trait_means, 0.7 * np.sqrt(known.trait_variances))[rows, 2:]
    worm = worm_of(
        f"h{seed}", points[rows], measurements=dict(zip(COLOURS, np.exp(3 * ranks.T), strict=True))
    )
    return replace(worm, labels=known.cells[rows])


def share_right(result):
    return np.mean([np.mean(match.cells == match.worm.labels) for match in result.matches])


@pytest.mark.parametrize(
    ("share", "features", "least"), [(1, COLOURS, 0.85), (0.4, COLOURS, 0.8), (1, (), 0.5)]
)
def test_a_head_or_a_subset_of_it_is_named(share, features, least):
    result = run([head(1, share)], atlas=heads(), features=features)
    assert share_right(result) > least
    assert not result.matches[0].mirrored
    assert not result.matches[0].warnings
    assert any("--features red green blue" in note for note in result.notes) == (not features)
    assert not any("do not suit" in note for note in result.notes)


def test_gains_and_bleed_through_hardly_change_the_colours():
    worm = head(0)
    mixed = np.column_stack([*worm.measurements.values()]) @ [[1, 1, 0], [0.2, 3, 0.1], [0, 0.6, 0.5]] + 100
    leaking = replace(worm, measurements=dict(zip(COLOURS, mixed.T, strict=True)))
    assert np.abs(traits_of(leaking, COLOURS) - traits_of(worm, COLOURS))[:, 2:].mean() < 0.06


def test_channels_of_other_names_are_paired_in_order_and_that_is_said():
    worm = head(1)
    renamed = replace(worm, measurements=dict(zip("abc", worm.measurements.values(), strict=True)))
    result = run([renamed], atlas=heads(), features=tuple("abc"))
    assert share_right(result) > 0.85
    assert any("a as red, b as green, c as blue" in note for note in result.notes)


def test_specimens_that_do_not_suit_the_atlas_are_told_so():
    result = run(blobs(2, nuclei=200), atlas=l1())
    assert result.notes[0].startswith("The specimens do not suit the atlas")


@pytest.mark.parametrize("learn", [True, False])
def test_only_an_asymmetric_specimen_is_mirrored_and_a_symmetric_one_is_reported(learn):
    *others, last = blobs(4)
    result = run([*others, replace(last, positions=-last.positions)], learn=learn)
    assert [match.mirrored for match in result.matches] == [False, False, False, True]
    assert not result.notes

    rng = np.random.default_rng(0)
    half = np.abs(others[0].positions[:50]) + 0.3
    whole = np.vstack([half, half * [-1, 1, 1]])
    result = run([worm_of(f"s{k}", whole + rng.normal(0, 0.1, whole.shape)) for k in range(4)], learn=learn)
    assert not any(match.mirrored for match in result.matches)
    assert result.notes[0].startswith("Left and right cannot be told")


def test_five_trusted_names_choose_between_poses_that_fit_alike():
    rng = np.random.default_rng(0)
    half = rng.normal(size=(40, 3)) * [1.5, 2, 3]
    whole = np.vstack([half, half * [-1, -1, 1]])  # the same after half a turn
    first = run([worm_of(f"s{k}", whole + rng.normal(0, 0.03, whole.shape)) for k in range(2)])
    cells = first.matches[0].cells
    first.names = {cell: f"c{cell}" for cell in cells.tolist()}
    for wanted in cells, np.roll(cells, 40):
        worm = worm_of("new", whole, given_names={row + 1: f"c{wanted[row]}" for row in range(5)})
        result = run([worm], atlas=atlas_from_result(first), trust_names=True)
        assert np.mean(result.matches[0].cells == wanted) > 0.9


def test_a_cohort_teaches_the_atlas_its_offsets():
    offsets = np.random.default_rng(2).normal(0, 0.3, (120, 3))
    first, *others = blobs(6)
    atlas = atlas_from_result(earlier := run([first, *others]))
    rng, truth = np.random.default_rng(1), earlier.matches[0].cells
    cohort = [worm_of(f"n{k}", first.positions + offsets + rng.normal(0, 0.25, (120, 3))) for k in range(8)]
    alone, taught = (
        np.mean([match.cells == truth for match in run(cohort, atlas=atlas, learn=learn).matches])
        for learn in (False, True)
    )
    assert taught > alone + 0.08


def test_only_the_cells_of_the_named_tissue_are_offered():
    muscles = [row for row, facts in enumerate(l1().anatomy) if facts["tissue"] == "body wall muscle cell"]
    result = greeda.match([rows_of(larva(0), muscles)], atlas="l1", tissue="body wall")
    assert len(result.names) == 81
    assert share_right(result) > 0.95
    with pytest.raises(greeda.InputError, match="has no tissue 'bone'"):
        greeda.match([larva(0)], atlas="l1", tissue="bone")
