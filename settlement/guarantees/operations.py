"""INT-5: lodging, accepting, executing and releasing guarantees."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Sum

from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import refuse
from market.foundation.errors import NotFound, Refused
from market.foundation.numbers import cents
from market.foundation.queries import working_days
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.interruptibility.models import Provider
from market.interruptibility.operations.guards import required_text
from market.interruptibility.queries import awards_of
from market.interruptibility.rules.terms import monthly_pay
from market.participants import notices
from settlement.guarantees import queries, rules
from settlement.guarantees.models import Guarantee, Movement, SeasonOnly

State = Guarantee.State
MOST_EUROS = 10**10

# These work while the service is switched off, or a blocked payment could never be freed.


@operation
def count_season_only(*, actor: Actor, provider: Provider) -> None:
    """Records that the supply's consumption is judged on this season alone, and not on the last twelve months.

    Refuses after the season's second month.
    """
    _hold(actor, Permission.FINANCE, provider)
    _in_time(provider)
    choice, new = SeasonOnly.objects.get_or_create(provider=provider)
    if new:
        audit.record(actor, "guarantee.season_only", choice, company_id=provider.company_id)


@operation
def lodge(
    *,
    actor: Actor,
    provider: Provider,
    kind: str,
    amount: Decimal,
    reference: str,
    bank: str = "",
    rating: str = "",
    expires_on: date | None = None,
    assignor_code: str = "",
) -> Guarantee:
    """Records a guarantee, which covers nothing until any assignor consents and the operator accepts it.

    Refuses a supply that is not qualified, an amount that is not positive and to the cent, a bank's rating or expiry
    that falls short, and an assignment that is late or names no other provider of the season.
    """
    _hold(actor, Permission.FINANCE, provider)
    if provider.state != Provider.State.QUALIFIED or kind not in Guarantee.Kind.values:
        raise Refused(Text("A qualified supply lodges a bank guarantee, cash or an assignment of receipts."))
    _check_amount(amount, Decimal(MOST_EUROS))
    values: dict[str, Any] = {"state": State.LODGED, "reference": required_text(reference, "reference", 120)}
    if kind == Guarantee.Kind.BANK:
        refuse(rules.bank_problems(rating, expires_on, provider.season.delivery))
        values |= {"bank": required_text(bank, "bank", 140), "rating": rating.strip(), "expires_on": expires_on}
    elif kind == Guarantee.Kind.ASSIGNMENT:
        _in_time(provider)
        values |= {"state": State.PROPOSED, "assignor": _assignor(provider, assignor_code)}
    guarantee = Guarantee.objects.create(provider=provider, kind=kind, amount=amount, remaining=amount, **values)
    audit.record(actor, "guarantee.lodge", guarantee, company_id=provider.company_id, after={"amount": amount})
    if guarantee.assignor:
        subject = Text("{company} asks you to assign receipts as its guarantee", company=provider.unit.company)
        tell(guarantee.assignor, subject)
    return guarantee


def _assignor(provider: Provider, code: str) -> Provider:
    others = provider.season.providers.filter(state=Provider.State.QUALIFIED).exclude(pk=provider.pk)
    found = others.filter(unit__code=code.strip().upper()).first()
    if found is None:
        raise Refused(Text("Give the unit code of another provider of this season."), field="assignor_code")
    return found


@operation
def answer_assignment(*, actor: Actor, guarantee: Guarantee, consent: bool) -> None:
    """Records whether the assignor consents to back another supply with its receipts.

    Refuses an assignment already answered, and consent to more than is left of the assignor's fixed pay for the season.
    """
    assignor = guarantee.assignor
    if assignor is None:
        raise NotFound
    _hold(actor, Permission.FINANCE, assignor)
    _in_state(guarantee, State.PROPOSED)
    if consent:
        pay = sum(monthly_pay(award.mw, award.price) for award in awards_of(assignor))
        given = assignor.assignments.filter(state__in=[State.LODGED, State.ACCEPTED]).aggregate(sum=Sum("remaining"))
        if guarantee.amount > (free := cents(pay * len(assignor.season.delivery.months) - (given["sum"] or 0))):
            raise Refused(Text("Only {amount} € of the season's fixed pay is left to assign.", amount=free))
    audit.record(actor, "guarantee.assign", guarantee, company_id=assignor.company_id, after={"consent": consent})
    _update(actor, "answer", guarantee, state=State.LODGED if consent else State.REFUSED)


@operation
def decide(*, actor: Actor, guarantee: Guarantee, accept: bool, reason: str) -> None:
    """Accepts or turns down a guarantee, and tells the company why.

    Refuses one that is not awaiting the operator, and a blank reason.
    """
    _hold(actor, Permission.OPERATE, guarantee.provider)
    _in_state(guarantee, State.LODGED)
    state = State.ACCEPTED if accept else State.REFUSED
    _update(actor, "decide", guarantee, state=state, decision=required_text(reason, "reason"))
    accepted, refused = Text("Guarantee accepted: {it}", it=guarantee), Text("Guarantee refused: {it}", it=guarantee)
    tell(guarantee.provider, accepted if accept else refused, verbatim(guarantee.decision))


@operation
def demand_replacement(*, actor: Actor, guarantee: Guarantee, reason: str) -> None:
    """§8.3: asks for a guarantee to be replaced, its bank being insolvent, unlicensed or downgraded.

    It still counts for ten working days. Refuses anything but an accepted bank guarantee, a second demand, and a blank
    reason.
    """
    _hold(actor, Permission.OPERATE, guarantee.provider)
    _in_state(guarantee, State.ACCEPTED)
    if guarantee.kind != Guarantee.Kind.BANK or guarantee.replace_by:
        raise Refused(Text("Only a bank guarantee is replaced, and only once."))
    day = working_days().shift(clock.today(), rules.DAYS_TO_LODGE)
    _update(actor, "replace", guarantee, replace_by=day, decision=required_text(reason, "reason"))
    tell(guarantee.provider, Text("Replace {it} by {day}", it=guarantee, day=day), verbatim(guarantee.decision))


@operation
def execute(*, actor: Actor, guarantee: Guarantee, amount: Decimal, reason: str) -> Movement:
    """§8.4.1: draws on a guarantee for a debt that the provider has not paid.

    Refuses one that is not accepted or has expired, more than remains of it, and a blank reason.
    """
    _hold(actor, Permission.OPERATE, guarantee.provider)
    _in_state(guarantee, State.ACCEPTED)
    if guarantee.expires_on and guarantee.expires_on < clock.today():
        raise Refused(Text("This guarantee expired on {day}.", day=guarantee.expires_on))
    movement = _draw(actor, guarantee, Movement.Kind.EXECUTION, amount, reason, rules.DAYS_TO_PAY_OUT)
    subject = Text("{amount} € of {it} have been executed", amount=cents(amount), it=guarantee)
    for party in filter(None, (guarantee.provider, guarantee.assignor)):
        tell(party, subject, verbatim(movement.reason))
    return movement


@operation
def release(*, actor: Actor, guarantee: Guarantee, amount: Decimal, reason: str) -> Movement:
    """Gives back all or part of an accepted guarantee.

    Refuses more than remains of it, a blank reason, and an amount that would leave the requirement or the company's
    debt uncovered.
    """
    _hold(actor, Permission.OPERATE, guarantee.provider)
    _in_state(guarantee, State.ACCEPTED)
    position = queries.position(guarantee.provider)
    if position and guarantee.cover(clock.today()) and position.cover - amount < position.requirement.amount:
        spare = cents(position.surplus)
        raise Refused(Text("Only {amount} € are above what is required (INT-5).", amount=spare), field="amount")
    audit.lock(guarantee.provider.unit.company)  # so that no invoice, and no release for another supply, crosses it
    if (free := queries.above_debt(guarantee)) < min(amount, guarantee.remaining):
        owing = Text(
            "The company owes {debt} €, and the guarantee holds until that is paid. {free} € can be released (INT-5).",
            debt=queries.debt(guarantee.provider),
            free=cents(free),
        )
        raise Refused(owing, field="amount")
    movement = _draw(actor, guarantee, Movement.Kind.RELEASE, amount, reason, rules.DAYS_TO_REFUND)
    if not guarantee.remaining:
        _update(actor, "close", guarantee, state=State.RELEASED)
    subject = Text("{amount} € of {it} have been released", amount=cents(amount), it=guarantee)
    tell(guarantee.provider, subject, verbatim(movement.reason))
    return movement


def _draw(actor: Actor, guarantee: Guarantee, kind: str, amount: Decimal, reason: str, days: int) -> Movement:
    _check_amount(amount, guarantee.remaining)
    _update(actor, kind, guarantee, remaining=guarantee.remaining - amount)
    value_by = working_days().shift(clock.today(), days)
    return guarantee.movements.create(
        kind=kind, amount=amount, reason=required_text(reason, "reason"), value_by=value_by
    )


def _check_amount(amount: Decimal, most: Decimal) -> None:
    if not 0 < amount <= most or amount != cents(amount):
        raise Refused(Text("Give an amount above 0 and up to {most} €, to the cent.", most=most), field="amount")


def _in_time(provider: Provider) -> None:
    if clock.arrival_day() > (day := rules.last_day_to_opt(provider.season.delivery)):
        raise Refused(Text("This could be asked for until {day}, the end of the season's second month.", day=day))


def _hold(actor: Actor, permission: Permission, provider: Provider) -> None:
    require(actor, permission, provider.company_id)
    audit.lock(provider)


def _in_state(guarantee: Guarantee, state: str) -> None:
    audit.lock(guarantee)
    if guarantee.state != state:
        raise Refused(Text("This cannot be done at present. Someone may have done it already."))


def _update(actor: Actor, action: str, guarantee: Guarantee, **values: Any) -> None:
    audit.update(actor, f"guarantee.{action}", guarantee, company_id=guarantee.provider.company_id, **values)


def tell(provider: Provider, subject: Text, body: Text | None = None) -> None:
    path = "/interruptibility/guarantees/"
    notices.tell_company(provider.company_id, subject, body, who=Permission.FINANCE, path=path)
