from datetime import date

import pytest

from market.foundation.time import clock
from market.foundation.time.local import at_local
from tests.builders import participants
from tests.builders.delivery import delivering_unit
from tests.builders.register import entry, qualified_unit


@pytest.fixture
def holder(db):
    """20 MW in the first half of 2026, from UF1 (30 MW) and UF2 (10 MW). It is 2 March."""
    unit, _ = delivering_unit(participants.company("FORJ"), entry(1, 30), entry(2, 10), mw=20)
    clock.move_to(at_local(date(2026, 3, 2), 9))
    return unit


@pytest.fixture
def rival(holder):
    """Another company's qualified unit, with no award."""
    return qualified_unit(participants.company("BRIS"), entry(9, 5))
