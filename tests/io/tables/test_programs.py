"""The tables of the field's programs. The values are made up: four nuclei in voxels of 1.5 x 0.2 x 0.2."""

import sys
import zipfile

import numpy as np
import pytest
from small_inputs import read, read_all, refused

from napari_greeda.io.cohort.folders import find_inputs

VOXEL = (1.5, 0.2, 0.2)
VOXELS = np.array([[2, 50, 100], [4, 70, 155], [3, 110, 235], [6, 55, 300]])
MICRONS = VOXELS * VOXEL
NAMES = {1: "AB1", 2: "AB2", 3: "AB3", 4: "AB4"}


def text(header, row):
    """Z, Y and X are in voxels, and z, y and x in microns. `n` counts from 1, and `i` from 0."""
    places = (
        dict(zip("ZYXzyx", [*a, *b.round(6)], strict=True)) for a, b in zip(VOXELS, MICRONS, strict=True)
    )
    return header + "\n" + "".join(row.format(n=i + 1, i=i, **at) + "\n" for i, at in enumerate(places))


ILASTIK = ",".join(f"Center of the object_{axis}" for axis in range(3))
TRACKMATE = """LABEL,ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME,RADIUS
Label,Spot ID,X,Y,Z,T,Frame,Radius
Label,Spot ID,X,Y,Z,T,Frame,R
,,(micron),(micron),(micron),(sec),,(micron)"""
IMARIS = "\nPosition\n ==================== \nPosition X,Position Y,Position Z,Unit,Category,Time,ID,"
NEUROPAL = """Atlas Version,,Pixel Type
2,,uint16

User ID,User Confidence,,Auto ID,,Real X (um),Real Y (um),Real Z (um),,Z-Scored Red,
"""
STARRYNITE = text("", "{n}, 1, -1, -1, -1, {X}, {Y}, {Z}, 40, AB{n}, 900, 0, 0, 0, , 0, 0, 0, 0, 0, ")
TABLES = {
    "matlab.csv": text("Volume,Centroid_1,Centroid_2,Centroid_3", "200,{X},{Y},{Z}"),
    "simpleitk.csv": text("label,centroid_0,centroid_1,centroid_2,number_of_pixels", "{n},{X},{Y},{Z},200"),
    "skimage.csv": text("label,centroid-0,centroid-1,centroid-2", "{n},{Z},{Y},{X}"),
    "ilastik.csv": text(f"object_id,timestep,labelimage_oid,{ILASTIK}", "{i},0,{n},{X},{Y},{Z}"),
    "imaris.csv": text(IMARIS, "{x},{y},{z},um,Spot,1,{n},"),
    "trackmate.csv": text(TRACKMATE, "ID{n},{n},{x},{y},{z},0.0,0,1.5"),
    "z_slice.csv": text("label,x,y,z_slice", "{n},{X},{Y},{Z}"),
    "depth.csv": text("x (um),y (um),Depth (um)", "{x},{y},{z}"),
    "mixed.csv": text("X (µm),Y (µm),Slice", "{x},{y},{Z}"),
    "both_units.csv": text("x_px,y_px,z_px,x_um,y_um,z_um", "{X},{Y},{Z},{x},{y},{z}"),
    "title.csv": text("Units: microns\nx,y,z", "{x},{y},{z}"),
    "unit_within.csv": text('"X (µm), Center","Y (µm), Center","Z (µm), Center"', "{x},{y},{z}"),
    "camel.csv": text("XMicrons,YMicrons,ZMicrons", "{x},{y},{z}"),
    "qupath.csv": text("Centroid X µm,Centroid Y µm,Z index", "{x},{y},{Z}"),
    "unit_row.csv": text("label,x,y,z\n#,um,um,um", "{n},{x},{y},{z}"),
    "unit_comment.csv": text("x,y,z\n# units: um", "{x},{y},{z}"),
    "voxel_title.csv": text("# voxel size x, y, z (um): 0.2 0.2 1.5\nx,y,z", "{X},{Y},{Z}"),
    "footer.csv": text("x,y,z", "{X},{Y},{Z}") + "\nExported on Monday\n",
    "comment.csv": text("# axis order: z, y, x\nlabel,x,y,z", "{n},{X},{Y},{Z}"),
    "prose.csv": text("The columns are label, z, y, x\nlabel,x,y,z", "{n},{X},{Y},{Z}"),
    "named_acetree.csv": text("cellTime,cell,time,blot,z,x,y,size", "AB{n}:9,AB{n},9,5,{Z},{X},{Y},40"),
    "named_neuropal_id.csv": text(NEUROPAL, "AB{n},1,,AVAL,,{x},{y},{z},,1.5,"),
    "named_benchmark.csv": text(",real_X,real_Y,real_Z,ID", "{n},{X},{Y},{Z},AB{n}"),
    "named_t009-nuclei": STARRYNITE + "5, 0, -1, -1, -1, 1, 1, 1, 40, gone, 900\n",
    "named_resaved-nuclei": "Time 9" + STARRYNITE.replace(",", ";"),
    "spaced_trackmate.csv": text(TRACKMATE.replace("\n", "\n\n"), "ID{n},{n},{x},{y},{z},0.0,0,1.5"),
    "named.marker": text("##x,y,z,radius,shape,name,comment, color_r", "{X}, {Y}, {Z}, 0, 1, AB{n}, , 255"),
    "moved.marker": text("color_r,name,z,y,x", "255,,{Z},{Y},{X}"),
    "bare.marker": text("", "{X},{Y},{Z},3,1,,"),
}


