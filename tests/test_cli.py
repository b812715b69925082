"""The `greeda` command, and `greeda match` in particular."""

import errno
import io
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
from small_inputs import clouds, draw, write_mask, write_points

import napari_greeda
from napari_greeda import Settings, job
from napari_greeda.cli import build_parser, main
from napari_greeda.commands.flags import given_settings
from napari_greeda.io.dd import read_dd


@pytest.fixture(autouse=True)
def worms(tmp_path, monkeypatch, no_larvae):
    monkeypatch.chdir(tmp_path)
    for name, points in zip(("a", "b 2", "Käfer"), clouds(), strict=True):
        write_mask(tmp_path / "in" / f"{name}.tif", draw(points), (0.5, 0.5, 0.5))


def match(*arguments):
    return main(["match", "in", "-o", "out", *arguments])


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_match_writes_a_row_for_every_nucleus_and_a_summary(capsys):
    before = contents("in")
    assert match() == 0
    table = pd.read_csv("out/matches.csv")
    assert table.groupby("worm")["label"].apply(sorted).to_dict() == {
        name: list(range(1, 61)) for name in ("a", "b 2", "Käfer")
    }
    assert (table.groupby("label")["cell"].nunique() == 1).all()
    out, err = capsys.readouterr()
    assert "Matched 180 of 180 nuclei in 3 worms to 60 cells." in out
    assert "Measuring the nuclei" in err
    assert contents("in") == before


def test_a_terminal_gets_a_bar(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    assert match() == 0
    assert "% |" in sys.stderr.getvalue() and "\n" not in sys.stderr.getvalue()


def test_every_note_and_warning_is_printed_once_even_when_quiet(capsys, monkeypatch):
    real = job.run

    def run(*arguments, **options):
        result = yield from real(*arguments, **options)
        result.matches[0].warnings = ("It looks coiled.",)
        return result

    monkeypatch.setattr(job, "run", run)
    for name, points in zip("de", clouds(), strict=False):
        write_points(Path(f"in/{name}.csv"), points)
    Path("in/notes.txt").write_text("fixed on Monday")
    assert match("--quiet") == 0
    out, err = capsys.readouterr()
    assert out == ""
    for remark in ("Warning: a: It looks coiled.", "Note: d, e: Its coordinates have no unit", "notes.txt"):
        assert err.count(remark) == 1


def test_earlier_output_among_the_inputs_is_not_taken_for_worms():
    assert main(["match", "in", "-o", "in"]) == 0
    first = Path("in/matches.csv").read_bytes()
    napari_greeda.export(napari_greeda.load("in"), "in")
    assert main(["match", "in", "-o", "in"]) == 0
    assert Path("in/matches.csv").read_bytes() == first


def test_every_setting_has_a_flag():
    flags = (
        "--voxel-size 1 2 3 --atlas l1 --effort fast --names-from a b --features r --features g --no-learn"
    )
    flags += " --specimen compact --no-unmirror --label-binary --method sync --seed 7 --threads 2"
    flags += " --trust-names --tissue muscle --columns x=across --split-by animal"
    given = given_settings(build_parser().parse_args(["match", "in", "-o", "out", *flags.split()]))
    settings = Settings(**given)
    assert [one.name for one in fields(Settings) if getattr(settings, one.name) == one.default] == []
    assert (settings.voxel_size, settings.features, settings.seed) == ((1, 2, 3), ("r", "g"), 7)


def test_images_beside_the_masks_become_features():
    images = [
        str(write_mask(Path(f"in/{name}_gfp.tif"), draw(points) * 3))
        for name, points in zip(("a", "b 2", "Käfer"), clouds(), strict=True)
    ]
    assert match("--images", *images, "--features", "gfp") == 0
    table = pd.read_csv("out/matches.csv")
    assert len(table) == 180 and (table["gfp"] == 3 * table["label"]).all()


def test_a_rematch_takes_edits_moved_masks_and_cleared_settings(capsys):
    names = write_points(Path("names.csv"), clouds()[0][:1], worm=["a"], name=["AVAL"])
    assert match("--names-from", str(names)) == 0
    assert (
        main(["atlas", "out", "-o", "own.atlas"]) == match("--previous", "out", "--atlas", "own.atlas") == 0
    )
    Path("in").rename("elsewhere")
    again = ["match", "-o", "out", "--previous", "out", "--inputs", "elsewhere"]
    assert main(again[:-2]) == 1 and "where it is now (--inputs)" in capsys.readouterr().err
    assert main([*again, "--assign", "b 2", "2=AVAL", "3=none", "--atlas", "none", "--names-from"]) == 0
    result = napari_greeda.load("out")
    assert result.settings == Settings() and len(result.edits) == 2
    assert result.members("AVAL")["b 2"] == 2
    assert result.table().query("edited")["cell"].isna().tolist() == [False, True]
    assert main([*again, "--assign", "a", "AVAL"]) == 1
    assert "LABEL=CELL" in capsys.readouterr().err


def test_the_problem_is_exported():
    assert match("--export-dd", "out/problem.dd") == 0
    assert list(read_dd("out/problem.dd").sizes) == [60, 60, 60]


def test_edits_are_kept_by_a_rematch_and_overwritten_only_on_request(capsys):
    match("--seed", "5")
    result = napari_greeda.load("out")
    result.rename(1, "mine")
    napari_greeda.save(result, "out")
    assert match() == 1
    assert "--overwrite-edits" in capsys.readouterr().err
    assert match("--previous", "out") == 0
    again = napari_greeda.load("out")
    assert (again.names, again.settings.seed) == ({1: "mine"}, 5)
    assert match("--overwrite-edits") == 0
    assert napari_greeda.load("out").names == {}


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("gone -o out", "gone does not exist"),
        ("in/a.tif -o out", "a is the only worm"),
        ("in empty.tif -o out", "empty.tif is empty"),
        ("in -o out --threads 0", "threads must be"),
        ("in -o out --voxel-size 1 1 nan", "voxel_size must be"),
        ("in -o out --names-from nobody", "nobody"),
        ("in -o out --features red", "no measurement called 'red'"),
        ("in -o out --previous in", "no saved result"),
    ],
)
def test_a_refusal_is_one_line_and_leaves_nothing(arguments, phrase, capsys):
    Path("empty.tif").touch()
    assert main(["match", "-q", *arguments.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("greeda: error: ") and phrase in line
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "arguments", ["-o in/a.tif/out", "-o in/a.tif", "--export-dd in/a.tif", "--export-dd in/a.tif/problem.dd"]
)
def test_a_bad_destination_is_found_before_the_work(arguments, capsys, monkeypatch):
    monkeypatch.setattr(job, "run", lambda *_, **__: pytest.fail("the work began"))
    assert match(*arguments.split()) == 1
    assert "a.tif" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("failure", "status"), [(KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "No space left on device"), 1)]
)
def test_a_failure_while_saving_leaves_the_earlier_result_whole(failure, status, monkeypatch):
    def fail(*_, **__):
        raise failure

    match()
    before = contents("out")
    monkeypatch.setattr("napari_greeda.io.results.saved.write_csv", fail)
    assert match("--voxel-size", "1", "1", "1") == status
    assert contents("out") == before


