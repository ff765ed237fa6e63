"""Dated requests that the operator decides: installations, toll, control-centre link, exit and release.

A provider's request of any kind is refused for a unit that is not qualified for SRAD, while another of its kind is
waiting, and for a date before tomorrow.
"""

from collections.abc import Callable, Iterable
from datetime import date
from functools import partial
from typing import Any

from market.delivery import cancellable, releasing, requests_and_duties, reshaping, rules, undo
from market.delivery.models import Decision, Request
from market.delivery.operations import endings
from market.foundation import ahead, audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import Refused
from market.foundation.queries import working_days
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day
from market.foundation.time.tariffs import TOLLS
from market.participants import notices
from market.register.models import Unit

Kind = Request.Kind


def title(request: Request) -> Text:
    return Text("{unit}: {kind}", unit=request.unit, kind=Kind(request.kind).label)


def ask_installations(*, actor: Actor, unit: Unit, day: date, leave_out: Iterable[str] = (), note: str = "") -> Request:
    """Asks that from `day` the UP be the working register, less the installations whose CUPS is in `leave_out`.

    What is approved is the difference from the UP of that day; changes already set for later dates stand. Refuses a UP
    that is not in service then, would not change, or would break the rules.
    """
    unit.refresh_from_db()
    _require_may_ask(actor, unit, Kind.INSTALLATIONS, day)
    lists = ahead.worked_out(partial(reshaping.asked_for, unit, day, list(leave_out)), partial(reshaping.version, unit))
    return _ask_installations(actor, unit, day, note, lists)


@operation
def _ask_installations(actor: Actor, unit: Unit, day: date, note: str, lists: Callable[[], dict[str, Any]]) -> Request:
    _open(actor, unit, Kind.INSTALLATIONS, day)
    return _file(actor, unit, Kind.INSTALLATIONS, day, note=note, **lists())


@operation
def ask_toll(*, actor: Actor, unit: Unit, day: date, toll: str, note: str) -> Request:
    """Asks for another toll from `day` (SET-2).

    Refuses an unknown toll, an empty note, and a date inside a delivery or with less than 10 working days' notice.
    """
    _open(actor, unit, Kind.TOLL, day)
    if toll not in TOLLS:
        known = ", ".join(TOLLS)
        raise Refused(Text("“{value}” is not a toll. Use one of: {known}.", value=toll, known=known), field="toll")
    _require_toll_day(day, clock.arrival_day())
    return _file(actor, unit, Kind.TOLL, day, toll=toll, note=required_reason(note, "note"))


@operation
def ask_link(*, actor: Actor, unit: Unit, day: date, control_centre: str, note: str = "") -> Request:
    """Asks for the link with a control centre from `day` (REG-5). Refuses an empty or overlong name.

    A late request is taken, and marked: the provider needs its link all the same.
    """
    _open(actor, unit, Kind.LINK, day)
    if not 0 < len(name := " ".join(control_centre.split())) <= 140:
        raise Refused(Text("Name the control centre, in at most 140 characters."), field="control_centre")
    late = day < rules.earliest_day(clock.arrival_day(), rules.LINK_DAYS, working_days())
    return _file(actor, unit, Kind.LINK, day, control_centre=name, late=late, note=note)


@operation
def ask_exit(*, actor: Actor, unit: Unit, day: date, note: str) -> Request:
    """Asks to leave SRAD from `day`, for balancing or technical constraints (REG-8). Refuses an empty note."""
    _open(actor, unit, Kind.EXIT, day)
    return _file(actor, unit, Kind.EXIT, day, note=required_reason(note, "note"))


