import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("VQWEB_REFERENCE_DATA")
    if not folder:
        pytest.skip("VQWEB_REFERENCE_DATA is not set, so the real votes and clips are not at hand")
    return Path(folder).resolve()