@pytest.mark.skipif(os.name == "nt", reason="Windows sends Ctrl-C only to a whole console")
def test_ctrl_c_ends_the_command_without_a_traceback():
    for index, points in enumerate(clouds(40, 100)):
        write_points(Path(f"many/{index}.csv"), points)
    command = [sys.executable, "-m", "napari_greeda", "match", "many", "-o", "out", "--effort", "thorough"]
    # A shell that runs the tests in the background makes its children ignore the signal.
    listen = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **listen) as process:
        next(line for line in process.stderr if int(line.split("%")[0]) >= 5)
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert process.returncode == 130
    assert "interrupted" in said and "Traceback" not in said
    assert not Path("out").exists()


def test_a_console_that_cannot_show_a_name(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stderr", console)
    assert main(["match", "in/Käfer.tif", "-o", "out"]) == 1
    console.seek(0)
    assert r"K\xe4fer" in console.read()


def test_usage(capsys):
    assert main([]) == 2
    assert {"match", "view", "measure", "export", "atlas", "solve"} <= set(capsys.readouterr().out.split())
    with pytest.raises(SystemExit):
        main(["--version"])
    assert napari_greeda.__version__ in capsys.readouterr().out


def test_it_compiles_and_matches_where_nothing_can_be_cached(tmp_path):
    """A file in the place of each cache folder makes it unwritable for everyone, root included."""
    package = tmp_path / "site" / "napari_greeda"
    shutil.copytree(
        Path(napari_greeda.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(package / "__pycache__"))
    before = contents(package)
    command = [sys.executable, "-m", "napari_greeda", "match", "in", "-o", "out", "--effort", "fast"]
    environment = os.environ | nowhere | {"PYTHONPATH": str(package.parent)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "Compiling" in done.stderr
    assert "Matched 180 of 180" in done.stdout
    assert contents(package) == before


def test_a_later_run_does_not_claim_to_compile(capsys):
    match()
    capsys.readouterr()
    match()
    assert "ompiling" not in capsys.readouterr().err