@operation
def release_sites(*, actor: Actor, unit: Unit, day: date, cups: Iterable[str], note: str = "") -> Request:
    """Gives up the installations that have these CUPS from `day`, so that another unit can list them now (REG-2).

    It is approved at once, unless an award or an offer of the unit may rest on them then: the operator decides that.
    Refuses a CUPS that is not the unit's, and a site that is to be transferred or leaves by then already.
    """
    _open(actor, unit, Kind.RELEASE, day)
    ids = releasing.sites(unit, cups)
    if releasing.needs_operator(unit, ids, day):
        return _file(actor, unit, Kind.RELEASE, day, installation_ids=ids, note=note)
    request = _create(actor, unit, Kind.RELEASE, day, installation_ids=ids, note=note)
    _decide(actor, request, Decision.APPROVED, day=day, undo=releasing.carry_out(actor, request, day))
    return request


@operation
def release_on_consent(*, actor: Actor, cups: str, day: date, consent: str) -> Request:
    """REG-2: the operator frees a site from `day`, whatever its holder says. `consent` records the site's letter.

    Refuses if no SRAD unit holds the supply on that day. The holder's award does not change.
    """
    require(actor, Permission.OPERATE)
    if day <= clock.today():
        raise Refused(Text("The date must be tomorrow or later."), field="day")
    if not consent.strip():
        raise Refused(Text("Say who signed the site's consent, when, and where it is filed."), field="consent")
    unit = releasing.holder(cups, day)
    audit.lock(unit)
    ids, note = releasing.sites(unit, [cups]), consent.strip()
    request = Request(unit=unit, kind=Kind.RELEASE, installation_ids=ids, note=note, on_consent=True)
    request.undo = releasing.carry_out(actor, request, day)
    request.asked_by, request.asked_day = actor.name, day
    request.state, request.day, request.decided_at = Decision.APPROVED, day, clock.now()
    request.save()
    audit.record(actor, "request.release.approved", request, company_id=unit.company_id, after={"day": day})
    subject = Text("On its written consent, a site leaves {unit} on {day} (REG-2)", unit=unit, day=day)
    notices.tell_company(unit.company_id, subject, path=f"/unit-requests/{request.pk}/")
    return request


@operation
def withdraw(*, actor: Actor, request: Request) -> None:
    """Takes a request back. Refuses one that is already decided or withdrawn."""
    require(actor, Permission.TRADE, request.unit.company_id)
    _decide(actor, request, Decision.WITHDRAWN)


@operation
def refuse(*, actor: Actor, request: Request, reason: str) -> None:
    """Turns a request down, and tells the company why. Refuses an empty reason, and one that is already closed."""
    require(actor, Permission.OPERATE)
    _decide(actor, request, Decision.REFUSED, reason=required_reason(reason))
    subject, body = Text("Refused. {request}", request=title(request)), Text("Reason: {reason}", reason=request.reason)
    notices.tell_company(request.unit.company_id, subject, body, path=f"/unit-requests/{request.pk}/")


@operation
def approve(*, actor: Actor, request: Request, day: date | None = None) -> None:
    """Carries a request out from the day asked for, unless the operator gives another.

    Refuses one that is already closed, a day that is not after the request's, and if it would do other than was asked.
    """
    require(actor, Permission.OPERATE)
    day = day or request.asked_day
    if day <= local_day(request.asked_at):
        raise Refused(Text("The date must be after the day of the request."), field="day")
    _hold_undecided(request)
    unit, done = request.unit, {}
    if request.kind == Kind.TOLL:
        _require_toll_day(day, local_day(request.asked_at))
    elif request.kind == Kind.INSTALLATIONS:
        done = reshaping.carry_out(request, day)
    elif request.kind == Kind.RELEASE:
        done = releasing.carry_out(actor, request, day)
    _decide(actor, request, Decision.APPROVED, day=day, undo=done)
    if request.kind == Kind.EXIT:
        endings.leave_for_balancing(actor=actor, unit=unit, day=day)
        return
    subject = Text("Approved from {day}. {request}", day=day, request=title(request))
    notices.tell_company(unit.company_id, subject, path=f"/unit-requests/{request.pk}/")


