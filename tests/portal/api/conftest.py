import pytest

from tests.builders import api, participants


@pytest.fixture
def forj(db):
    return participants.company("FORJ")


@pytest.fixture
def caller(forj):
    """A program of FORJ's, with every scope."""
    return api.caller(forj)
