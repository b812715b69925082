"""Names from the built-in atlas, from a saved one, and from the user."""

import json
from dataclasses import replace

import numpy as np
import pytest
from simulated import assert_consistent, blobs, l1, larva, rows_of, run

from napari_greeda.core.errors import InputError
from napari_greeda.io.results.atlas_file import read_atlas, write_atlas
from napari_greeda.matching.model.atlas import atlas_from_result


def share_named_right(result, match):
    return np.mean(
        [
            result.names.get(c) == l1().names[n - 1]
            for c, n in zip(match.cells, match.worm.labels, strict=True)
        ]
    )


def test_the_built_in_atlas_is_a_whole_larva_with_credit():
    atlas = l1()
    assert len(set(atlas.names)) == 558
    assert "Nat Commun 15:358" in atlas.credit
    x = dict(zip(atlas.names, atlas.positions[:, 2], strict=True))
    assert x["IL2L"] < x["ADAL"] < x["V3L"] < x["PHAL"]


@pytest.mark.parametrize("kind", ["bent", "mirrored", "cropped"])
def test_a_single_worm_is_named(kind):
    worm = larva(0, bend=2)
    worm = {
        "bent": worm,
        "mirrored": replace(worm, positions=-worm.positions),
        "cropped": rows_of(worm, slice(400)),
    }[kind]
    result = run([worm], atlas=l1())
    assert_consistent(result)
    assert share_named_right(result, result.matches[0]) > 0.93
    assert result.matches[0].mirrored == (kind == "mirrored")
    assert bool(result.matches[0].warnings) == (kind == "mirrored")
    assert ("lacks its tail end" in " ".join(result.notes)) == (kind == "cropped")


@pytest.fixture(scope="module")
def cohort():
    return blobs(6)


@pytest.fixture
def saved(cohort, tmp_path):
    result = run(cohort[:5])
    result.rename(3, "third")
    write_atlas(atlas_from_result(result), tmp_path / "my.atlas")
    return result, tmp_path / "my.atlas"


@pytest.mark.parametrize("flat", [False, True])
def test_a_result_becomes_an_atlas_for_new_worms(flat, tmp_path):
    *old, new = blobs(6, flat=flat)
    result = run(old)
    result.rename(3, "third")
    write_atlas(atlas_from_result(result), tmp_path / "my.atlas")
    later = run([new], atlas=read_atlas(tmp_path / "my.atlas"))
    assert np.mean(later.matches[0].cells == result.matches[0].cells) > 0.85
    assert later.names == {3: "third"}


def test_an_atlas_replaces_an_atlas_but_no_other_file(saved, tmp_path):
    atlas = read_atlas(saved[1])
    write_atlas(replace(atlas, credit="again"), saved[1])
    assert read_atlas(saved[1]).credit == "again"
    (tmp_path / "mask.tif").write_bytes(b"precious")
    with pytest.raises(InputError, match=r"mask\.tif exists and is not an atlas"):
        write_atlas(atlas, tmp_path / "mask.tif")
    assert (tmp_path / "mask.tif").read_bytes() == b"precious"


def test_a_damaged_atlas_is_refused_by_name(saved, tmp_path):
    whole, rng, path = saved[1].read_bytes(), np.random.default_rng(0), tmp_path / "bad.atlas"
    refused = 0
    for trial in range(150):
        data = bytearray(whole[: rng.integers(len(whole))] if trial % 3 == 0 else whole)
        for place in rng.integers(len(data), size=2 * bool(data)):
            data[place] ^= 1 << rng.integers(8)
        path.write_bytes(data)
        try:
            assert np.array_equal(read_atlas(path).positions, read_atlas(saved[1]).positions)
        except InputError as error:
            refused += "bad.atlas" in str(error)
    assert refused > 130


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("means", lambda a: a[:-1], "wrong shape"),
        ("variances", lambda a: -a, "impossible values"),
        ("cells", lambda a: a[::-1], "do not fit together"),
        ("modes", lambda a: a.astype(object), "not an atlas"),
        (
            "header",
            lambda a: np.array(json.dumps({**json.loads(str(a)), "version": 3})),
            "newer napari-greeda",
        ),
    ],
)
def test_an_inconsistent_atlas_never_reaches_the_kernels(saved, part, change, message):
    with np.load(saved[1]) as file:
        parts = dict(file)
    with saved[1].open("wb") as file:
        np.savez(file, **{**parts, part: change(parts[part])})
    with pytest.raises(InputError, match=message):
        read_atlas(saved[1])


def test_a_missing_atlas_is_refused_with_the_way_out():
    with pytest.raises(InputError, match=r"no atlas l2\. Give an atlas file, or l1 or neuropal-head"):
        read_atlas("l2")


def test_given_names_spread_and_disagreements_are_listed(cohort):
    given = [{1: "A", 2: "B"}, {1: "A"}, {1: "other", 3: "C"}, {}]
    result = run([replace(worm, given_names=names) for worm, names in zip(cohort, given, strict=False)])
    assert [result.names.get(cell) for cell in result.matches[3].cells[:4]] == ["A", "B", "C", None]
    assert len(result.notes) == 1
    assert "other is the name of nucleus 1 of b2" in result.notes[0]
    assert all(
        np.array_equal(a.cells, b.cells) for a, b in zip(result.matches, run(cohort[:4]).matches, strict=True)
    )


def test_a_given_name_beats_the_atlas_and_says_so():
    result = run([replace(larva(0), given_names={550: "mine"})], atlas=l1())
    assert result.names[550] == "mine"
    assert f"no longer called {l1().names[549]}" in result.notes[0]
