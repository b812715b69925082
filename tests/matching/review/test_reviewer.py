"""Decisions on simulated larvae, whose labels are their true cells, with errors planted in them."""

from dataclasses import replace

import numpy as np
import pytest
from made_results import make_result, state
from simulated import assert_consistent, l1, true_result

from napari_greeda import InputError, load, save
from napari_greeda.matching.review.doubts import by_doubt
from napari_greeda.matching.review.reviewer import Reviewer


@pytest.fixture(params=["atlas", "cohort"])
def reviewer(request):
    return Reviewer(true_result(6), l1() if request.param == "atlas" else None)


def plant(reviewer, **given):
    """Give the nucleus that is truly each cell another one, or none. Returns the worm and their labels."""
    result, match = reviewer.result, reviewer.result.matches[0]
    labels = [result.number_of(name) for name in given]
    for label, name in zip(labels, given.values(), strict=True):
        match.cells[label - 1] = result.number_of(name) if name else 0
        match.confidence[label - 1] = 0.6 if name else np.nan
    return match, labels


def test_one_decision_mends_its_whole_chain_and_no_other(reviewer, tmp_path):
    result = reviewer.result
    match, (first, second, third) = plant(reviewer, DL10="DL11", DL11="DL12", DL12="DL10")
    _, apart = plant(reviewer, VR17="VR18", VR18="VR17")
    before = state(result.matches)
    foretold = reviewer.moves("w0", first, first)
    assert state(result.matches) == before

    reviewer.assign("w0", first, "DL10")
    assert foretold == [(third, first, third), (second, third, second)]
    assert match.worm.labels[match.cells != match.worm.labels].tolist() == sorted(apart)
    assert match.worm.labels[match.pinned].tolist() == [first]
    assert result.edits == [
        f"Change nucleus {first} of w0 from DL11 to DL10, which moves {third} from DL10 to DL12, "
        f"{second} from DL12 to DL11"
    ]
    assert_consistent(result)

    after = state(result.matches)
    save(result, tmp_path)
    opened = load(tmp_path)
    opened.undo()
    assert [state(getattr(opened.matches[0], part)) for part in ("cells", "confidence", "alternatives")] == [
        before[0][part] for part in ("cells", "confidence", "alternatives")
    ]
    result.undo()
    assert state(result.matches) == before
    result.redo()
    assert state(result.matches) == after


def test_a_cell_that_is_set_free_goes_to_its_nucleus(reviewer):
    match, (wrong, left_out) = plant(reviewer, DL10="DL11", DL11=None)
    reviewer.unmatch("w0", wrong)
    assert match.cells[[wrong - 1, left_out - 1]].tolist() == [0, left_out]


def test_a_chain_stops_at_an_earlier_decision(reviewer):
    match, (first, second, third) = plant(reviewer, DL10="DL11", DL11="DL12", DL12="DL10")
    reviewer.confirm("w0", second)
    assert match.cells[[first - 1, third - 1]].tolist() == [second, first]  # confirming moves nothing
    reviewer.assign("w0", first, first)
    assert (match.cells[second - 1], match.pinned[second - 1]) == (third, True)
    assert_consistent(reviewer.result)


def test_confirming_a_nucleus_reassures_its_rival_and_reorders_the_queue(reviewer):
    result, match = reviewer.result, reviewer.result.matches[0]
    one, other, far = (result.number_of(name) - 1 for name in ("AVAL", "AVEL", "VR17"))
    match.aligned[[one, other]] = match.aligned[[one, other]].mean(0) + np.diag([0, 0, 0.01])[1:]
    match.worm.volumes[one] = match.worm.volumes[other]
    match.confidence[[one, other, far]] = 0.4, 0.5, 0.52
    assert [label for _, label in by_doubt(result)][:3] == [one + 1, other + 1, far + 1]
    Reviewer(result, reviewer.models.atlas).confirm("w0", one + 1)
    assert match.confidence[other] > match.confidence[far] == 0.52
    assert one + 1 not in dict(result.alternatives("w0", other + 1))
    assert next(by_doubt(result)) == ("w0", far + 1)


def test_cells_are_expected_where_they_are(reviewer):
    match = reviewer.result.matches[0]
    expected = [reviewer.expected("w0", cell) for cell in match.cells.tolist()]
    misses = np.array([e.place for e in expected]) - match.aligned
    assert (np.abs(misses) < 2 * np.array([e.spread for e in expected])).mean() > 0.9
    assert np.abs(misses).mean() < np.abs(l1().positions - match.aligned).mean()
    assert np.corrcoef(np.log([[e.size for e in expected], l1().volumes]))[0, 1] > 0.8
    assert reviewer.expected("w0", 559) is None


def test_an_atlas_that_was_replaced_since_is_not_believed():
    statistics = l1().statistics
    other = replace(l1(), statistics=statistics._replace(means=statistics.means[::-1].copy()))
    assert Reviewer(true_result(2), other).models.atlas is None


def test_any_sequence_of_decisions_stays_consistent_and_can_be_undone():
    rng, result = np.random.default_rng(0), make_result()
    reviewer, before = Reviewer(result), state(result.matches)
    for _ in range(60):
        worm = result.matches[rng.integers(3)].worm
        label, other = rng.choice(worm.labels, 2, replace=False).tolist()
        cell = int(rng.integers(result.next_cell)) + 1
        decide, *more = [
            (reviewer.confirm,),
            (reviewer.unmatch,),
            (reviewer.assign, cell),
            (reviewer.swap, other),
        ][rng.integers(4)]
        try:
            decide(worm.name, label, *more)
        except InputError:
            assert decide == reviewer.swap
        assert_consistent(result)
    while result.undo():
        pass
    assert state(result.matches) == before
