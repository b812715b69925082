"""What a comparison finds, and what it must not."""

import numpy as np
import pytest
from made_groups import BODY, CELLS, brighter, grouped
from scipy import stats

import napari_greeda as greeda
from napari_greeda.comparing.significance import compare_means, compare_shares
from napari_greeda.comparing.values import Values


def rows(comparison, measurement, group="mut"):
    table = comparison.table
    return table[(table["measurement"] == measurement) & (table["group"] == group)].set_index("cell")


def found(*arguments):
    return rows(*arguments).query("q <= 0.05").index.tolist()


def test_planted_differences_of_every_kind_are_found_in_their_group_alone():
    def plant(group, nuclei):
        brighter(group, nuclei)
        if group == "mut":
            nuclei["volume"][50] /= 2
            nuclei["aligned"][100, 2] += 5
            nuclei["kept"][[150, 151, 152]] = False

    comparison = greeda.compare(grouped({"mut": 8, "wt": 8, "other": 6}, plant))
    assert len(comparison.table) == CELLS * 4 * 2
    assert set(comparison.table["reference"]) == {"wt"}
    planted = {
        "gfp": ([*range(11, 21)], 2, "log2 ratio"),
        "volume": ([51], -1, "log2 ratio"),
        "position": ([101], 5, "difference"),
        "presence": ([151, 152, 153], -1, "difference"),
    }
    for measurement, (cells, effect, kind) in planted.items():
        assert found(comparison, measurement) == cells
        assert found(comparison, measurement, "other") == []
        own = rows(comparison, measurement).loc[cells]
        assert own["effect"].mean() == pytest.approx(effect, rel=0.1)
        assert set(own["effect_kind"]) == {kind}
    assert rows(comparison, "gfp").loc[11, "name"] == "ADAL"
    assert comparison.summary()[0] == "gfp, mut against wt: 10 of 297 cells differ (q <= 0.05)."  # 3 are lost


@pytest.mark.parametrize("sizes", [(3, 3), (3, 12), (8, 8)])
def test_shuffled_groups_give_no_more_discoveries_than_q_allows(sizes):
    def patchy(group, nuclei):
        nuclei["kept"][::20] = np.random.default_rng(int(nuclei["gfp"][0] * 1e6)).random(15) < 0.5

    values, rng = Values(grouped({"all": 30}, patchy)), np.random.default_rng(1)
    for measurement in values.measurements:
        wide = values.of(measurement).to_numpy()
        wide = np.log2(wide) if measurement in ("gfp", "volume") else wide
        test = compare_shares if measurement == "presence" else compare_means
        shuffles = (np.split(rng.permutation(wide, axis=1), np.cumsum(sizes), 1) for _ in range(60))
        # Where nothing differs, the false discovery rate is the chance of any discovery.
        wrong = sum((test(one, other)["q"] <= 0.05).any() for one, other, _ in shuffles)
        assert wrong <= stats.binom.ppf(0.95, 60, 0.05), measurement


def test_the_numbers_are_scipys_with_one_value_a_worm():
    result = grouped({"wt": 5, "mut": 5}, brighter)
    table = rows(greeda.compare(result), "gfp")
    values = greeda.cell_by_worm(result, "gfp").loc[11].to_numpy()[0]
    test = stats.ttest_ind(np.log2(values[5:]), np.log2(values[:5]), equal_var=False)
    row = table.loc[11]
    assert [row["n_group"], row["n_reference"]] == [5, 5]
    assert [row["mean_group"], row["mean_reference"]] == pytest.approx([values[5:].mean(), values[:5].mean()])
    assert row["p"] == pytest.approx(test.pvalue)
    assert [row["effect_low"], row["effect_high"]] == pytest.approx(test.confidence_interval())
    assert table["q"].to_numpy() == pytest.approx(stats.false_discovery_control(table["p"]))


def test_shares_have_fishers_p_and_newcombes_interval():
    # Example (a) of Newcombe, Statistics in Medicine 17:873 (1998): 56 of 70 against 48 of 80.
    row = compare_shares(1.0 * (np.arange(70) < 56)[None], 1.0 * (np.arange(80) < 48)[None]).iloc[0]
    assert row[:3].tolist() == pytest.approx([0.2, 0.0524, 0.3339], abs=1e-4)
    assert row["p"] == pytest.approx(stats.fisher_exact([[56, 14], [48, 32]]).pvalue)


def test_values_without_any_spread_are_tested_too():
    table = compare_means(
        np.array([[0.1] * 3, [0.0] * 3, [2.0] * 3]), np.array([[0.1] * 7, *[[0.0] * 7] * 2])
    )
    assert table["q"].tolist() == pytest.approx([1, 1, 0], abs=1e-4)


