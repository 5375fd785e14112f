import pytest

import crablib


@pytest.fixture(scope="session")
def norton():
    return crablib.load("nsrkc").fit()
