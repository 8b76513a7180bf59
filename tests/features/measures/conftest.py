import pytest

from features.measures import Settings, measure
from tests.features.measures.clips import write_y4m


@pytest.fixture
def compare(tmp_path):
    """Measures two arrays of frames through real files."""

    def run(original, processed, *, processed_rate="25:1", measures=("ntia",), **settings):
        reference = write_y4m(tmp_path / "original.y4m", original)
        copy = write_y4m(tmp_path / "processed.y4m", processed, rate=processed_rate)
        return measure(reference, copy, Settings(measures=measures, **settings))

    return run
