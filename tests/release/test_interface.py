"""Programs and scripts written against the first release keep working: all that its manual describes."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from release import write_files

import napari_greeda as greeda
from napari_greeda import cli, solver
from napari_greeda.io import dd, solution_json


def interface():
    return json.loads(Path("interface.json").read_text())


def run(command):
    assert cli.main(shlex.split(command)) == 0


def test_every_parameter_keeps_its_name_place_and_default():
    now = write_files.signatures()
    for function, parameters in interface()["python"].items():
        # A parameter may become optional, but none may become required.
        kept = {*now[function], *(" ".join([*one.split()[:2], "required"]) for one in now[function])}
        assert [one for one in parameters if one not in kept] == [], function
        new = [one for one in now[function] if one not in parameters and " VAR_" not in one]
        assert [one for one in new if one.endswith(" required")] == [], function
        before, after = (
            [one.split()[0] for one in both if "POSITIONAL" in one] for both in (parameters, now[function])
        )
        assert after[: len(before)] == before, function


def test_every_flag_keeps_its_choices():
    now = write_files.flags()
    for command, flags in interface()["flags"].items():
        for flag, choices in flags.items():
            assert {*choices} <= {*now[command][flag]}, (command, flag)


def test_a_program_that_matches_corrects_measures_and_exports():
    masks = {name: tifffile.imread(f"masks/{name}.tif") for name in "abc"}
    settings = greeda.Settings(
        voxel_size=(0.5, 0.5, 0.5),
        atlas=None,
        effort="fast",
        names_from=["d"],
        features=["gfp"],
        specimen="elongated",
        learn=True,
        unmirror=False,
        label_binary=False,
        method="sync",
        seed=1,
        threads=1,
    )
    worms, stages = {**masks, "d": pd.read_csv("masks/d.csv")}, []
    images = {name: {"gfp": f"images/{name}_gfp.tif"} for name in masks}
    result = greeda.match(
        worms, settings, images=images, previous=None, progress=lambda stage, _: stages.append(stage), seed=2
    )
    assert stages and result.settings.seed == 2 and isinstance(result, greeda.Result)
    assert (result.worms, len(result.cells), result.measurements) == ([*"abcd"], 40, ["gfp"])
    assert result.members(cell="N1") == dict.fromkeys("abcd", 1)
    assert all(isinstance(note, str) for note in result.notes)
    assert all(0 <= odds <= 1 for _, odds in result.alternatives(worm="a", label=1))

    result.swap(worm="a", label=1, other=2)
    result.unmatch(worm="b", label=1)
    result.assign(worm="c", label=1, cell=result.next_cell)
    result.confirm(worm="d", label=1)
    result.rename(cell="N1", name="first")
    assert result.undo() == result.redo() == result.edits[4] and result.unsaved
    result = greeda.match(worms, previous=result, images=images)
    assert result.members("first") == {"a": 2, "d": 1}

    assert greeda.measure(result, images={"a": masks["a"] * 2.0}, masks=masks) == ["intensity"]
    wide = greeda.cell_by_worm(result, column="intensity", min_confidence=0.1)
    assert wide.index.names == ["cell", "name"] and wide.xs("N3", level="name")["a"].item() == 6
    statistics = greeda.cell_statistics(result, "gfp", min_confidence=0.1).set_index("name")
    assert statistics.loc["N3", ["count", "mean", "std", "median"]].tolist() == [4, 19, 0, 19]
    for table, file in (result.table, "matches"), (result.cell_table, "cells"), (result.worm_table, "worms"):
        columns = [column for column in pd.read_csv(f"result/{file}.csv") if column != "rfp"]
        assert [*table()][: len(columns)] == columns

    with pytest.raises(greeda.InputError, match="manual edits") as refusal:
        greeda.save(result, "result")
    assert isinstance(refusal.value, ValueError)
    main = greeda.save(result, folder="result", overwrite_edits=True)
    assert greeda.load(path=main, inputs="masks").edits == result.edits
    assert greeda.changed_inputs(result=result) == {}
    paths = greeda.export(result, folder="export", relabelled=True, masks=masks, min_confidence=0.1)
    assert Path("export/relabelled/a.tif") in paths
    greeda.save_atlas(result, path="own.atlas")
    assert greeda.match([masks["b"]], atlas="own.atlas", voxel_size=[0.5] * 3).members("N3") == {"worm0": 3}


def test_a_script_that_uses_every_command_and_flag_for_worms(capsys, monkeypatch):
    settings = (
        "--voxel-size 0.5 0.5 0.5 --effort fast --names-from d --features gfp --specimen elongated "
        "--no-learn --no-unmirror --label-binary --method sync --seed 1 --threads 1"
    )
    run(f"match masks --output new --images images --export-dd p.dd.gz --quiet {settings}")
    assert len(dd.read_dd("p.dd.gz").sizes) == 4
    run("match masks -o new --previous result --overwrite-edits -q --learn --unmirror --no-label-binary")
    Path("masks").rename("elsewhere")
    run("measure new images --inputs elsewhere")
    run("export new -o out --inputs elsewhere --relabelled --min-confidence 0.5")
    assert pd.read_csv("out/gfp_by_worm.csv", index_col="name").loc["N3", [*"abcd"]].tolist() == [19] * 4
    run("atlas new --output new.atlas")
    run("match elsewhere/b.tif -o one --atlas new.atlas")
    assert pd.read_csv("one/matches.csv", index_col="label").loc[3, "name"] == "N3"

    parse = cli.build_parser().parse_args
    assert parse(shlex.split(f"view elsewhere --match --images images --atlas l1 {settings}")).match
    assert parse(["view", "new", "--inputs", "elsewhere"]).inputs == Path("elsewhere")
    assert cli.main(["match", "nowhere", "-o", "none"]) == 1
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert greeda.__version__ in capsys.readouterr().out


@pytest.fixture
def costs():
    """Three objects, each pair of which is best matched vertex by vertex, at an energy of -4."""
    pair = solver.PairCosts(
        n_left=2,
        n_right=2,
        assignments=[[0, 0], [1, 1], [0, 1]],
        linear=[-1.5, -2, 0.25],
        edges=[[0, 1]],
        quadratic=[-0.5],
    )
    return solver.ListedCosts([2, 2, 2], dict.fromkeys([(0, 1), (0, 2), (1, 2)], pair))


def test_a_program_that_uses_the_solver(costs):
    pair = costs.pair(0, 1)
    assert isinstance(costs, solver.Costs) and [*costs.sizes] == [2, 2, 2] and len([*costs.pairs()]) == 3
    assert pair.energy(solver.match_graphs(pair, start=None, seed=1, effort="fast")) == -4

    def matcher(pair, start, seed):
        return solver.match_graphs(pair, start=start, seed=seed)

    options = {"seed": 1, "threads": 1, "effort": "fast"}
    variants = {"construction": "incremental", "gm_search": "best-improvement", "swap_search": False}
    solution = solver.solve(
        costs, method="sync", sync="sparse", restarts=2, drafts=0, matcher=matcher, **variants, **options
    )
    assert isinstance(solution, solver.Solution) and solution.labeling(0, 2).tolist() == [0, 1]
    assert solution.energy == solver.evaluate(costs, solution.cliques) == solution.history[-1][1] == -12
    steps = [*solver.solve_steps(costs, start=solution, time_limit=60, gm_search=None)]
    assert steps and all(step == solver.Progress(step.stage, step.fraction, step.energy) for step in steps)
    pairwise = solver.match_pairs(costs, matcher=matcher, **options)
    assert isinstance(pairwise, solver.PairwiseMatching) and pairwise.energy == -12
    assert solver.synchronize(costs, pairwise.labelings, objective="hamming", **options).energy == -12
    complete = solver.complete_cliques(costs, solution.cliques)
    assert solver.evaluate(solver.complete_costs(costs), complete) == -12

    dd.write_dd(costs, "p.dd.gz")
    solution_json.write_solution(solution, "s.json", two_graph=False)
    assert solution_json.read_solution("s.json", dd.read_dd("p.dd.gz", unary_constant=1.0)).energy == -6
    assert solution_json.read_labelings("s.json", costs)[1, 2].tolist() == [0, 1]

    points = np.random.default_rng(0).uniform(0, 20, (20, 3))
    geometric = solver.GeometricCosts(
        [points, points[::-1]],
        features=[points[:, :1], points[::-1, :1]],
        **{"candidates": 14, "position_weight": 3, "position_nu": 4, "reward": 12, "feature_weight": 1},
        **{"feature_nu": 4, "offset_weight": 1, "offset_scale": 1.5, "neighbours": 6},
    )
    assert solver.solve(geometric.listed()).labeling(0, 1).tolist() == [*range(20)][::-1]


def test_a_script_that_uses_every_flag_of_solve(costs):
    dd.write_dd(costs, "p.dd")
    run("solve p.dd --output pairs.json --pairwise")
    for flags in (
        "--synchronize pairs.json --sync dense",
        "--start pairs.json --time-limit 60 --history h.csv --gm-search none --no-swap-search",
        "--method sync --seed 1 --threads 1 --effort fast --restarts 2 --unary-constant 0 --quiet",
        "--construction sequential --drafts 0 -q",
    ):
        run(f"solve p.dd -o s.json {flags}")
        solution = json.loads(Path("s.json").read_text())
        assert (solution["energy"], solution["graph orders"]) == (-12, [2, 2, 2])
        assert solution["labeling"]["0, 1"] == [0, 1]
    assert [*pd.read_csv("h.csv")] == ["seconds", "energy"]
