import pytest

from tests.files.reading import read


@pytest.fixture
def table(tmp_path):
    """Writes lines, text or bytes as data.csv, and reads it with the keys given."""

    def table(content, horizon=None, **keys):
        text = "\n".join(content) + "\n" if isinstance(content, list) else content
        (tmp_path / "data.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return read(tmp_path / "data.csv", horizon, **keys)

    return table
