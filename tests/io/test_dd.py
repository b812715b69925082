import gzip
import re

import numpy as np
import pytest
from solver.problems import KINDS, listed

from napari_greeda.core.errors import InputError
from napari_greeda.io import dd
from napari_greeda.io.dd import read_dd, write_dd
from napari_greeda.solver import evaluate, solve

TEXT = """gm 0 1
p 2 2 3 1
a 0 0 0 -1.5
a 1 1 1 -2
a 2 0 1 0.25
e 0 1 -0.5
gm 1 2
p 2 1 1 0
a 0 1 0 -1e1
"""


def read(tmp_path, content, **options):
    path = tmp_path / "problem.dd"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_dd(path, **options)


def contents(costs):
    return costs.sizes, [
        (sorted(zip(pair.assignments.tolist(), pair.linear.tolist(), strict=True)), pair.quadratic.tolist())
        for _, pair in costs.pairs()
    ]


def test_a_file_with_a_missing_pair_is_read(tmp_path):
    assert contents(read(tmp_path, TEXT)) == (
        (2, 2, 1),
        [([([0, 0], -1.5), ([0, 1], 0.25), ([1, 1], -2)], [-0.5]), ([], []), ([([1, 0], -10)], [])],
    )


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", "\r\n"),
        TEXT.replace(" ", " \t").replace("\n", " \n\n  "),
        TEXT.rstrip(),
        "\ufeffc a comment\n" + TEXT.replace("e 0", "# größer\nc\ne 0"),
        TEXT.replace("a 0 0 0", "i0 0 1.5 2\ni1 0 3 4\nn0 0 1\nn1 0 1\na 0 0 0"),
        TEXT.replace("a 0 0 0 -1.5\n", "").replace("gm 1", "a 0 0 0 -1.5\ngm 1"),
        TEXT.replace("gm 1 2\np 2 1 1 0\na 0 1 0", "gm 2 1\np 1 2 1 0\na 0 0 1"),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
    ids=[
        "CRLF",
        "blanks",
        "no last newline",
        "comments",
        "coordinates",
        "any order",
        "reversed pair",
        "gzip",
    ],
)
@pytest.mark.parametrize("chunk", [24, dd.CHUNK])
def test_dialects_are_read_alike(tmp_path, monkeypatch, content, chunk):
    expected = contents(read(tmp_path, TEXT))
    monkeypatch.setattr(dd, "CHUNK", chunk)
    assert contents(read(tmp_path, content)) == expected


def test_numbers_are_read_as_python_reads_them(tmp_path):
    rng = np.random.default_rng(0)
    numbers = [
        "1.",
        ".5",
        "+3",
        "-0",
        "1E+2",
        "0.000000000000000000000012345",
        "-" + "1" * 30,
        "0." + "9" * 40,
        "1e-400",
        "0e999",
    ]
    drawn = rng.normal(size=300) * 10.0 ** rng.integers(-40, 40, 300)
    numbers += map(repr, np.where(drawn < 1e15, drawn, -drawn).tolist())  # from there on, a cost forbids
    lines = [f"p {len(numbers)} 1 {len(numbers)} 0", *(f"a {k} {k} 0 {x}" for k, x in enumerate(numbers))]
    found = read(tmp_path, "\n".join(lines)).pair(0, 1).linear
    np.testing.assert_allclose(found, [float(number) for number in numbers], rtol=1e-15)


def test_the_quick_way_to_read_an_edge_agrees_with_the_general_one(tmp_path):
    rng = np.random.default_rng(0)
    digits = ["".join(map(str, rng.integers(10, size=size))) for size in range(1, 24) for _ in range(8)]
    numbers = [f"{rng.choice(['', '-', '+'])}{d[:k]}.{d[k:]}" for d in digits for k in [rng.integers(12)]]
    n = len(numbers) + 1
    head = [f"p {n} {n} {n} {n - 1}", *(f"a {k} {k} {k} 0" for k in range(n))]
    quick, general = (
        read(tmp_path, "\n".join([*head, *(f"e {k} {k + 1} {x}{end}" for k, x in enumerate(numbers))])).pair(
            0, 1
        )
        for end in ("", " ")
    )
    assert np.array_equal(quick.edges, general.edges)
    assert np.array_equal(quick.quadratic, general.quadratic)
    np.testing.assert_allclose(quick.quadratic, [float(number) for number in numbers], rtol=1e-15)


