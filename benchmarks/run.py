"""Run every benchmark, one after another: python benchmarks/run.py

Prints the tables of docs/accuracy.md, docs/atlases.md and docs/speed.md, and redraws their plots. It needs
the real data (see docs/contributing.md), pylibmgm, matplotlib and a display, and takes about an hour on two
cores. If GREEDA_RELEASE names the checkout of a release, that is timed too.
"""

import os
import subprocess
import sys
from pathlib import Path

from harness import HERE, cohort, prepare


def run(script: Path, *arguments: object, **environment: str) -> None:
    print("\n##", script.name, *arguments, *["(the release)"] * bool(environment), flush=True)
    if status := subprocess.call(
        [sys.executable, script, *map(str, arguments)], env=os.environ | environment
    ):
        sys.exit(status)


if __name__ == "__main__":
    if sys.argv[1:]:
        sys.exit(__doc__)
    prepare()
    for script in ("accuracy.py", "atlases.py", "review.py", "groups.py", "scale.py", "selection.py"):
        run(HERE / script)
    masks = cohort("--worms 10 --masks") / "worms"
    for options in ("", "--images", "--images --first", "--images --dropped"):
        run(HERE / "freezes.py", masks, *options.split())
    earlier = []
    if release := os.environ.get("GREEDA_RELEASE"):
        source = str(Path(release, "src"))
        run(Path(release, "benchmarks", "selection.py"), PYTHONPATH=source)
        run(HERE / "freezes.py", masks, "--images", PYTHONPATH=source)
        earlier = ["--earlier", source]
    parts = "untuned", "plain", "small", "pairs", "variants", "geometric"
    run(HERE / "solver.py", "--parts", *parts, "--peer-runs", 3, *earlier)
