import json
from functools import cache

import pandas as pd
import pytest


@pytest.fixture(scope="session")
def real_votes(reference_data):
    @cache
    def read(name):
        table = pd.read_csv(reference_data / "votes" / f"{name}.csv", dtype=str, keep_default_na=False)
        return table.assign(score=pd.to_numeric(table["score"]))

    return read


@pytest.fixture(scope="session")
def expected(reference_data):
    return cache(lambda name: json.loads((reference_data / "expected" / f"{name}.json").read_text()))
