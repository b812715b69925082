"""Tables of nuclei as programs, spreadsheets and people save them."""

import numpy as np
import pandas as pd
import pytest
from skimage.measure import regionprops_table
from small_inputs import VOXEL, assert_boxes, boxes, read, read_all, refused, write_mask

from napari_greeda import InputError
from napari_greeda.io.cohort.one_worm import current_checksum

CLEAN = "label,z,y,x,volume\n1,1.5,3,4,60\n2,3,8.5,12,100\n3,4,14,21.5,60\n"
MICRONS = CLEAN.replace("z,y,x,volume", "z (µm),y (µm),x (µm),volume (µm³)")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
APO = """##n,orderinfo,name,comment,z,x,y, pixmax,intensity,sdev,volsize,mass,,,, color_r,color_g,color_b
1, 9, ADAL, *MANUAL*, 1.500,4.000,3.000, 3.0,7.5,0.2,60.000,59.0,,,,0,255,0
8, 9, *NOUSE*merge, , 9.000,9.000,9.000, 3.0,7.5,0.2,60.000,59.0,,,,0,255,0
2, 9, F, , 3.000,12.000,8.500, 3.0,7.5,0.2,100.000,59.0,,,,0,255,0
9, 9, f10, , 9.000,9.000,9.000, 3.0,7.5,0.2,60.000,59.0,,,,0,255,0
3, , , , 4.000,21.500,14.000, 3.0,7.5,0.2,60.000,59.0,,,,0,255,0
"""
ANO = "".join(",".join(line.split(",")[:12]) + "\n" for line in APO.splitlines()[1:])
AXES = "axis-1,axis-2,axis-3"


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


SPELLINGS = {
    "clean": CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "# " + CLEAN.replace(",", "   "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(";", '","') + '"', GERMAN),
    "upper case": CLEAN.upper(),
    "padding": CLEAN.replace(",", " ,\u00a0"),
    "column order": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "title": "x y z of worm 3\nexported today,,,,\n\n" + CLEAN,
    "title with a quotation mark": '5" plate\n' + CLEAN,
    "sep line": "sep=;\n" + GERMAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "empty columns": each_line(lambda line: f",{line},,"),
    "Markdown": f"```csv\n{CLEAN}```\n",
    "comment": CLEAN + "# checked\n",
    "repeated header": CLEAN.replace("\n3,", "\nlabel,z,y,x,volume\n3,"),
    "labels as floats": CLEAN.replace("\n1,", "\n1.0,").replace("\n2,", "\n2.000e+00,"),
    "pandas index": ",label,z,y,x,volume\n0,1,1.5,3,4,60\n1,2,3,8.5,12,100\n2,3,4,14,21.5,60\n",
    "napari": CLEAN.replace("label,z,y,x", "index,axis-0,axis-1,axis-2"),
    "napari, 4D": each_line(lambda line: "7," + line).replace("7,label,z,y,x", "axis-0,index," + AXES),
    "Fiji": " ,Label,Z,Y,X,Area\n1,w.tif,1.5,3,4,60\n2,w.tif,3,8.5,12,100\n"
    "3,w.tif,4,14,21.5,60\n4,Mean,3,9,12,73\n",
    "Fiji, points": CLEAN.replace("label,z,y,x", " ,Slice,Y,X"),
    "MorphoLibJ": CLEAN.replace("label,z,y,x", "Label,Centroid.Z,Centroid.Y,Centroid.X"),
    "CellProfiler": CLEAN.replace(
        "label,z,y,x", "ObjectNumber," + ",".join(f"Location_Center_{a}" for a in "ZYX")
    ),
    "nanometres": "id,z_nm,y_nm,x_nm,vol\n1,1500,3000,4000,6e10\n"
    "2,3000,8500,12000,1e11\n3,4000,14000,21500,6e10",
    "row of units": CLEAN.replace("\n", "\n,(micron),(micron),(micron),µm^3\n", 1),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_one_table(spelling, table):
    assert_boxes(read(table(SPELLINGS[spelling])))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "latin-1"]
)
def test_encodings(encoding, table):
    worm = read(table(MICRONS, encoding=encoding))
    assert_boxes(worm)
    assert worm.source.unit == "um"
    assert current_checksum(worm.source) == read(table(CLEAN, "clean.csv")).source.checksum


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "shift_jis"])
def test_other_code_pages_leave_the_numbers_alone(encoding, table):
    assert_boxes(read(table(each_line(lambda line: line + ",Ядро"), encoding=encoding)))


