import pytest

from tests.builders import participants


@pytest.fixture
def alum(db):
    return participants.company("ALUM")
