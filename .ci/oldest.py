"""Run the tests with the oldest dependencies that pyproject.toml allows. Arguments go to pytest."""

import sys
import tempfile
import tomllib
from pathlib import Path

from environment import ROOT, fresh_environment, run

if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    oldest = [requirement.replace(">=", "==") for requirement in project["dependencies"]]
    with tempfile.TemporaryDirectory() as folder:
        programs = fresh_environment(Path(folder), ".[all,test]", *oldest)
        run(programs / "python", "-m", "pytest", *sys.argv[1:])
