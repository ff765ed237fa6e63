"""REG-4: the company asks for qualification, and the operator approves, asks for corrections or refuses."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import partial

from market.foundation import ahead, audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants import notices
from market.participants.queries import require_not_suspended
from market.register import queries, rules, supplies
from market.register.entries import qualified_mw
from market.register.models import PhysicalUnit, Qualification, Unit
from market.register.operations import editing

State = Qualification.State


def unit_path(unit: Unit) -> str:
    return f"/units/{unit.pk}/"


def submit(*, actor: Actor, unit: Unit) -> Qualification:
    """Asks the operator to qualify the unit's working register, which is locked until the answer.

    Refuses a register with faults or shortfalls, a suspended company, and a unit that is closed or under review.
    """

    def power_and_count() -> tuple[Decimal, int]:
        editing.require_editable(actor, unit)
        require_not_suspended(unit.company_id)
        checked = rules.check(list(queries.entries(queries.listed(unit)).values()), unit.terms)
        if faults := checked.errors + checked.shortfalls:
            raise editing.refusal(faults, checked.entries)
        return qualified_mw(entry.minimum_mw for entry in checked.entries), len(checked.entries)

    return _submit(actor, unit, ahead.worked_out(power_and_count, partial(editing.version, unit)))


@operation
def _submit(actor: Actor, unit: Unit, power_and_count: Callable[[], tuple[Decimal, int]]) -> Qualification:
    editing.open_for_editing(actor, unit)
    require_not_suspended(unit.company_id)
    mw, count = power_and_count()
    supplies.follow_register(unit)  # a refusal lets them go, and a draft may have lost some
    review = Qualification.objects.create(unit=unit, rules=unit.rules, mw=mw, installations=count)
    _move(actor, "unit.submit", unit, Unit.State.SUBMITTED)
    notices.tell_operator(
        Text("{unit} asks to be qualified for {mw} MW", unit=unit, mw=mw.normalize()),
        path=f"/admin/register/unit/{unit.pk}/change/",
    )
    return review


@operation
def take_back(*, actor: Actor, unit: Unit) -> None:
    """Withdraws the request for qualification, so that the register can be edited. Refuses if none is open."""
    require(actor, Permission.TRADE, unit.company_id)
    _decide(unit, State.TAKEN_BACK)
    _move(actor, "unit.take_back", unit, Unit.State.DRAFT)


@operation
def qualify(*, actor: Actor, unit: Unit, review_id: int | None = None) -> None:
    """Makes the register under review the qualified one, with its power, and tells the company.

    Refuses if no request is open, or if another has replaced `review_id`, the one that the operator read.
    """
    require(actor, Permission.OPERATE)
    review, now = _decide(unit, State.QUALIFIED, review_id=review_id), clock.now()
    queries.qualified(unit).exclude(listed_until=None).update(qualified_until=now)
    queries.listed(unit).filter(qualified_from=None).update(qualified_from=now)
    make_physical_units(unit, queries.listed(unit).values_list("physical_unit", flat=True))
    supplies.follow_register(unit)
    values = {"state": Unit.State.QUALIFIED, "qualified_mw": review.mw, "qualified_at": unit.qualified_at or now}
    audit.update(actor, "unit.qualify", unit, company_id=unit.company_id, **values)
    subject = Text("{unit} is qualified for {mw} MW", unit=unit, mw=review.mw.normalize())
    notices.tell_company(unit.company_id, subject, path=unit_path(unit))


@operation
def ask_corrections(*, actor: Actor, unit: Unit, reason: str) -> None:
    """Sends the request back to the company to correct. Refuses an empty reason, or if no request is open."""
    require(actor, Permission.OPERATE)
    review = _decide(unit, State.CORRECTIONS, required_reason(reason))
    _move(actor, "unit.ask_corrections", unit, Unit.State.CORRECTIONS)
    _tell(review, Text("The operator asks for corrections to {unit}", unit=unit))


@operation
def refuse(*, actor: Actor, unit: Unit, reason: str) -> None:
    """Turns the request down. A unit that was qualified stays so; any other loses its supplies.

    Refuses an empty reason, or if no request is open.
    """
    require(actor, Permission.OPERATE)
    review = _decide(unit, State.REFUSED, required_reason(reason))
    _move(actor, "unit.refuse", unit, Unit.State.REFUSED)
    if unit.state == Unit.State.REFUSED:
        supplies.release_all(unit, clock.now())
    _tell(review, Text("The operator has refused to qualify {unit}", unit=unit))


def make_physical_units(unit: Unit, names: Iterable[str]) -> dict[str, int]:
    """The id of each name's UF. A name keeps its UF, and so its telemetry, when only its case changes."""
    known = {name.casefold(): pk for name, pk in unit.physical_units.values_list("name", "pk")}
    wanted = sorted(set(names))
    new = {name.casefold(): name for name in reversed(wanted) if name.casefold() not in known}
    made = PhysicalUnit.objects.bulk_create(PhysicalUnit(unit=unit, name=name) for name in sorted(new.values()))
    known |= {uf.name.casefold(): uf.pk for uf in made}
    return {name: known[name.casefold()] for name in wanted}


def _decide(unit: Unit, state: str, reason: str = "", review_id: int | None = None) -> Qualification:
    audit.lock(unit)
    review = queries.open_review(unit)
    if review is None or review_id not in (None, review.pk):
        raise Refused(Text("This request is no longer under review."))
    review.state, review.reason, review.decided_at = state, reason, clock.now()
    review.save()
    return review


def _move(actor: Actor, action: str, unit: Unit, state: str) -> None:
    """A qualified unit stays qualified while its changes are reviewed, whatever the answer."""
    state = unit.state if unit.state == Unit.State.QUALIFIED else state
    audit.update(actor, action, unit, company_id=unit.company_id, state=state)


def _tell(review: Qualification, subject: Text) -> None:
    body = Text("Reason: {reason}", reason=review.reason)
    notices.tell_company(review.unit.company_id, subject, body, path=unit_path(review.unit))
