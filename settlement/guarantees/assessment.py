"""INT-5: what each close requires of a provider."""

from datetime import date
from decimal import Decimal

from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.queries import working_days
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months, at_local, last_day
from market.interruptibility.models import Provider
from market.interruptibility.queries import awards_of, mw_by_product
from settlement.guarantees import rules
from settlement.guarantees.models import Requirement, SeasonOnly
from settlement.guarantees.operations import tell
from settlement.interruptibility import measures
from settlement.interruptibility.queries import last_close


@operation
def assess(*, actor: Actor, provider: Provider) -> None:
    """Works out the guarantee that the latest closed month requires, and records and announces any change.

    Refuses only an actor who may not operate. With no closed month it does nothing.
    """
    require(actor, Permission.OPERATE)
    audit.lock(provider)
    statement = last_close(provider)
    if statement is None:
        return
    notes = statement.calculation.notes if statement.calculation else {}
    found = rules.grounds(_standing(provider, statement.month, bool(notes.get("failures")))) if notes else []
    invoiced = Decimal(notes.get("pay_to_date", 0))
    amount, letters = rules.amount(found, invoiced), "".join(found)
    if (amount, letters) == (provider.requirements.values_list("amount", "grounds").first() or (0, "")):
        return
    due = at_local(working_days().shift(clock.today(), rules.DAYS_TO_LODGE), 23, 59)
    requirement = Requirement.objects.create(
        provider=provider, month=statement.month, grounds=letters, invoiced=invoiced, amount=amount, due_at=due
    )
    audit.record(actor, "guarantee.require", requirement, company_id=provider.company_id, after={"amount": amount})
    if amount:
        subject = Text("{supply} must cover {amount} € by {day}", supply=provider, amount=amount, day=due)
        tell(provider, subject, Text("While the guarantee falls short, the group's payments are blocked (INT-5)."))
    else:
        tell(provider, Text("{supply} no longer needs a guarantee", supply=provider))


def _standing(provider: Provider, month: date, failed: bool) -> rules.Standing:
    delivery, season_only = provider.season.delivery, SeasonOnly.objects.filter(provider=provider).exists()
    first = delivery.first_day if season_only else add_months(month, -11)
    hours = measures.consumption_hours(provider, first, last_day(month))
    return rules.Standing(
        delivery, month, provider.pmax_mw, mw_by_product(awards_of(provider)), hours, season_only, failed
    )