@pytest.mark.parametrize("name", TABLES)
def test_the_nuclei_are_where_the_program_meant(name, table):
    path = table(TABLES[name], name)
    worm = read(path.parent, voxel_size=VOXEL, names_from=[str(path)] * name.startswith("named"))
    np.testing.assert_allclose(worm.positions, MICRONS)
    assert worm.labels.tolist() == [1, 2, 3, 4]
    assert worm.given_names == (NAMES if name.startswith("named") else {})
    assert worm.source.unit == "um"


@pytest.mark.parametrize(
    ("name", "diameter"), [("named_acetree.csv", 8), ("named_t009-nuclei", 8), ("spaced_trackmate.csv", 3)]
)
def test_widths_become_volumes(name, diameter, table):
    worm = read(table(TABLES[name], name), voxel_size=VOXEL)
    np.testing.assert_allclose(worm.volumes, np.pi / 6 * diameter**3)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (TABLES["matlab.csv"], "order of MATLAB: z = Centroid_3, y = Centroid_2, x = Centroid_1"),
        (text("centroid_0,centroid_1,centroid_2", "{Z},{Y},{X}"), "'centroid_2' was assumed to be x"),
        (text("x,y,height", "{x},{y},{z}"), "2D. If one of height is z"),
        (text(" ,Volume (micron^3),X,Y,Z", "{n},12,{X},{Y},{Z}"), "coordinates have no unit"),
    ],
)
def test_what_was_assumed_is_said(content, note, table):
    assert note in " ".join(read(table(content)).notes)


def test_voxels_beside_microns_need_the_voxel_size(table):
    refused(table(TABLES["mixed.csv"]), "--voxel-size")


@pytest.mark.parametrize("odd", ["Infinity", "-Inf", "∞", "1e999", "#DIV/0!"])
def test_one_odd_value_does_not_cost_its_column(odd, table):
    worm = read(table(text("z,y,x,snr", "{z},{y},{x},{n}") + f"1,1,1,{odd}\n"))
    np.testing.assert_array_equal(worm.measurements["snr"], [1, 2, 3, 4, np.nan])
    assert "left empty in: snr" in " ".join(worm.notes)


def test_an_acetree_zip_is_split_by_time(tmp_path):
    with zipfile.ZipFile(tmp_path / "embryo.zip", "w") as archive:
        for time in (10, 9):
            archive.writestr(f"nuclei/t{time:03}-nuclei", STARRYNITE)
    refused(tmp_path / "embryo.zip", "--split-by time")
    worms = read_all(tmp_path, split_by="time", voxel_size=VOXEL)
    assert [worm.name for worm in worms] == ["embryo_9", "embryo_10"]
    np.testing.assert_allclose(worms[1].positions, MICRONS)


def test_coordinates_in_npy(tmp_path):
    np.save(tmp_path / "plain.npy", MICRONS)
    np.save(tmp_path / "fields.npy", np.rec.fromarrays(MICRONS.T[::-1], names="x,y,z"))
    np.testing.assert_array_equal([worm.positions for worm in read_all(tmp_path)], [MICRONS] * 2)
    np.save(tmp_path / "wide.npy", np.column_stack([MICRONS, MICRONS]))
    refused(tmp_path / "wide.npy", "--columns")


@pytest.fixture
def workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Stained on Monday"])
    for name in ("a", "b"):
        sheet = book.create_sheet(name)
        for row in [["Nuclei"], [], ["Name", "X (µm)", "Y (µm)", "Z (µm)"]]:
            sheet.append(row)
        for cell, point in zip(NAMES.values(), MICRONS.tolist(), strict=True):
            sheet.append([cell, *point[::-1]])
        book.save(tmp_path / f"up_to_{name}.xlsx")
    return tmp_path / "up_to_a.xlsx"


def test_workbooks(workbook):
    worm = read(workbook, names_from=[str(workbook)])
    np.testing.assert_allclose(worm.positions, MICRONS)
    assert worm.given_names == NAMES
    assert "passed over: Sheet" in " ".join(worm.notes)
    refused(workbook.with_name("up_to_b.xlsx"), "--split-by sheet")
    assert [worm.name for worm in read_all(workbook.parent, split_by="sheet")] == ["up_to_a", "a", "b"]


def test_a_missing_library_is_named(workbook, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    refused(workbook, "pip install openpyxl")
    (workbook.parent / "w.csv").write_text(TABLES["title.csv"])
    (only,) = find_inputs([workbook.parent])
    assert "pip install openpyxl" in " ".join(only.notes)
