"""A workbook is sent, previewed and imported: all of it, or nothing. Until a close rests on it, it can be undone."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

from market.approvals.acts import four_eyes
from market.approvals.operations import lapse
from market.auctions.models import Auction
from market.delivery.models import OpeningSum
from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import attachment_name, required_reason
from market.foundation.errors import Refused
from market.foundation.models import Job
from market.foundation.months import month_text
from market.foundation.numbers import plain
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.participants import notices
from market.register.models import Unit
from settlement.adoption import checks, effects, loading, queries, reading
from settlement.adoption.models import Adoption
from settlement.adoption.plan import Plan
from settlement.runs import watch
from settlement.srad import outlook

State = Adoption.State


def send(*, actor: Actor, name: str, content: bytes) -> Adoption:
    """Keeps the workbook, as faulty or as a preview. It is read first, so that no transaction waits on that."""
    require(actor, Permission.OPERATE)
    adoption = Adoption(name=attachment_name(name), content=content, sent_by=actor.name)
    adoption.state = State.FAULTY if checks.examine(adoption).errors else State.PREVIEW
    return _keep(actor, adoption)


@operation
def _keep(actor: Actor, adoption: Adoption) -> Adoption:
    adoption.save()
    audit.record(actor, "adoption.upload", adoption, after={"state": adoption.state})
    return adoption


@four_eyes(
    "adoption.confirm", Text("Importing a delivery"), Permission.OPERATE, effects.of_import, ahead=checks.examined_ahead
)
def confirm(*, actor: Actor, adoption: Adoption, examined: Callable[[], Plan] | None = None) -> Auction:
    """Imports everything in the workbook, and invites the administrators of new companies.

    Refuses a workbook that is not awaiting confirmation, or that no longer fits what the portal holds.
    It is read and checked before the lock, unless the caller has `examined` it.
    """
    require(actor, Permission.OPERATE)
    return _import(actor, adoption, examined or checks.examined_ahead(adoption))


@operation
def _import(actor: Actor, adoption: Adoption, examined: Callable[[], Plan]) -> Auction:
    _awaiting(actor, adoption)
    plan = examined()
    if plan.errors or plan.delivery is None:
        raise Refused(*plan.errors)
    auction = loading.load(actor, adoption, plan, plan.delivery)
    audit.update(actor, "adoption.confirm", adoption, state=State.IMPORTED, auction=auction, decided_at=clock.now())
    outlook.refresh_soon()
    return auction


@operation
def discard(*, actor: Actor, adoption: Adoption) -> None:
    """Sets a previewed workbook aside, and imports nothing. Refuses one that is not awaiting confirmation."""
    _awaiting(actor, adoption)
    audit.update(actor, "adoption.discard", adoption, state=State.DISCARDED, decided_at=clock.now())
    lapse(actor, adoption)


@operation
@four_eyes("adoption.undo", Text("Undoing the import of a delivery"), Permission.OPERATE, effects.of_undoing)
def undo(*, actor: Actor, adoption: Adoption, reason: str) -> None:
    """Cancels the delivery and empties its units, so that a corrected workbook can be imported.

    Refuses once a close, an order, a transfer, an exit or another auction rests on it.
    """
    require(actor, Permission.OPERATE)
    audit.lock(adoption)
    auction, reason = queries.delivery_of(adoption), required_reason(reason)
    if obstacle := queries.why_not_undone(adoption):
        raise Refused(obstacle)
    loading.unload(actor, adoption, auction, reason)
    adoption.shadow_results.all().delete()
    audit.update(actor, "adoption.cancel", adoption, state=State.UNDONE, reason=reason, decided_at=clock.now())
    subject = Text("The operator has undone the import of “{name}”", name=auction.name)
    for company_id in set(auction.awards.values_list("unit__company", flat=True)):
        notices.tell_company(company_id, subject, verbatim(reason), path="/units/")
    outlook.refresh_soon()


@operation
@four_eyes("adoption.allowance", Text("Correcting the allowance used"), Permission.OPERATE, effects.of_allowance)
def correct_allowance(*, actor: Actor, adoption: Adoption, unit: Unit, unmet_mwh: Decimal, reason: str) -> None:
    """SET-3: the unit's unmet energy when the portal took over. Closed months are then offered for re-settlement.

    Refuses a unit with no award in the delivery, rules with no allowance, and more than the unit could have lacked.
    """
    require(actor, Permission.OPERATE)
    audit.lock(adoption)
    auction = queries.delivery_of(adoption)
    award = auction.awards.filter(unit=unit).first()
    if award is None or auction.rule_set.allowance is None:
        raise Refused(Text("{unit} has no allowance in this delivery.", unit=unit), field="unit")
    most = award.mw * (len(auction.calendar.hours) - queries.hours_here(auction))
    if fault := reading.allowance_fault(unmet_mwh, most):
        raise Refused(fault, field="unmet_mwh")
    values = {"unmet_mwh": unmet_mwh, "reason": required_reason(reason)}
    OpeningSum.objects.create(auction=auction, unit=unit, recorded_by=actor.name, **values)
    audit.record(actor, "adoption.correct", unit, company_id=unit.company_id, after=values)
    subject = Text(
        "The allowance that {unit} had used before {day} is now {mwh} MWh",
        unit=unit,
        day=auction.settled_from,
        mwh=Decimal(plain(unmet_mwh)),
    )
    notices.tell_company(unit.company_id, subject, verbatim(reason), path=f"/allowance/{unit.pk}/")
    outlook.refresh_soon()
    watch.look_soon()


@operation
def start_shadow_run(*, actor: Actor, adoption: Adoption, month: date) -> Job:
    """Settles one of the old system's months on today's data, to compare. It replaces that month's last shadow run.

    Refuses a month that has not ended, or that the portal settles for real.
    """
    require(actor, Permission.OPERATE)
    if (month := month.replace(day=1)) not in queries.shadow_months(adoption):
        raise Refused(Text("A shadow run takes a month that has ended and that the old system settled."), field="month")
    audit.record(actor, "adoption.start", adoption, after={"month": month})
    title = Text("Shadow run of {month}", month=month_text(month))
    key = f"{adoption.pk} {month}"
    return jobs.enqueue("adoption.shadow", title=title, actor=actor, key=key, adoption_id=adoption.pk, month=str(month))


def _awaiting(actor: Actor, adoption: Adoption) -> None:
    require(actor, Permission.OPERATE)
    audit.lock(adoption)
    if adoption.state != State.PREVIEW:
        raise Refused(Text("This file is not awaiting confirmation."))