@operation
def cancel(*, actor: Actor, request: Request, reason: str) -> None:
    """Undo an approved request. Refuses once its date has come, or if a later change or another unit rests on it."""
    require(actor, Permission.OPERATE)
    audit.lock(request.unit)
    audit.lock(request)
    unit, at = request.unit, at_local(request.day or request.asked_day)
    if not cancellable.can_be_cancelled(request):
        raise Refused(cancellable.TOO_LATE_TO_CANCEL)
    if request.kind == Kind.EXIT:
        endings.cancel_exit(actor=actor, unit=unit, reason=reason)
        request.refresh_from_db()
        return
    values = {"state": Decision.CANCELLED, "cancelled_at": clock.now(), "cancellation_reason": required_reason(reason)}
    audit.update(actor, "request.cancel", request, company_id=unit.company_id, **values)
    if request.kind in (Kind.INSTALLATIONS, Kind.RELEASE):
        if unit.state == Unit.State.WITHDRAWN or not undo.is_intact(unit, request.undo):
            raise Refused(Text("A later change of this unit rests on this one. Cancel that first."))
        if not (releasing.reverse(actor, request) if request.kind == Kind.RELEASE else reshaping.reverse(request, at)):
            raise Refused(cancellable.SUPPLY_GONE)
    subject, body = Text("Cancelled. {request}", request=title(request)), Text("Reason: {reason}", reason=reason)
    notices.tell_company(unit.company_id, subject, body, path=f"/unit-requests/{request.pk}/")


def _require_toll_day(day: date, asked_on: date) -> None:
    earliest = requests_and_duties.first_toll_day(asked_on)
    if (later := requests_and_duties.toll_day(day)) != day:
        message = Text(
            "A toll cannot change during a delivery. The earliest date is {day} (SET-2).", day=max(later, earliest)
        )
        raise Refused(message, field="day")
    if day < earliest:
        message = Text("A toll needs 10 working days' notice: the earliest date is {day} (SET-2).", day=earliest)
        raise Refused(message, field="day")


def _open(actor: Actor, unit: Unit, kind: str, day: date) -> None:
    require(actor, Permission.TRADE, unit.company_id)
    audit.lock(unit)
    _require_may_ask(actor, unit, kind, day)


def _require_may_ask(actor: Actor, unit: Unit, kind: str, day: date) -> None:
    require(actor, Permission.TRADE, unit.company_id)
    if unit.service != Service.SRAD or unit.state != Unit.State.QUALIFIED:
        raise Refused(Text("Only a qualified SRAD unit can ask for this."))
    if unit.change_requests.filter(kind=kind, decided_at=None).exists():
        raise Refused(Text("A request of this kind is waiting for the operator. Withdraw it to send another."))
    if day <= clock.today():
        raise Refused(Text("The date must be tomorrow or later."), field="day")


def _create(actor: Actor, unit: Unit, kind: str, day: date, **values: Any) -> Request:
    asked = {"asked_day": day, "asked_by": actor.name, "asked_at": clock.arrival()}
    request = Request.objects.create(unit=unit, kind=kind, **asked, **values)
    audit.record(actor, f"request.{kind}", request, company_id=unit.company_id, after={"day": day})
    return request


def _file(actor: Actor, unit: Unit, kind: str, day: date, **values: Any) -> Request:
    request = _create(actor, unit, kind, day, **values)
    subject = Text("New request. {request}", request=title(request))
    notices.tell_operator(subject, path=f"/admin/delivery/request/{request.pk}/change/")
    return request


def _hold_undecided(request: Request) -> None:
    audit.lock(request.unit)
    audit.lock(request)
    if request.decided_at:
        raise Refused(Text("This request has already been decided or withdrawn."))


def _decide(actor: Actor, request: Request, state: str, undo: undo.Undo | None = None, **values: Any) -> None:
    _hold_undecided(request)
    if undo:  # too long for the audit log
        request.undo = undo
        request.save(update_fields=["undo"])
    values |= {"state": state, "decided_at": clock.now()}
    audit.update(actor, f"request.{state}", request, company_id=request.unit.company_id, **values)
