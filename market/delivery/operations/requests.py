"""Dated requests that the operator decides: installations (REG-6), toll (SET-2), link (REG-5) and exit (REG-8)."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from market.delivery import composition, queries, rules
from market.delivery.models import Decision, Request
from market.delivery.operations import endings
from market.delivery.operations.registration import terms_of
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import stated
from market.foundation.errors import Refused
from market.foundation.queries import working_days
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day
from market.foundation.time.tariffs import TOLLS
from market.participants import notices
from market.register import queries as register
from market.register.entries import Entry, Terms
from market.register.models import Unit

Kind = Request.Kind
_LABELS = {
    Kind.INSTALLATIONS: Text("Change of installations"),
    Kind.TOLL: Text("Change of toll"),
    Kind.LINK: Text("Control-centre link"),
    Kind.EXIT: Text("Exit from the service"),
}


def title(request: Request) -> Text:
    return Text("{unit}: {kind}", unit=request.unit, kind=_LABELS[Kind(request.kind)])


@operation
def ask_installations(*, actor: Actor, unit: Unit, day: date, leave_out: Iterable[str] = (), note: str = "") -> Request:
    """From `day` the UP is to be the working register, less the installations whose CUPS is in `leave_out`."""
    _open(actor, unit, Kind.INSTALLATIONS, day)
    _require_in_service(unit, day)
    entries = composition.chosen(register.listed(unit), leave_out, _terms_on(unit, day))
    in_service = queries.memberships(at_local(day)).filter(unit=unit).values_list("installation_id", flat=True)
    if set(entries) == set(in_service):
        raise Refused(
            Text("The UP already has exactly these installations. Edit the register first, or leave one out.")
        )
    return _file(actor, unit, Kind.INSTALLATIONS, day, installation_ids=list(entries), note=note)


@operation
def ask_toll(*, actor: Actor, unit: Unit, day: date, toll: str, note: str) -> Request:
    _open(actor, unit, Kind.TOLL, day)
    if toll not in TOLLS:
        known = ", ".join(TOLLS)
        raise Refused(Text("“{value}” is not a toll. Use one of: {known}.", value=toll, known=known), field="toll")
    if day < (earliest := rules.earliest_day(clock.today(), rules.TOLL_DAYS, working_days())):
        message = Text("A toll needs 10 working days' notice: the earliest date is {day} (SET-2).", day=earliest)
        raise Refused(message, field="day")
    return _file(actor, unit, Kind.TOLL, day, toll=toll, note=stated(note, "note"))


@operation
def ask_link(*, actor: Actor, unit: Unit, day: date, control_centre: str, note: str = "") -> Request:
    """A late request is taken, and marked: the provider needs its link all the same."""
    _open(actor, unit, Kind.LINK, day)
    if not 0 < len(name := " ".join(control_centre.split())) <= 140:
        raise Refused(Text("Name the control centre, in at most 140 characters."), field="control_centre")
    late = day < rules.earliest_day(clock.today(), rules.LINK_DAYS, working_days())
    return _file(actor, unit, Kind.LINK, day, control_centre=name, late=late, note=note)


@operation
def ask_exit(*, actor: Actor, unit: Unit, day: date, note: str) -> Request:
    _open(actor, unit, Kind.EXIT, day)
    composition.require_in_order(day, unit)
    return _file(actor, unit, Kind.EXIT, day, note=stated(note, "note"))


@operation
def withdraw(*, actor: Actor, request: Request) -> None:
    require(actor, Permission.TRADE, request.unit.company_id)
    _decide(actor, request, Decision.WITHDRAWN)


@operation
def refuse(*, actor: Actor, request: Request, reason: str) -> None:
    require(actor, Permission.OPERATE)
    _decide(actor, request, Decision.REFUSED, reason=stated(reason))
    subject, body = Text("Refused. {request}", request=title(request)), Text("Reason: {reason}", reason=request.reason)
    notices.tell_company(request.unit.company_id, subject, body, path=f"/unit-requests/{request.pk}/")


@operation
def approve(*, actor: Actor, request: Request, day: date | None = None) -> None:
    """From the day asked for, unless the operator gives another."""
    require(actor, Permission.OPERATE)
    unit, day = request.unit, day or request.asked_day
    if day <= local_day(request.asked_at):
        raise Refused(Text("The date must be after the day of the request."), field="day")
    _decide(actor, request, Decision.APPROVED, day=day)
    if request.kind == Kind.EXIT:
        endings.leave_for_balancing(actor=actor, unit=unit, day=day)
        return
    if request.kind == Kind.INSTALLATIONS:
        _require_in_service(unit, day)
        composition.replace(unit, _still_listed(request), at_local(day))
    subject = Text("Approved from {day}. {request}", day=day, request=title(request))
    notices.tell_company(unit.company_id, subject, path=f"/unit-requests/{request.pk}/")


def _still_listed(request: Request) -> dict[int, Entry]:
    listed = register.entries(register.listed(request.unit))
    if not listed.keys() >= set(request.installation_ids):
        raise Refused(Text("The register has changed since this request. Refuse it, so that the provider asks again."))
    return {pk: listed[pk] for pk in request.installation_ids}


def _terms_on(unit: Unit, day: date) -> Terms:
    held = queries.awards(unit, at_local(day))
    return terms_of(held[0].auction) if held else unit.terms


def _require_in_service(unit: Unit, day: date) -> None:
    since = queries.registered_from(unit)
    if since is None:
        raise Refused(Text("Register the UP first (REG-5)."))
    if at_local(day) < since:
        raise Refused(Text("The UP is in service only from {day}.", day=local_day(since)), field="day")
    composition.require_in_order(day, unit)


def _open(actor: Actor, unit: Unit, kind: str, day: date) -> None:
    require(actor, Permission.TRADE, unit.company_id)
    audit.lock(unit)
    if unit.service != Service.SRAD or unit.state != Unit.State.QUALIFIED:
        raise Refused(Text("Only a qualified SRAD unit can ask for this."))
    if unit.change_requests.filter(kind=kind, decided_at=None).exists():
        raise Refused(Text("A request of this kind is waiting for the operator. Withdraw it to send another."))
    if day <= clock.today():
        raise Refused(Text("The date must be tomorrow or later."), field="day")


def _file(actor: Actor, unit: Unit, kind: str, day: date, **values: Any) -> Request:
    request = Request.objects.create(unit=unit, kind=kind, asked_day=day, asked_by=actor.name, **values)
    audit.record(actor, f"request.{kind}", request, company_id=unit.company_id, after={"day": day})
    subject = Text("New request. {request}", request=title(request))
    notices.tell_operator(subject, path=f"/admin/delivery/request/{request.pk}/change/")
    return request


def _decide(actor: Actor, request: Request, state: str, **values: Any) -> None:
    unit = request.unit
    audit.lock(unit)
    audit.lock(request)
    if request.decided_at:
        raise Refused(Text("This request has already been decided or withdrawn."))
    values |= {"state": state, "decided_at": clock.now()}
    audit.update(actor, f"request.{state}", request, company_id=unit.company_id, **values)