CUTS = {
    "tail": lambda z, y, x: x < 120,
    "tip": lambda z, y, x: x < BODY[-3, 2],
    "both ends": lambda z, y, x: abs(x - 100) < 40,
    "the bend of a folded worm": lambda z, y, x: abs(x - 140) > 20,
    "slanted": lambda z, y, x: x + 2 * y < 130,
    "the top of the stack": lambda z, y, x: z < 2,
}


@pytest.mark.parametrize("inside", CUTS.values(), ids=CUTS)
def test_a_cell_is_not_absent_where_a_cropped_worm_does_not_reach(inside):
    lost = 120 + int(BODY[120:140, 0].argmin())  # well within every cut

    def crop(group, nuclei):
        nuclei["kept"] = inside(*nuclei["aligned"].T) | (group == "wt")
        nuclei["kept"][lost] = group == "wt"

    comparison = greeda.compare(grouped({"wt": 8, "mut": 8}, crop), measurements=["presence"])
    assert found(comparison, "presence") == [lost + 1]
    outside = comparison.values["presence"][comparison.groups["mut"]][~inside(*BODY.T)]
    assert (outside == 0).to_numpy().mean() < 0.02


def test_doubtful_matches_count_neither_as_values_nor_as_absences():
    def doubt(group, nuclei):
        brighter(group, nuclei)
        nuclei["confidence"][10] = 0.4 if group == "mut" else 0.99

    comparison = greeda.compare(grouped({"wt": 6, "mut": 6}, doubt), min_confidence=0.5)
    assert found(comparison, "gfp") == [*range(12, 21)]
    cell = comparison.table.query("cell == 11")
    assert (cell["n_group"].tolist(), cell["n_reference"].tolist()) == ([0] * 4, [6] * 4)
    assert cell["p"].isna().all()
    assert "gfp in mut: too few values to test 1 of 300 cells" in comparison.notes[0]


def test_background_and_a_reference_channel_undo_what_the_microscope_did():
    def image(group, nuclei):
        brighter(group, nuclei)
        gain, offset = (3, 500) if group == "mut" else (1, 100)
        nuclei["gfp"], nuclei["rfp"] = gain * nuclei["gfp"] + offset, np.full(CELLS, gain * 50.0 + offset)
        nuclei["backgrounds"] = {"gfp": offset, "rfp": offset}

    result = grouped({"wt": 6, "mut": 6}, image)
    assert len(found(greeda.compare(result, background=True), "gfp")) == CELLS
    corrected = greeda.compare(result, background=True, scale_to="rfp")
    assert found(corrected, "gfp") == [*range(11, 21)]
    plain = Values(grouped({"wt": 6, "mut": 6}, brighter)).of("gfp")
    np.testing.assert_allclose(corrected.values["gfp"], plain / 50)

    below = greeda.compare(result, background=200)
    assert rows(below, "rfp").loc[1, ["effect_kind", "effect", "mean_reference"]].tolist() == [
        *("difference", 500, -50)
    ]
    assert "rfp has values of 0 or less" in " ".join(below.notes)
    assert "They have no scaled values" in " ".join(Values(result, background=200, scale_to="rfp").notes)
    result.matches[0].worm.backgrounds.clear()
    with pytest.raises(greeda.InputError, match="background of gfp is not known in wt1"):
        greeda.compare(result, background=True)


def test_groups_that_are_too_small_are_named_and_get_no_p():
    comparison = greeda.compare(grouped({"wt": 3, "mut": 2, "other": 3}, brighter))
    assert comparison.notes[0] == "The group mut is too small to test: it needs 3 worms, and has 2."
    assert "presence in other: groups of 3 and 3 are too small" in comparison.notes[-1]
    assert comparison.table.query("group == 'mut'")["q"].isna().all()
    assert rows(comparison, "gfp").loc[11, "effect"] == pytest.approx(2, abs=0.5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reference": "N2"}, "from wt, mut"),
        ({"groups": {"wt1": "a", "wt2": "a"}}, "only group is a"),
        ({"groups": "folders"}, "folder for each group"),
        ({"groups": ["a", "b"]}, "a dict by worm"),
        ({"measurements": ["rfp"]}, "gfp, volume, position, presence"),
        ({"min_confidence": 90}, "between 0 and 1"),
        ({"background": True}, "No background is known"),
        ({"background": float("nan")}, "or a number"),
        ({"scale_to": "rfp"}, "Choose from gfp"),
        ({"scale_to": "gfp"}, "the only channel"),
    ],
)
def test_what_cannot_be_compared_is_refused_and_changes_nothing(options, words):
    result = grouped({"wt": 2, "mut": 1})
    with pytest.raises(greeda.InputError, match=words):
        greeda.compare(result, **options)
    assert result.groups == {"wt1": "wt", "wt2": "wt", "mut1": "mut"}
