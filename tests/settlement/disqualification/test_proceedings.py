from datetime import date

import pytest

from market.delivery import queries as delivery
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import AuditEntry
from market.foundation.time import clock
from market.foundation.time.local import at_local
from settlement.disqualification import operations, queries
from tests.builders import participants
from tests.builders.delivery import delivering_unit, owner

TERM = date(2026, 2, 20)


@pytest.fixture
def proceeding(operator):
    unit, _ = delivering_unit(participants.company("FORJ"))
    clock.move_to(at_local(date(2026, 1, 20), 9))
    return operations.record_ground(actor=operator, unit=unit, ground="unreported", facts="An undeclared plant.")


def notice(operator, proceeding, until=TERM):
    operations.give_notice(actor=operator, proceeding=proceeding, remedy_until=until, demand="Declare it.")


def last_instant(unit):
    return delivery.awards(unit, delivery.BEGINNING)[-1].end


def test_reg9_the_company_learns_of_it_with_the_notice(operator, proceeding):
    actor = owner(proceeding.unit)
    assert not queries.proceedings(actor).exists()
    assert not AuditEntry.objects.filter(company=actor.company_id, action__startswith="proceeding").exists()
    with pytest.raises(Refused, match="at most one month"):
        notice(operator, proceeding, date(2026, 2, 21))
    notice(operator, proceeding)
    assert list(queries.proceedings(actor)) == [proceeding]


def test_reg9_no_disqualification_without_notice_or_within_the_term(operator, proceeding):
    with pytest.raises(Refused):
        operations.disqualify(actor=operator, proceeding=proceeding, reason="No remedy.")
    notice(operator, proceeding)
    clock.move_to(at_local(TERM, 23, 59))
    with pytest.raises(Refused, match="has until 20/02/2026"):
        operations.disqualify(actor=operator, proceeding=proceeding, reason="No remedy.")

    clock.move_to(at_local(TERM, 24))
    operations.disqualify(actor=operator, proceeding=proceeding, reason="No remedy.")
    assert last_instant(proceeding.unit) == at_local(date(2026, 2, 22))


def test_reg9_force_majeure_excuses(operator, proceeding):
    actor = owner(proceeding.unit)
    notice(operator, proceeding)
    operations.answer(actor=actor, proceeding=proceeding, text="A flood.", force_majeure=True)
    with pytest.raises(NotAllowed):
        operations.close(actor=actor, proceeding=proceeding, outcome="excused", reason="Accepted.")
    with pytest.raises(Refused, match="closed as"):
        operations.close(actor=operator, proceeding=proceeding, outcome="disqualified", reason="Accepted.")
    operations.close(actor=operator, proceeding=proceeding, outcome="excused", reason="Accepted.")
    assert last_instant(proceeding.unit) == at_local(date(2026, 7, 1))
