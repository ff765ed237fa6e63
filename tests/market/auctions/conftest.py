import pytest

from tests.builders import auctions


@pytest.fixture
def bidders(db):
    return auctions.bidders()
