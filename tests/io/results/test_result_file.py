"""The saved format: what a release wrote stays readable, and nothing else gets past the reader."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from made_results import state

from napari_greeda import InputError, export, load, save

# Never regenerate this file. A new format version gets a file of its own beside it.
VERSION_1 = Path(__file__).with_name("version1.greeda")


def parts():
    with zipfile.ZipFile(VERSION_1) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(path, parts, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return path


def with_document(path, **changes):
    content = parts()
    content["result.json"] = json.dumps(json.loads(content["result.json"]) | changes)
    return packed(path, content)


def test_version_1_opens():
    result = load(VERSION_1)
    assert (result.worms, result.settings.seed, result.settings.effort) == (["a", "b", "c"], 7, "fast")
    assert (result.names, result.renamed) == ({1: "ADAL", 2: "ADAR", 3: "AVAL"}, {3})
    assert result.edits == ["Swap nuclei 10 and 40 of a", "Name cell 3 AVAL"]
    row = result.table().iloc[3]
    assert row[["label", "cell", "confidence", "x", "volume", "edited", "gfp"]].tolist() == [
        40,
        1,
        1,
        11,
        4,
        True,
        8,
    ]
    assert result.matches[0].worm.source.voxel_size == (2, 0.5, 0.25)
    assert result.alternatives("b", 4) == [(2, 0.25), (3, 0.125)]
    assert result.redo() == "Unmatch nucleus 7 of c"
    while result.undo():
        pass
    assert result.members(1) == {"a": 10, "b": 4, "c": 7}


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(InputError, match=r"newer napari-greeda \(format 3\)\. Upgrade"):
        load(with_document(tmp_path / "x.greeda", version=3, worms="anything"))


def test_a_folder_without_a_result_is_refused(tmp_path):
    with pytest.raises(InputError, match="no saved result"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("name", "values"),
    [("0/cells", [1, 1, 2, 3]), ("0/cells", [-1, 1, 2, 3]), ("0/labels", [1, 1, 2, 3]), ("0/cells", [1, 2])],
)
def test_an_inconsistent_matching_is_refused(tmp_path, name, values):
    path = packed(tmp_path / "x.greeda", parts() | {name: np.array(values, "<i8").tobytes()})
    with pytest.raises(InputError, match=r"x\.greeda is damaged"):
        load(path)


def test_compressed_parts_are_not_unpacked(tmp_path):
    with pytest.raises(InputError, match="not stored as expected"):
        load(packed(tmp_path / "x.greeda", parts(), zipfile.ZIP_DEFLATED))


def test_damaged_bytes_are_refused_or_harmless(tmp_path):
    rng = np.random.default_rng(0)
    original, expected, path = VERSION_1.read_bytes(), state(load(VERSION_1)), tmp_path / "x.greeda"
    refused = 0
    for trial in range(400):
        data = np.frombuffer(original, np.uint8).copy()
        data[rng.integers(len(data), size=rng.integers(1, 4))] = rng.integers(256)
        path.write_bytes(data[: rng.integers(len(data)) if trial % 4 == 0 else None].tobytes())
        try:
            assert state(load(path)) == expected
        except InputError as error:
            assert "x.greeda" in str(error)
            refused += 1
    assert refused > 200


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


def test_a_mangled_document_is_refused_or_usable(tmp_path):
    rng = np.random.default_rng(0)
    junk = [None, -1, 0, 2**70, 1e300, float("nan"), "", "b", "\0", [], [[]], {}, {"x": 1}, True]
    opened = 0
    for _ in range(400):
        document = json.loads(parts()["result.json"])
        options = list(places(document))
        node, key = options[rng.integers(len(options))]
        node[key] = junk[rng.integers(len(junk))]
        if rng.random() < 0.15:
            del node[key]
        try:
            result = load(packed(tmp_path / "x.greeda", parts() | {"result.json": json.dumps(document)}))
        except InputError as error:
            assert "x.greeda" in str(error)
            continue
        opened += 1
        while result.redo():
            pass
        while result.undo():
            pass
        assert load(save(result, tmp_path / "again", overwrite_edits=True)).worms == result.worms
        if opened % 10 == 0:
            assert export(result, tmp_path / "export")
    assert 20 < opened < 200
