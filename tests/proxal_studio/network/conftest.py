import pytest

from proxal_studio.network import read_network

from . import grids


@pytest.fixture
def read_case(tmp_path):
    """Reads the three-bus case, with the changes that `case_text` takes."""

    def read(**changes):
        path = tmp_path / "three.m"
        path.write_text(grids.case_text(**changes))
        return read_network(path)

    return read


@pytest.fixture(scope="session")
def everything():
    return read_network(grids.everything())
