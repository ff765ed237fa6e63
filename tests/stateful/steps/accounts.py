"""The BRPs' invoices, changes of account under a batch, the second exchange of claims, and the books."""

from collections import Counter
from datetime import date

from market.claims import operations as claims
from market.claims.models import Claim
from market.foundation.access import SYSTEM
from market.foundation.time import clock
from market.participants.models import Company
from portal.demo.cast import invented_iban
from settlement.allocation import operations as allocating
from settlement.allocation import queries as allocations
from settlement.payments import account, details, journal, operations
from settlement.payments.models import Batch
from tests.stateful.game import promise, step
from tests.stateful.steps.payments import next_weekday, unpaid
from tests.support.rounds import demand


@step()
def allocate_the_cost(world):
    month = world.pick(allocations.closed_months())
    demand(month, FORJ=world.pick([7, 11]), LUZA=30)
    return allocating.start_allocation(actor=world.operator, month=month)


@step(weight=0.5)
def change_an_account_under_a_batch(world):
    batch = world.pick(Batch.objects.filter(state=Batch.State.PREPARED).order_by("pk"))
    company = world.pick(batch.payments.exclude(amount=0).order_by("pk")).company
    iban = invented_iban(world.dice.randint(100, 800))
    details.approve_change(
        actor=world.finance,
        change=details.request_change(actor=world.owner(company.pk).actor, company=company, iban=iban),
    )
    if world.chance(0.5):
        operations.confirm_accounts(actor=world.finance, batch=batch, reason="The bank has the file.")


@step(weight=0.5)
def leave_a_company_out(world):
    company = world.pick(Company.objects.filter(invoices__isnull=False).distinct().order_by("pk"))
    batch = operations.create_batch(actor=world.finance, execute_on=next_weekday(), leave_out=[(company, "Seized.")])
    assert not batch.payments.filter(company=company).exists()


@step(weight=0.7)
def dismiss_a_claim_and_contest_it(world):
    claim = world.pick(Claim.objects.filter(state=Claim.State.OPEN, two_exchanges=True).order_by("pk"))
    claims.decide(actor=world.operator, claim=claim, upheld=False, reply="No.")
    contest = claims.record_disagreement if claim.follows_id else claims.add_to_claim
    contest(actor=world.owner(claim.company_id).actor, claim=claim, text="We insist.")


@promise("payments_", "invoices_invoice")
def accounts_and_the_journal_agree_with_what_is_unpaid(world):
    by_entry, owed = Counter(), Counter()
    for line in journal.lines(SYSTEM, date.min, clock.today()):
        by_entry[line.entry] += line.debit - line.credit
        owed[line.nif] += line.credit - line.debit if line.account in ("400", "430") else 0
    assert set(by_entry.values()) <= {0}
    expected = unpaid()
    for company in Company.objects.all():
        assert account.of(company).balance == owed[company.nif] == expected[company.code], company