def test_scikit_image_as_a_file_and_as_a_dataframe(tmp_path):
    frame = pd.DataFrame(regionprops_table(boxes(), properties=("label", "centroid", "area", "bbox")))
    frame.to_csv(tmp_path / "w.csv")
    for given in (tmp_path / "w.csv", frame, frame.set_index("label")):
        assert_boxes(read(given, voxel_size=VOXEL), VOXEL)


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ('z,y,x\n1.5,2,"1,234"\n', 1234),
        ('z,y,x\n1,2,"1,234.5"\n', 1234.5),
        ("z;y;x\n1,5;2;1.234\n", 1234),
        ("z;y;x\n1;2;1.234,5\n", 1234.5),
        ("z;y;x\n1;2;1\u00a0234,5\n", 1234.5),
        ("z;y;x\n1;2;1,234\n", 1.234),
        ("z,y,x\n1,2,1.234\n", 1.234),
        ("z,y,x\n1,2,(4.5)\n", -4.5),
        ("z,y,x\n1,2,4.5-\n", -4.5),
        ("z,y,x\n1,2,\uff14\uff0e\uff15\n", 4.5),
        ("z\ty\tx\n1,000\t2,000\t1,234\n", 1.234),
        ("z,y,x\n1,2,\u22124\n", -4),
    ],
)
def test_decimals_and_thousands(text, x, table):
    assert read(table(text)).positions[0, 2] == x


def test_labels_are_exact_or_else_row_numbers(table):
    labels = [0, 2**53 + 1, 2**64 - 1]
    assert read(table("label,y,x\n" + "".join(f"{n},1,2\n" for n in labels))).labels.tolist() == labels
    worm = read(table("x,y\n1,2\n3,4\n"))
    assert worm.labels.tolist() == [1, 2]
    assert worm.positions.tolist() == [[0, 2, 1], [0, 4, 3]]
    assert "labelled from 1" in worm.notes[0]


def test_sizes_and_further_columns(table):
    worm = read(table("z,y,x,diameter,Red,name,remark\n1,2,3,2,0.5,AVAL,dim\n4,5,6,0,,AVAR,7\n"))
    np.testing.assert_allclose(worm.volumes, [4 / 3 * np.pi, np.nan])
    assert [*worm.measurements] == ["Red"]
    np.testing.assert_array_equal(worm.measurements["Red"], [0.5, np.nan])
    assert worm.given_names == {}


def test_the_voxel_size_applies_unless_the_headings_state_a_unit(table):
    scaled, stated = read(table(CLEAN), voxel_size=VOXEL), read(table(MICRONS), voxel_size=VOXEL)
    assert_boxes(scaled, VOXEL)
    assert "multiplied by the voxel size" in scaled.notes[0]
    assert_boxes(stated)
    assert "not applied" in stated.notes[0]


def test_beside_masks_only_tables_in_voxels_borrow_the_voxel_size(table, tmp_path):
    _, vano, plain = read_all([write_mask(tmp_path / "m.tif", boxes()), table(APO, "v.apo"), table(CLEAN)])
    assert_boxes(vano, VOXEL)
    assert_boxes(plain)
    assert "no unit" in plain.notes[0]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (APO, "w.apo"),
        (ANO, "w.ano.txt"),
        (ANO.replace(",", ";").replace(".", ","), "w.ANO.ano.txt"),
        (each_line(lambda line: ",".join(line.split(",")[::-1]), APO), "w.apo"),
    ],
)
def test_vano(text, name, table):
    worm = read(table(text, name))
    assert_boxes(worm)
    assert worm.name == "w"
    assert worm.measurements["intensity"].tolist() == [7.5] * 3


