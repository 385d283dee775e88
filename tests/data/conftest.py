import pytest

from steamfit.data import ReadOptions, read_data


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a data file. Further keywords are `ReadOptions`."""

    def read_content(content, tags=("F1", "T"), units=None, optional=(), **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_data(path, tags, ReadOptions(**options), units=units or {}, optional=optional)

    return read_content
