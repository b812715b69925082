"""Run every benchmark, one after another: python benchmarks/run.py

Prints the tables of docs/accuracy.md and docs/speed.md, and redraws their plots. It needs the real data
(see docs/contributing.md), pylibmgm, matplotlib and a display, and takes over an hour on two cores.
"""

import subprocess
import sys

from harness import HERE, prepare

if __name__ == "__main__":
    if sys.argv[1:]:
        sys.exit(__doc__)
    prepare()
    scripts = "accuracy.py", "scale.py", "solver.py", "selection.py", "freezes.py", "review.py", "groups.py"
    for script in (*scripts, "atlases.py"):
        print(f"\n## {script}", flush=True)
        if status := subprocess.call([sys.executable, HERE / script]):
            sys.exit(status)