def test_the_unary_constant_is_added_to_every_linear_cost(tmp_path):
    costs = read(tmp_path, TEXT, unary_constant=-3)
    assert evaluate(costs, [[0, 1], [0, 1], [2]]) == -1.5 - 2 - 0.5 - 2 * 3


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["problem.dd", "problem.dd.gz"])
def test_a_written_problem_comes_back(tmp_path, kind, name):
    costs = kind(0, [6, 0, 5, 7]).costs
    write_dd(costs, tmp_path / name)
    solution = solve(costs)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b" if name.endswith("gz") else b"gm 0 1\n")
    for threaded in (False, True):
        again, two_graph = dd.read_problem(tmp_path / name, 0, threaded=threaded)
        assert evaluate(again, solution) == pytest.approx(solution.energy, rel=1e-13)
        assert not two_graph


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        (TEXT, "", 1, "holds no problem"),
        (TEXT, "worm,x,y\n", 1, "must start with"),
        ("gm 0 1\np 2 2 3 1\n", "gm 0 1\n", 2, "before their 'p' line"),
        ("gm 0 1\n", "", 6, "follows costs that had none"),
        ("gm 1 2\n", "", 7, "second 'p' line"),
        ("gm 1 2", "gm 1 0", 7, "paired before"),
        ("gm 1 2", "gm 1 1", 7, "with itself"),
        ("gm 1 2", "gm 1 -2", 7, "whole numbers"),
        ("gm 1 2", "gm 1 99999999999", 7, "numbered below"),
        ("gm 1 2\np 2 1", "gm 1 9999\np 2 99999", 8, "more than can be solved"),
        ("p 2 1 1 0", "p 3 1 1 0", 8, "had 2 before"),
        ("p 2 1 1 0", "p 2 1 1", 8, "whole numbers"),
        ("p 2 2 3 1", "p 2 99999999999 3 1", 2, "the limit is"),
        ("p 2 2 3 1", "p 2 2 5 1", 2, "cannot have 5"),
        ("p 2 2 3 1", "p 2 2 3 99999999999999", 2, "more than the file can hold"),
        ("p 2 2 3 1", "p 2 2 3 0", 6, "more edges"),
        ("p 2 2 3 1", "p 2 2 3 2", 7, "cut short"),
        ("a 0 1 0 -1e1\n", "", 8, "cut short"),
        ("p 2 1 1 0\na 0 1 0 -1e1\n", "", 7, "has no 'p' line"),
        ("a 1 1 1 -2", "a 1 1 2 -2", 4, "vertex is beyond"),
        ("a 1 1 1 -2", "a 0 1 1 -2", 4, "used before"),
        ("a 1 1 1 -2", "a 1 0 1 -2", 5, "two assignments"),
        ("a 1 1 1 -2", "a 1 1 -2", 4, "expected 'a ID"),
        ("a 1 1 1 -2", "a 1 1 1 -2 7", 4, "expected 'a ID"),
        ("0.25", "0,25", 5, "expected 'a ID"),
        ("0.25", "nan", 5, "finite number"),
        ("0.25", "-1e999", 5, "finite number"),
        ("0.25", "-inf", 5, "finite number"),
        ("0.25", "infinite", 5, "finite number"),
        ("-1e1\n", "-1e", 9, "finite number"),
        ("e 0 1", "e  1", 6, "expected 'a ID"),
        ("e 0 1", "e 0 ", 6, "expected 'a ID"),
        ("-0.5", "-.", 6, "finite number"),
        ("-0.5", "-0.5x", 6, "expected 'a ID"),
        ("e 0 1", "e 0 3", 6, "ID is beyond"),
        ("e 0 1", "e 0 18446744073709551617", 6, "ID is beyond"),
        pytest.param("e 0 1", "c" + " " * 3 * dd.CHUNK, 6, "too long", id="long line"),
    ],
)
def test_a_fault_is_reported_with_its_line(tmp_path, old, new, line, cause):
    with pytest.raises(InputError, match=rf"problem\.dd, line {line}: .*{cause}"):
        read(tmp_path, TEXT.replace(old, new))


def test_files_that_cannot_be_read_are_named(tmp_path):
    with pytest.raises(InputError, match=r"line 1: the compressed data"):
        read(tmp_path, gzip.compress(TEXT.encode())[:-12])
    for path in (tmp_path / "absent.dd", tmp_path):
        with pytest.raises(InputError, match=re.escape(f"{path} cannot be read")):
            read_dd(path)


def test_mangled_files_are_refused_or_solved(tmp_path):
    rng = np.random.default_rng(0)
    write_dd(listed(0, [2, 3, 2]).costs, tmp_path / "whole.dd")
    whole = re.sub(rb"(\.\d\d)\d+", rb"\1", (tmp_path / "whole.dd").read_bytes())
    pieces = [
        b"",
        b"",
        b" ",
        b"\n",
        b"-",
        b"0",
        b"1",
        b"7",
        b"e",
        b"\0",
        b"\xff",
        b"9" * 12,
        b"gm 0 3\n",
        b"p 1 1 1 0\n",
    ]
    refused = 0
    for _ in range(600):
        content = gzip.compress(whole, mtime=0) if rng.random() < 0.15 else whole
        at = rng.integers(len(content))
        content = (
            content[:at] + pieces[rng.integers(len(pieces))] + content[at + rng.choice([0, 1, 1, 9, 10**6]) :]
        )
        try:
            costs = read(tmp_path, content)
        except InputError as error:
            assert re.search(r"problem\.dd, line \d+: ", str(error))
            refused += 1
        else:
            assert -np.inf < solve(costs, effort="fast").energy <= 0
    assert 200 < refused < 580


def test_utf16_is_refused_by_name(tmp_path):
    (tmp_path / "wide.dd").write_text("p 1 1 1 0\na 0 0 0 -1\n", encoding="utf-16")
    with pytest.raises(InputError, match=r"wide\.dd.*UTF-16"):
        read_dd(tmp_path / "wide.dd")
