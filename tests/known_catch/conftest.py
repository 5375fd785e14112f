import pytest

from crablib._advice.assessment import assess
from crablib._inputs.load import load_stock


@pytest.fixture(scope="session")
def norton():
    return assess(load_stock("nsrkc"))
