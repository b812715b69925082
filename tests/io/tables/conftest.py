import pytest


@pytest.fixture
def table(tmp_path):
    def write(text, name="w.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write
