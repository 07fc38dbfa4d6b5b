import pandas as pd
import pytest

from flocksweep import read_tracks


@pytest.fixture
def read(tmp_path):
    """Save text or a table as a file, and read its tracks."""

    def read(content, encoding="utf-8", **options):
        text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / "tracks.csv").write_bytes(text.encode(encoding))
        return read_tracks(tmp_path / "tracks.csv", **options)

    return read
