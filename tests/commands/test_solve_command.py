import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from solver.problems import KINDS, listed

from napari_greeda.cli import main
from napari_greeda.core.errors import InputError
from napari_greeda.io.dd import read_dd, write_dd
from napari_greeda.io.solution_json import read_solution, write_solution
from napari_greeda.solver import solve
from napari_greeda.solver.stages import search

PROBLEM = listed(0, [5, 4, 5, 3])
BEST_KNOWN = {"hotel4": -13.8661, "house8": -147.5172, "synthetic4": -558.4790, "pair19": -170.6371}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_dd(PROBLEM.costs, "problem.dd")
    return tmp_path


def greeda(folder, *arguments, output="out.json"):
    assert main(["solve", "problem.dd", "-o", output, *arguments]) == 0
    return json.loads((folder / output).read_text())


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "--effort fast --threads 2 --seed 3 --restarts 2",
        "--construction incremental --gm-search best-improvement --drafts 0",
        "--gm-search none --no-swap-search",
        "--acceptance whole --swap-solver qpbo-i",
        "--method sync --sync hamming",
        "--time-limit 0",
    ],
)
def test_the_command_writes_a_valid_solution(folder, arguments):
    content = greeda(folder, *arguments.split())
    assert content["graph orders"] == [5, 4, 5, 3]
    assert content["energy"] == pytest.approx(
        PROBLEM.energy(read_solution("out.json", PROBLEM.costs).cliques)
    )
    assert content["energy"] < 0


def test_pairwise_labelings_can_be_synchronised_and_then_improved(folder, capsys):
    pairwise = greeda(folder, "--pairwise", output="pairs.json")
    assert main(["solve", "problem.dd", "-o", "out.json", "--start", "pairs.json"]) == 1
    assert "pairs.json is not cycle-consistent" in capsys.readouterr().err
    plain = ["--gm-search", "none", "--no-swap-search"]
    synchronised = greeda(folder, "--synchronize", "pairs.json", *plain, output="sync.json")
    improved = greeda(folder, "--start", "sync.json", "--history", "history.csv")
    assert pairwise["energy"] < improved["energy"] < synchronised["energy"]
    history = np.loadtxt("history.csv", delimiter=",", skiprows=1)
    assert history[[1, -1], 1] == pytest.approx([synchronised["energy"], improved["energy"]])


def test_synchronising_obeys_the_time_limit(folder, monkeypatch):
    greeda(folder, "--pairwise", output="pairs.json")
    matches, match = [], search.Search.match
    monkeypatch.setattr(search.Search, "match", lambda *given: matches.append(1) or match(*given))
    assert greeda(folder, "--synchronize", "pairs.json", "--time-limit", "0", "--threads", "1")["energy"] <= 0
    assert len(matches) == 1


def test_the_threads_are_as_many_as_the_process_may_use(folder, monkeypatch):
    pools = []
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 5, 9}, raising=False)
    monkeypatch.setattr(search, "ThreadPoolExecutor", lambda n: pools.append(n) or ThreadPoolExecutor(n))
    greeda(folder)
    assert pools == [3]


def test_a_folder_that_denies_writing_is_tried_once(folder, monkeypatch, capsys):
    tries = []

    def deny(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr("os.open", deny)
    monkeypatch.setattr("tempfile.TemporaryFile", lambda **_: pytest.fail("on Windows, this would hang"))
    assert main(["solve", "problem.dd", "-o", "out.json"]) == 1
    assert "out.json cannot be written: Access is denied" in capsys.readouterr().err
    assert len(tries) == 1


def test_a_two_graph_problem_gets_a_two_graph_solution(folder):
    pair = PROBLEM.costs.pair(0, 1)
    write_dd(pair, "problem.dd")
    content = greeda(folder, "--unary-constant", "-10")
    assert content["labeling"].count(None) == 1
    assert content["energy"] == pytest.approx(
        pair.energy([-1 if s is None else s for s in content["labeling"]]) - 40
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.dd -o out.json", "absent.dd cannot be read"),
        ("problem.dd -o problem.dd", "is an input"),
        ("problem.dd -o problem.dd/out.json", "is a file"),
        ("problem.dd -o out.json --history out.json", "both"),
        ("problem.dd -o out.json --start problem.dd", "not a solution of this problem"),
        ("problem.dd -o out.json --time-limit -1", "--time-limit"),
        ("problem.dd -o out.json --unary-constant nan", "--unary-constant"),
    ],
)
def test_a_refused_command_changes_nothing(folder, capsys, arguments, message):
    (folder / "out.json").write_text("earlier")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(["solve", *arguments.split()]) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_full_disk_leaves_the_earlier_solution_whole(folder, monkeypatch):
    earlier = greeda(folder)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    assert main(["solve", "problem.dd", "-o", "out.json", "--time-limit", "0"]) == 1
    assert json.loads((folder / "out.json").read_text()) == earlier


def test_mangled_solutions_are_refused_or_read_faithfully(folder):
    rng = np.random.default_rng(0)
    write_solution(solve(PROBLEM.costs), "whole.json")
    whole = (folder / "whole.json").read_bytes()
    pieces = [
        b"",
        b"0",
        b"1",
        b"2",
        b"-",
        b"null",
        b"[",
        b"[]",
        b"{}",
        b"1.5",
        b'"',
        b"true",
        b"9" * 30,
        b"\xff",
    ]
    refused = 0
    for _ in range(500):
        at = rng.integers(len(whole))
        content = whole[:at] + pieces[rng.integers(len(pieces))] + whole[at + rng.choice([0, 1, 1, 4]) :]
        (folder / "mangled.json").write_bytes(content)
        try:
            solution = read_solution("mangled.json", PROBLEM.costs)
        except InputError as error:
            assert str(error).startswith("mangled.json")
            refused += 1
        else:
            assert solution.energy == pytest.approx(PROBLEM.energy(solution.cliques))
    assert 250 < refused < 500


def test_the_command_imports_nothing_heavy(folder):
    script = (
        "import sys; from napari_greeda.cli import main;"
        "main(['solve', 'problem.dd', '-o', 'out.json', '-q']);"
        "print([name for name in ('pandas', 'skimage', 'scipy.linalg', 'napari') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize("kind", KINDS)
def test_pylibmgm_loads_our_files_and_agrees_on_the_energy(folder, kind):
    pylibmgm = pytest.importorskip("pylibmgm")
    write_dd(kind(1, [7, 6, 8, 7]).costs, "problem.dd")
    ours = greeda(folder, "--unary-constant", "-0.5")
    model = pylibmgm.io.parse_dd_file(folder / "problem.dd", -0.5)
    assert pylibmgm.io.import_solution(folder / "out.json", model).evaluate() == pytest.approx(ours["energy"])

    theirs = pylibmgm.solver.solve_mgm(model)
    pylibmgm.io.save_to_disk(folder / "theirs.json", theirs)
    pylibmgm.io.export_dd_file(folder / "theirs.dd", model)
    assert read_solution("theirs.json", read_dd("theirs.dd")).energy == pytest.approx(
        theirs.evaluate(), abs=1e-3
    )


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_the_published_problems_reach_their_best_known_energies(shared, name):
    costs = read_dd(shared / "data" / "dd" / f"{name}.dd")
    assert [round(solve(costs, seed=seed).energy, 4) for seed in range(3)] == [BEST_KNOWN[name]] * 3
