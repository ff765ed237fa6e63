"""A rule is corrected after January is closed: each charge is three times its price, where it was once."""

from dataclasses import replace
from decimal import Decimal

import pytest
from django.core.management import CommandError

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.text import verbatim
from market.foundation.time import clock
from market.foundation.time.local import DAY
from settlement.runs import operations, queries, watch
from settlement.runs.models import StoredEntry
from settlement.runs.settlers import Correction
from tests.builders.close import JANUARY, PlainService
from tests.support.close import guards_lifted
from tests.support.commands import run


@pytest.fixture
def corrected(service, monkeypatch):
    charged, clean = service.provider()[1], service.provider("CEME")[1]
    service.state(charged, JANUARY, pay=[(10, 65)], charge=[(2, 65)])
    service.state(clean, JANUARY, pay=[(10, 65)])
    service.close()

    def compute_without(names, unit, month, inputs):
        computed = PlainService.compute(service, unit, month, inputs)
        tripled = [replace(e, amount=e.amount * 3) if e.sign < 0 else e for e in computed.entries]
        return computed if "triple" in names else replace(computed, entries=tripled)

    service.version, service.compute_without = 2, compute_without
    service.compute = lambda *arguments: compute_without((), *arguments)
    service.corrections = [
        Correction("triple", 2, "SET-3", verbatim("A charge counts three times.")),
        Correction("idle", 2, "SET-5", verbatim("This one changes nothing here.")),
    ]
    return charged


def test_the_ledger_names_the_correction_and_the_difference(corrected):
    first, *rest = run("verify_ledger").splitlines()

    assert first == (
        "FORJR01 01/2026: SET-3 was corrected. A charge counts three times. "
        "Published: 520.00 €. Now: 260.00 €. Difference: -260.00 €."
    )
    assert "a corrected rule changes: 1." in rest[0] and "The ledger holds" in rest[1]


def test_the_month_goes_to_the_queue_however_old_with_only_the_units_that_move(corrected):
    clock.move_to(clock.now() + 500 * DAY)
    run("verify_ledger")
    jobs.run_pending()
    proposed = queries.open_run("srad", JANUARY)

    assert [(s.unit, s.difference) for s in proposed.statements.all()] == [(corrected, Decimal(-260))]
    assert "SET-3 was corrected" in str(proposed.cause)

    operations.publish_run(actor=SYSTEM, run=proposed)
    watch.propose_resettlements(however_old=True)
    assert queries.open_run("srad", JANUARY) is None
    assert "corrected" not in run("verify_ledger")


def test_an_entry_changed_to_the_corrected_amount_still_fails(corrected):
    with guards_lifted():
        StoredEntry.objects.filter(concept="CHARGE").update(amount=-390)
        with pytest.raises(CommandError, match="does not hold"):
            run("verify_ledger")
