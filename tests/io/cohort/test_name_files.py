"""The user's own names and further measurements."""

import numpy as np
import pytest
from small_inputs import CENTROIDS, boxes, write_mask, write_points

from napari_greeda import InputError, Settings
from napari_greeda.api import gather
from napari_greeda.core.progress import finish
from napari_greeda.io.cohort.all_worms import read_worms
from napari_greeda.io.cohort.features import with_features
from napari_greeda.io.cohort.name_files import read_names, with_names
from napari_greeda.io.tables.answers import TableQuestion

NAMES = "label,name\n1,AVAL\n2,?\n3,P9/10R\n"
EXPECTED = {1: "AVAL", 3: "P9/10R"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mask(tmp_path / "w1_masks.tif", boxes())
    write_points(tmp_path / "w2.csv", CENTROIDS, Name=["AVAL", "", "P9/10R"], Red=[1, 2, 3])
    return tmp_path


def worms(*entries, given=("w1_masks.tif", "w2.csv"), images=None, features=(), **options):
    inputs = gather(given, images)
    names = read_names(entries, inputs, Settings(**options))
    read = finish(read_worms(inputs, Settings(**options)))
    return [with_features(with_names(worm, names), features) for worm in read]


def test_names_are_read_only_when_asked_for():
    assert [worm.given_names for worm in worms()] == [{}, {}]


@pytest.mark.parametrize("entry", ["w2", "w2.csv", "./w2.csv"])
def test_a_worms_own_names(entry):
    assert [worm.given_names for worm in worms(entry)] == [{}, EXPECTED]


@pytest.mark.parametrize(
    ("file", "text", "entry"),
    [
        ("w1_names.csv", NAMES, "w1_names.csv"),
        ("mine.csv", "Checked names\n" + NAMES.replace(",", ";"), "w1_masks=mine.csv"),
        ("all.csv", "worm,label,name\nw1_masks,1,AVAL\nother,1,X\nw1_masks,3,P9/10R\n", "all.csv"),
    ],
)
def test_a_table_of_labels_and_names(file, text, entry, folder):
    (folder / file).write_text(text)
    assert [worm.given_names for worm in worms(entry)] == [EXPECTED, {}]


@pytest.mark.parametrize(
    "text",
    [
        "object_id,timestep,labelimage_oid,name\n0,0,1,AVAL\n1,0,2,\n2,0,3,P9/10R\n",  # ilastik
        '"label","name"\n1,"AVAL"\n2,NA\n3,"P9/10R"\n',  # R
        '"label" "name"\n"7" 1 "AVAL"\n"8" 2 <NA>\n"9" 3 "P9/10R"\n',  # its write.table
        "# label, name\nNames by label, name\nlabel,name\n1,AVAL\n2,NULL\n3,P9/10R\n",
        "label,name\nLabel in mask,Name of cell\n1,AVAL\n2,NaN\n3,P9/10R\n",
        ",label,cell\n0,1,AVAL\n1,3,P9/10R\n",
    ],
)
def test_names_as_programs_write_them(text, folder):
    (folder / "w1.csv").write_text(text)
    assert worms("w1.csv")[0].given_names == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "object_id,name\n0,AVAL\n1,\n2,P9/10R\n",
        ",name\n0,AVAL\n1,\n2,P9/10R\n",
        "roi,who\n1,AVAL\n3,P9/10R\n",
    ],
)
def test_unclear_labels_are_asked_about(text, folder):
    (folder / "w1.csv").write_text(text)
    with pytest.raises(TableQuestion, match=r"w1\.csv") as asked:
        worms("w1.csv")
    assert worms("w1.csv", columns=asked.value.columns)[0].given_names == EXPECTED


def test_names_come_back_as_they_were_before_escaping(folder):
    (folder / "w1.csv").write_text("label,name\n1,'=A1\n2,K'\n3,007\n")
    assert worms("w1.csv")[0].given_names == {1: "=A1", 2: "K'", 3: "007"}


