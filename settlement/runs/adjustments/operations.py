from collections.abc import Callable
from datetime import date
from decimal import Decimal

from market.approvals.acts import four_eyes
from market.approvals.effects import Effect, Line
from market.claims.models import Claim
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import Refused
from market.foundation.months import month_text
from market.foundation.numbers import cents
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants import notices
from market.register.models import Unit
from settlement.runs import revisiting
from settlement.runs.adjustments.rules import MOST_EUROS
from settlement.runs.models import Adjustment, Run
from settlement.runs.settlers import settler_of

LONGEST_RULING = 200


def _effect(do: Callable[[], Adjustment], **_: object) -> Effect:
    made = do()
    names = {
        "company": made.unit.company,
        "unit": made.unit,
        "month": month_text(made.month),
        "euros": abs(made.amount),
    }
    summary = (
        Text("{company} is paid {euros} € more, before VAT, for {unit} in {month}.", **names)
        if made.amount > 0
        else Text("{company} is charged {euros} €, before VAT, for {unit} in {month}.", **names)
    )
    earlier = Adjustment.objects.filter(unit=made.unit, month=made.month).exclude(pk=made.pk).order_by("pk")
    lines = [Line(Text("{reason} ({basis})", reason=made.reason, basis=made.basis), made.amount)]
    lines += [
        Line(Text("The month already has an adjustment of {euros} €: {reason}", euros=one.amount, reason=one.reason))
        for one in earlier
    ]
    return Effect(summary, lines, made.amount)


@operation
@four_eyes("adjustment.add", Text("An adjustment"), Permission.OPERATE, _effect)
def add_adjustment(
    *,
    actor: Actor,
    unit: Unit,
    month: date,
    amount: Decimal,
    reason: str,
    claim: Claim | None = None,
    ruling: str = "",
) -> Adjustment:
    """Adds an entry to the unit's month, and tells its company. A positive amount is paid to the provider.

    It needs a claim of that company that was upheld, or a ruling. A closed month is put before the operator as a
    re-settlement. Refuses a month that has not begun or in which the unit had nothing to settle, and a repeat of
    its last adjustment, as from a form sent twice.
    """
    require(actor, Permission.OPERATE)
    audit.lock(unit)
    month, ruling = month.replace(day=1), " ".join(ruling.split())
    if not 0 < abs(amount) < MOST_EUROS or cents(amount) != amount:
        raise Refused(Text("Give an amount in euros and cents, other than 0."), field="amount")
    _check_month(unit, month)
    _check_basis(unit, claim, ruling)
    reason, basis = required_reason(reason), "; ".join(filter(None, [claim.number if claim else "", ruling]))
    last = Adjustment.objects.filter(unit=unit, month=month).first()
    if last and (last.amount, last.reason, last.basis) == (amount, reason, basis):
        twice = Text("This very adjustment has already been made. If a second one is due, say so in its reason.")
        raise Refused(twice, field="reason")
    made = Adjustment.objects.create(
        unit=unit, month=month, amount=cents(amount), reason=reason, claim=claim, basis=basis, made_by=actor.name[:254]
    )
    noted = {"amount": made.amount, "reason": made.reason, "basis": made.basis}
    audit.record(actor, "adjustment.add", made, company_id=unit.company_id, after=noted)
    said = Text("{unit}, {month}: an adjustment of {euros} €", unit=unit, month=month_text(month), euros=made.amount)
    body = Text("{reason} ({basis})", reason=made.reason, basis=made.basis)
    notices.tell_company(unit.company_id, said, body, who=Permission.CLAIM, path="/settlements/")
    cause = Text("The operator has made an adjustment (RUN-6).")
    revisiting.offer(actor, [unit], month, cause, Run.Ground.PENDING if claim else Run.Ground.URGENCY)
    return made


def _check_month(unit: Unit, month: date) -> None:
    settled = unit.statements.filter(month=month, published_at__isnull=False).exists()
    if month > clock.today() or not (settled or unit in settler_of(unit.service).units(month)):
        nothing = Text("{unit} has nothing to settle in {month}, so far.", unit=unit, month=month_text(month))
        raise Refused(nothing, field="month")


def _check_basis(unit: Unit, claim: Claim | None, ruling: str) -> None:
    if claim is None and not ruling:
        raise Refused(Text("Name the claim or the ruling behind it (RUN-6)."), field="ruling")
    if len(ruling) > LONGEST_RULING:
        raise Refused(Text("Fill this in, with at most {most} characters.", most=LONGEST_RULING), field="ruling")
    if claim and (claim.company_id != unit.company_id or claim.state != Claim.State.UPHELD):
        raise Refused(Text("Choose a claim of {company} that was upheld.", company=unit.company), field="claim")
