"""However a game went, the operator can close every month and pay everyone to the cent."""

from collections import Counter
from contextlib import suppress

from market.activations.models import Activation
from market.foundation import jobs
from market.foundation.errors import Refused
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, floor
from settlement.invoices import operations as invoicing
from settlement.invoices.models import Invoice
from settlement.metering import keys
from settlement.payments import operations as payments
from settlement.payments import queries as balances
from settlement.runs import ledger, operations, queries
from settlement.runs.models import Adjustment, Run
from tests.builders.files import store
from tests.stateful.game import WAYS_OUT
from tests.stateful.steps import closes, passing
from tests.stateful.steps.payments import next_weekday, unpaid
from tests.stateful.world import MONTHS
from tests.support.srad_service import at


def close_every_month(world):
    passing.move_to(world, max(clock.now(), at(5, 4, 9)))
    for end in (end for find in WAYS_OUT for end in find(world)):
        end()
    for activation in Activation.objects.select_related("unit"):  # what SET-9 may be waiting for
        span = floor(activation.start, HOUR), activation.end
        store(keys.programme(activation.unit), *span, -4, unit="MWh")
        store(keys.SCHEDULED_PRICE, *span, 90)
    for month in MONTHS:
        run = closes.start(world, month, Run.Kind.RESETTLEMENT if queries.is_closed("srad", month) else Run.Kind.CLOSE)
        if run.state == Run.State.READY:
            operations.publish_run(actor=world.operator, run=run)
            jobs.run_pending()
    assert not queries.held()
    due = Counter()
    for (code, _, _), amount in world.books.past().items():
        due[code] += amount
    for adjustment in Adjustment.objects.all():
        due[adjustment.unit.code] += adjustment.amount
    settled = Counter()
    for statement in queries.current(final=True):
        settled[statement.unit.code] += statement.total
    assert settled == due


def pay_everything(world):
    for invoice in Invoice.objects.all():
        with suppress(Refused):  # it has been accepted
            invoicing.accept_invoice(actor=world.owner(invoice.company_id).actor, invoice=invoice)
    clock.move_to(clock.now() + 21 * DAY + (next_weekday() - clock.today()))
    for debt in balances.balances(world.finance):
        if debt.amount < 0:
            payments.record_collection(
                actor=world.finance, company=debt.company, amount=-debt.amount, paid_on=clock.today()
            )
    if any(unpaid().values()):
        batch = payments.create_batch(actor=world.finance, execute_on=clock.today())
        payments.mark_paid(actor=world.finance, batch=batch, paid_on=clock.today())
    assert set(unpaid().values()) == {0}


def verify_the_ledger(world):
    assert [str(finding) for finding in ledger.findings()] == []