def test_vano_with_a_column_missing_is_refused(table):
    refused(table(ANO.replace(", 9,", ","), "w.ano.txt"), "11 columns")


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        ("", ["empty"]),
        ("label,z,y,x\n", ["no nuclei"]),
        ("1,2,3\n4,5,6\n", ["no header", "z, y and x"]),
        ("PK\x03\x04\x00", ["not plain text", "CSV"]),
        (CLEAN.replace("8.5", "NaN"), ["line 3", "NaN"]),
        (CLEAN.replace("8.5", ""), ["line 3", "missing"]),
        (CLEAN.replace("8.5", "1e999"), ["line 3", "out of range"]),
        (CLEAN.replace("8.5", "#DIV/0!"), ["line 3", "#DIV/0!"]),
        (CLEAN.replace("\n3,", "\n1,"), ["line 4", "duplicate", "line 2"]),
        (CLEAN.replace("\n3,", "\n2.5,"), ["line 4", "whole number"]),
        (CLEAN.replace("\n3,", "\n1.23457E+11,"), ["line 4", "rounded"]),
        (CLEAN.replace(".", ","), ["line 2", "decimal commas"]),
        (CLEAN[:-6], ["line 4", "truncated"]),
        (CLEAN.replace("volume", "X"), ["two different columns"]),
        (CLEAN.replace("z,", "z (nm),"), ["only some"]),
        ('z,y,x,name\n1,2,3,"A\n4,5,6,B\n7,8,9,C\n', ["line 2", "quotation mark"]),
        ('z,y,x,name\n1,2,3,"A\n4,5,6,B\n', ["line 2", "quotation mark"]),
        ("z\ty\tx\n1\t2\t1,234\n", ["line 2", "decimals or thousands"]),
        ("worm,z,y,x\na,1,2,3\nb,1,2,3\n", ["several worms", "'worm'"]),
        ("axis-0,axis-1,axis-2,axis-3\n0,1,2,3\n1,1,2,3\n", ["several worms", "axis-0"]),
    ],
)
def test_bad_tables_are_refused_by_name_and_line(text, phrases, table):
    refused(table(text), *phrases)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.array([[1, 2, 3], [4, np.nan, 6]]), "row 1"),
        (np.empty((0, 3)), "no nuclei"),
        (np.array([["a", "b", "c"]]), "other than numbers"),
        (np.ones((3, 50)), "one row of z, y, x"),
        ([[1, 2, 3], [4, 5]], "differ in length"),
        (None, "NoneType"),
        (pd.DataFrame(np.ones((4, 3))), "Name them z, y and x"),
    ],
)
def test_bad_coordinates_are_refused(points, cause):
    with pytest.raises(InputError, match=f"worm0.*{cause}"):
        read(points)


@pytest.mark.parametrize("seed", range(4))
def test_a_mangled_table_gives_a_sound_worm_or_a_message(seed, tmp_path):
    rng = np.random.default_rng(seed)
    samples = [(text, "w.csv") for text in SPELLINGS.values()] + [(APO, "w.apo"), (ANO, "w.ano.txt")] * 5
    junk = [
        b"",
        b",",
        b";",
        b"\t",
        b'"',
        b"\n",
        b"\r",
        b"\0",
        b"\xff\xfe",
        b"-",
        b"e99",
        b"nan",
        b"#",
        b"9" * 5000,
    ]
    outcomes = set()
    for _ in range(150):
        text, name = samples[rng.integers(len(samples))]
        raw = text.encode(rng.choice(["utf-8", "utf-8", "utf-16"]))
        for at in rng.integers(0, len(raw), rng.integers(1, 4)):
            raw = raw[:at] + junk[rng.integers(len(junk))] + raw[at + rng.choice([0, 1, 2, 40, 999]) :]
        (tmp_path / name).write_bytes(raw)
        try:
            worm = read(tmp_path / name)
        except InputError as error:
            assert name in str(error) and len(str(error)) < 600
            outcomes.add("refused")
        else:
            assert len(set(worm.labels.tolist())) == len(worm.positions) == len(worm.volumes) > 0
            assert np.isfinite(worm.positions).all() and not (worm.volumes <= 0).any()
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
