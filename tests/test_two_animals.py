"""A field with two simulated larvae, through the real search: hints take hold however they are given."""

import numpy as np
import pytest
from simulated import larva

from napari_greeda import Hint, load, match, save

FIRST, SECOND = (larva(seed, turn=False).positions for seed in (1, 2))
FIELD = np.vstack([FIRST, SECOND[:-20] * (1, -1, -1) + (0, 40, 0)])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    result = match({"field": FIELD}, atlas="l1", effort="fast")
    result.confirm("field#2", len(FIRST) + 1)
    return save(result, tmp_path_factory.mktemp("result"))


def named_rightly(result):
    """By worm. In a simulated larva the nuclei are in the order of the atlas's cells."""
    table = result.table()
    return (table["cell"].fillna(0) == (table["label"] - 1) % len(FIRST) + 1).groupby(table["worm"]).mean()


def test_they_are_two_worms_with_their_labels_and_midlines(saved):
    result = load(saved)
    assert result.worms == ["field#1", "field#2"] and "as in field#1, field#2" in result.notes[0]
    assert result.match_of("field#1").worm.labels.tolist() == [*range(1, len(FIRST) + 1)]
    assert named_rightly(result).min() > 0.9
    ends = result.midline_table().groupby("worm")["x"].agg(["first", "last"])
    assert (ends["first"] < ends["last"]).tolist() == [True, False]


def test_a_file_is_kept_whole_and_split_again_with_its_edit(saved):
    earlier = load(saved)
    earlier.hints["field"] = Hint(whole=True)  # as the widget does it
    whole = match(previous=earlier)
    assert whole.worms == ["field"] and whole.table()["edited"].sum() == 1
    del whole.hints["field"]
    split = match(previous=whole)
    assert named_rightly(split).min() > 0.9 and split.worm_table()["edited"].tolist() == [0, 1]


def test_a_hint_that_is_set_on_a_result_poses_that_animal_anew(saved):
    earlier = load(saved)
    earlier.hints["field#1"] = Hint(mirrored=True)
    assert match(previous=earlier).worm_table()["mirrored"].tolist() == [True, False]
