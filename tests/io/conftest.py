import pytest

import condet


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and read the network in it."""

    def read(content, name="links.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return condet.read_network(path, **options)

    return read
