import contextlib
from dataclasses import replace

import numpy as np
import pytest
from made_results import LABELS, make_result, match_of, state, worm_of

from napari_greeda import InputError, Result
from napari_greeda.core.worm import Source


def cells(result, worm):
    return result.match_of(worm).cells.tolist()


def pinned(result, worm):
    match = result.match_of(worm)
    return match.worm.labels[match.pinned].tolist()


def matching(result):
    return state([result.matches, result.names, sorted(result.renamed)])


def test_assign_pins_the_nucleus_and_frees_the_one_it_displaces(result):
    result.assign("a", 40, "adar")
    assert cells(result, "a") == [1, 0, 3, 2]
    assert pinned(result, "a") == [40]
    np.testing.assert_equal(result.match_of("a").confidence, [0.875, np.nan, 0.625, 1])
    assert result.members(2) == result.members("ADAR") == {"a": 40, "b": 3}


def test_assign_can_start_a_new_cell(result):
    result.assign("a", 40, result.next_cell)
    assert result.cells.tolist() == [1, 2, 3, 4, 5]
    assert result.members(5) == {"a": 40}


def test_swap_unmatch_and_confirm(result):
    result.swap("a", 10, 40)
    result.unmatch("b", 3)
    result.confirm("c", 8)
    assert [cells(result, worm) for worm in "abc"] == [[0, 2, 3, 1], [1, 0, 3, 4], [1, 3, 4]]
    assert [pinned(result, worm) for worm in "abc"] == [[10, 40], [3], [8]]
    assert result.edits == ["Swap nuclei 10 and 40 of a", "Unmatch nucleus 3 of b", "Confirm nucleus 8 of c"]
    assert result.members(0) == {}


def test_a_name_belongs_to_one_cell(result):
    result.rename(3, " ADAL ")
    result.rename("ADAR", "")
    assert (result.names, result.renamed) == ({3: "ADAL"}, {2, 3})
    result.undo(), result.undo()
    assert (result.names, result.renamed) == ({1: "ADAL", 2: "ADAR"}, set())


def test_alternatives_leave_out_the_present_cell(result):
    assert result.alternatives("a", 20) == [(1, 0.5), (3, 0.125)]


@pytest.mark.parametrize(
    ("edit", "arguments", "message"),
    [
        ("assign", ("d", 10, 1), "No worm is called 'd'"),
        ("assign", ("a", 11, 1), "a has no nucleus with the label 11"),
        ("assign", ("a", 2**70, 1), "no nucleus"),
        ("assign", ("a", "10", 1), "no nucleus"),
        ("assign", ("a", 10, 0), "There is no cell 0"),
        ("assign", ("a", 10, 6), "from 1 to 5"),
        ("assign", ("a", 10, 1.5), "no cell 1.5"),
        ("assign", ("a", 10, "AVAL"), "is called 'AVAL'"),
        ("swap", ("a", 10, 10), "nothing to swap"),
        ("swap", ("a", 10, 4), "no nucleus"),
        ("rename", (5, "AVAL"), "no cell 5"),
        ("rename", (1, "two\nlines"), "one line"),
        ("rename", (1, None), "one line"),
    ],
)
def test_an_impossible_edit_changes_nothing(result, edit, arguments, message):
    before = state(result)
    with pytest.raises(InputError, match=message):
        getattr(result, edit)(*arguments)
    assert state(result) == before


def test_huge_labels_are_told_apart(result):
    result.matches[0] = match_of(worm_of("a", [2**63, 2**63 + 1], np.uint64), [1, 2])
    result.unmatch("a", 2**63 + 1)
    assert cells(result, "a") == [1, 0]
    assert result.table()["label"].tolist()[:3] == [2**63, 2**63 + 1, 4]


def random_edit(result, rng):
    worm = str(rng.choice(list(LABELS)))
    label, other = rng.choice(LABELS[worm], 2)
    cell = rng.integers(1, 6)
    options = [
        lambda: result.assign(worm, label, cell),
        lambda: result.swap(worm, label, other),
        lambda: result.unmatch(worm, label),
        lambda: result.confirm(worm, label),
        lambda: result.rename(cell, str(rng.choice(["ADAL", "AVAL", ""]))),
    ]
    with contextlib.suppress(InputError):
        options[rng.integers(len(options))]()


def assert_consistent(result):
    assert not result.table().dropna(subset="cell").duplicated(["worm", "cell"]).any()


@pytest.mark.parametrize("seed", range(10))
def test_any_edits_stay_consistent_and_undo_and_redo_exactly(result, seed):
    rng = np.random.default_rng(seed)
    states = [matching(result)]
    while len(result.edits) < 25:
        random_edit(result, rng)
        assert_consistent(result)
        states[len(result.edits) :] = [matching(result)]
    for expected in reversed(states[:-1]):
        assert result.undo()
        assert matching(result) == expected
    assert result.undo() is None
    for expected in states[1:]:
        assert result.redo()
        assert matching(result) == expected
    assert result.redo() is None


@pytest.mark.parametrize("seed", range(10))
def test_undo_stays_consistent_whatever_a_rematch_did(result, seed):
    rng = np.random.default_rng(seed)
    for _ in range(8):
        random_edit(result, rng)
    # Cells are dealt anew, one nucleus is painted out, and one worm is gone.
    worms = worm_of("a", [10, 30, 40]), worm_of("b", LABELS["b"])
    matches = [match_of(worm, rng.permutation(5)[: len(worm)]) for worm in worms]
    after = Result(matches, result.settings).inherit(result)
    assert after.edits == result.edits
    start = matching(after)
    while after.undo():
        assert_consistent(after)
    while after.redo():
        assert_consistent(after)
    assert matching(after) == start
    assert result.edits


def test_a_new_edit_ends_redo_and_undo_clears_the_unsaved_flag(result):
    assert not result.unsaved
    result.confirm("a", 10)
    assert result.unsaved
    result.undo()
    assert not result.unsaved
    result.confirm("a", 20)
    assert result.redo() is None


def test_measurements_outlive_a_rematch_only_in_unchanged_nuclei(result):
    for match in result.matches:
        match.worm = replace(match.worm, measurements={"gfp": np.ones(len(match.worm))})
    after = make_result()
    after.matches[1].worm = replace(
        after.matches[1].worm, volumes=np.array([1.0, 2, 9, 4]), source=Source(checksum="repainted")
    )
    after.inherit(result)
    assert after.table()["gfp"].isna().to_numpy().nonzero()[0].tolist() == [6]
    assert [len(match.worm.notes) for match in after.matches] == [0, 1, 0]


def test_the_start_of_a_name_is_answered_with_the_names_that_it_could_be(result):
    with pytest.raises(InputError, match="Choose from ADAL, ADAR"):
        result.assign("a", 10, "ada")
