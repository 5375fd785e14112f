import pytest

from crablib._assess.result import assess
from crablib._load.load import load_stock


@pytest.fixture(scope="session")
def norton():
    return assess(load_stock("nsrkc"))
