"""Re-matching keeps edits and cell numbers, and improves the rest."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from simulated import accuracies, assert_consistent, l1, larva, rows_of, run, true_result

from napari_greeda.matching.rematch.resume import Earlier

WORMS = [larva(seed, bend=seed) for seed in range(4)]


@pytest.fixture(scope="module", params=["cohort", "atlas"])
def first(request):
    atlas = l1() if request.param == "atlas" else None
    return run(WORMS, atlas=atlas), atlas


@pytest.fixture
def result(first):
    return copy.deepcopy(first[0])


@pytest.fixture
def again(first, result):
    return lambda worms=WORMS: run(worms, previous=result, atlas=first[1])


def cell_of(result, worm, label):
    match = result.match_of(worm)
    return int(match.cells[match.row(label)])


def kept(before, after):
    return np.mean([np.mean(a.cells == b.cells) for a, b in zip(before.matches, after.matches, strict=False)])


def test_edits_are_hard_constraints_and_cells_keep_their_numbers(result, again):
    result.swap("w0", 5, 550)  # head and tail: nothing but a constraint would keep this
    result.unmatch("w1", 300)
    result.assign("w2", 400, result.next_cell)
    result.confirm("w3", 100)
    result.rename(cell_of(result, "w3", 100), "mine")
    after = again()
    assert_consistent(after)
    for nucleus in [("w0", 5), ("w0", 550), ("w1", 300), ("w2", 400), ("w3", 100)]:
        assert cell_of(after, *nucleus) == cell_of(result, *nucleus)
    assert after.names[cell_of(after, "w3", 100)] == "mine"
    assert [int(match.pinned.sum()) for match in after.matches] == [2, 1, 1, 1]
    assert after.edits == result.edits
    assert kept(result, after) > 0.95


def test_unpinned_mistakes_are_repaired(result, again):
    result.matches[0].cells[:40] = np.roll(result.matches[0].cells[:40], 1)
    before = result.matches[0].cells.copy()
    assert accuracies(again())[0] > accuracies(result)[0] + 0.03
    assert np.array_equal(result.matches[0].cells, before)


def test_a_worm_can_be_added_and_another_repainted(result, again):
    result.confirm("w3", 7)
    result.confirm("w3", 500)
    mirrored = replace(larva(9), positions=-larva(9).positions)
    after = again([*WORMS[:3], rows_of(WORMS[3], slice(10, None)), mirrored])
    assert accuracies(after).min() > 0.9
    assert [match.mirrored for match in after.matches] == [False] * 4 + [True]
    assert np.mean(after.matches[0].cells == result.matches[0].cells) > 0.93
    assert after.notes == ("w3 has lost 1 of its edited nuclei, which are gone or have other labels.",)


def test_a_worm_whose_labels_were_dealt_anew_is_matched_as_a_new_one(result, again):
    result.confirm("w0", 7)
    labels = np.random.default_rng(0).permutation(WORMS[0].labels)
    after = again([replace(WORMS[0], labels=labels), *WORMS[1:]])
    assert not after.matches[0].pinned.any()
    assert np.mean(after.matches[0].cells == result.matches[0].cells) > 0.9


def test_choosing_an_atlas_later_keeps_the_edits():
    result = run(WORMS)
    result.swap("w0", 300, 550)
    result.rename(cell_of(result, "w1", 450), "mine")
    named = run(WORMS, previous=result, atlas=l1())
    assert (cell_of(named, "w0", 300), cell_of(named, "w0", 550)) == (550, 300)
    assert named.names[450] == "mine"
    assert named.names[451] == l1().names[450]
    named.undo()
    named.undo()
    assert (cell_of(named, "w0", 300), cell_of(named, "w0", 550)) == (300, 550)


def test_one_stray_cell_among_many_decisions_does_not_undo_the_pose():
    result = true_result(3)
    worm = result.matches[0].worm
    result.assign("w0", 300, 550)
    assert Earlier(result).kept(worm, result.settings) is None
    for label in range(1, 6):
        result.confirm("w0", label)
    assert Earlier(result).kept(worm, result.settings) is not None
