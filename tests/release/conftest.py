import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def files_of_the_release(tmp_path, monkeypatch):
    """Work in a copy of what the first release wrote, which has thereby moved, as users' folders do."""
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("files"), tmp_path / "moved"))
