"""Build the sdist and the wheel into dist/, check them, and run a job from the wheel outside the checkout."""

import csv
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

from environment import ROOT, fresh_environment, run


def tracked(*paths: str) -> list[str]:
    return subprocess.check_output(["git", "ls-files", "-z", *paths], cwd=ROOT, text=True).split("\0")[:-1]


def check_contents(wheel: Path, sdist: Path) -> None:
    wanted = {path.removeprefix("src/") for path in tracked("src")}
    wanted |= {path.replace("sample_data", "napari_greeda/samples/data") for path in tracked("sample_data")}
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    if packed != wanted:
        sys.exit(f"These are in only one of the wheel and the repository: {sorted(packed ^ wanted)}")
    with tarfile.open(sdist) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    if missing := {path for path in tracked() if not path.startswith(".")} - packed:
        sys.exit(f"The sdist lacks {sorted(missing)}")


def check_job(wheel: Path, folder: Path) -> None:
    """Without a Qt binding, too: the command must not need one."""
    programs = fresh_environment(folder / "venv", wheel)
    samples = next(folder.glob("venv/**/site-packages/napari_greeda/samples/data"))
    greeda = programs / "greeda"
    run(greeda, "match", samples / "masks", "-o", "result", "--atlas", "l1", cwd=folder)
    run(greeda, "measure", "result", samples / "images", cwd=folder)
    run(greeda, "export", "result", "-o", "export", "--relabelled", cwd=folder)
    found, answers = names(folder / "result" / "matches.csv"), names(samples / "answers.csv")
    share = sum(found[nucleus] == name for nucleus, name in answers.items()) / len(answers)
    print(f"The installed wheel names {share:.1%} of the sample's nuclei correctly.")
    if share < 0.9:
        sys.exit("That is too few.")


def names(path: Path) -> dict[tuple[str, str], str]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return {(row["worm"], row["label"]): row["name"] for row in csv.DictReader(file)}


if __name__ == "__main__":
    shutil.rmtree(ROOT / "dist", ignore_errors=True)
    run(sys.executable, "-m", "build", "--quiet")  # builds the wheel from the sdist, which tests both
    (wheel,), (sdist,) = ROOT.glob("dist/*.whl"), ROOT.glob("dist/*.tar.gz")
    run(sys.executable, "-m", "twine", "check", "--strict", wheel, sdist)
    check_contents(wheel, sdist)
    with tempfile.TemporaryDirectory() as folder:
        check_job(wheel, Path(folder))
