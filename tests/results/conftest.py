import pytest
from results.cohorts import make_result, result_on_disk


@pytest.fixture
def result():
    return make_result()


@pytest.fixture
def project(tmp_path):
    """A result whose masks are in tmp_path/project/masks."""
    return result_on_disk(tmp_path / "project" / "masks")