@pytest.mark.parametrize(
    "raw", ["label,name\n1,Zéééé\n".encode("cp1252"), "label,name\n1,Zéééé\n2,".encode() + b"\x9d"]
)
def test_a_guessed_encoding_is_said(raw, folder):
    (folder / "w1.csv").write_bytes(raw)
    worm = worms("w1.csv")[0]
    assert worm.given_names[1] == "Zéééé"
    assert "encoding was guessed" in worm.notes[0]


def test_names_may_be_given_for_the_animals_of_a_file(folder):
    (folder / "all.csv").write_text("worm,label,name\nw1_masks#1,1,AVAL\nw1_masks#2,3,P9/10R\nw9#1,2,X\n")
    (folder / "one.csv").write_text(NAMES)
    for entry in "all.csv", "w1_masks#2=one.csv":
        assert [worm.given_names for worm in worms(entry)] == [EXPECTED, {}]


def test_labels_that_the_worm_lacks_are_listed(folder):
    (folder / "w1.csv").write_text(NAMES + "77,AVAR\n")
    worm = worms("w1.csv")[0]
    assert worm.given_names == EXPECTED
    assert worm.notes == ("It lacks labels that w1.csv names: 77.",)


@pytest.mark.parametrize(
    ("text", "entries", "message"),
    [
        (NAMES, ["w3"], "neither a file nor a worm"),
        (NAMES, ["w1_masks"], "w1_masks is not a table"),
        (NAMES, ["t.csv"], "not clear which worm t.csv"),
        ("label,cell type\n1,neuron\n", ["w2=t.csv"], "t.csv has no header with the columns label and name"),
        ("label,name\n1,\n", ["w2=t.csv"], "t.csv names no nucleus"),
        ("label,name\n9,AVAL\n", ["w2=t.csv"], "No label in t.csv occurs in w2"),
        ("label,name\nAVAL,AVAL\n", ["w2=t.csv"], "labels in t.csv are not numbers"),
        ("label,name\nNaN,A\n1,B\n", ["w2=t.csv"], "t.csv, line 2.*not a whole number"),
        ("label,name\n#REF!,A\n1,B\n", ["w2=t.csv"], "t.csv, line 2.*not a whole number"),
        ("label,name\n1,A\n1,B\n", ["w2=t.csv"], "t.csv, line 3.*duplicate"),
        ("label,name\n1,AVAR\n", ["w2", "w2=t.csv"], "AVAR, and another table calls it AVAL"),
        ("worm,label,name\na,1,A\nb,1,A\n", ["t.csv"], "names none of the worms"),
    ],
)
def test_names_that_cannot_be_used(text, entries, message, folder):
    (folder / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        worms(*entries)


def test_features_come_from_columns_in_any_case_and_from_images(folder):
    write_mask(folder / "raw" / "w1_red.tif", boxes((10, 20, 30)))
    mask, table = worms(images="raw", features=["red"])
    assert mask.measurements["red"].tolist() == [10, 20, 30]
    assert table.measurements["red"].tolist() == [1, 2, 3]


def test_images_are_measured_in_the_regions_of_a_binary_mask():
    (worm,) = worms(given={"w": boxes() > 0}, images={"w": boxes((10, 20, 30))}, label_binary=True)
    np.testing.assert_array_equal(worm.measurements["intensity"], [10, 20, 30])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": ["red"]}, "w1_masks has no measurement called 'red'.*--images"),
        ({"features": ["blue"], "given": ["w2.csv"]}, "It has Red"),
        ({"images": {"w3": boxes()}}, "images for w3"),
        ({"images": {"w2": boxes()}}, "w2.csv is not a mask"),
        ({"images": [boxes()]}, "images must be"),
    ],
)
def test_features_that_cannot_be_had(options, message):
    with pytest.raises(InputError, match=message):
        worms(**options)
