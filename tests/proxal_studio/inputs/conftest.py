import pytest

from proxal_studio import Study

from .networks import ring


@pytest.fixture
def read(tmp_path):
    """A study of the ring, or of another network, with this text as its profiles."""

    def read(content, network=None, name="day.csv", **arguments):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Study(network or ring(), profiles=path, **arguments)

    return read
