import pytest

from tests.builders import participants, reserves


@pytest.fixture
def trader(db):
    return participants.company("HIDR")


@pytest.fixture
def hydro(trader):
    return reserves.qualified_provider(trader)
