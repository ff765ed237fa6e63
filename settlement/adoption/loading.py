"""Storing a plan that has no errors, and taking it out again. These run inside an operation."""

from collections import defaultdict
from dataclasses import asdict
from datetime import datetime

from market.activations.models import Activation, Dispatch
from market.auctions.models import Auction
from market.auctions.operations import adopted
from market.delivery import composition
from market.delivery import queries as deliveries
from market.delivery.models import Decision, OpeningSum, Registration, Request
from market.foundation import audit
from market.foundation.access import Actor, Role
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.foundation.time.tariffs import DEFAULT_TOLL
from market.participants import operations as participants
from market.participants.models import Company
from market.participants.queries import open_invitations
from market.register import queries as register
from market.register import supplies
from market.register.entries import qualified_mw
from market.register.models import Qualification, Unit
from market.register.operations import editing, review, units
from settlement.adoption import checks
from settlement.adoption import plan as planned
from settlement.adoption.models import Adoption, OldSettlement
from settlement.adoption.plan import ZERO, Delivery, Plan


def load(actor: Actor, adoption: Adoption, plan: Plan, delivery: Delivery) -> Auction:
    for company in plan.companies:
        _company(actor, company)
    stored = {code: _unit(actor, unit, delivery) for code, unit in plan.units.items()}
    awards = {stored[code]: mw for code, mw in plan.awards.items()}
    auction = adopted.record(
        actor=actor, call=delivery.call, awards=awards, price=delivery.price, settled_from=delivery.settled_from
    )
    for code, unit in plan.units.items():
        if unit.mw:
            _put_in_service(actor, stored[code], unit, auction)
        if unit.sites:
            _toll_and_link(actor, stored[code], unit, auction)
    adoption.units.set(stored[code] for code, unit in plan.units.items() if unit.sites)
    adoption.orders.set(_orders(actor, plan, stored, auction))
    OldSettlement.objects.bulk_create(
        OldSettlement(adoption=adoption, **asdict(old) | {"unit": stored[old.unit]}) for old in plan.old
    )
    return auction


def unload(actor: Actor, adoption: Adoption, auction: Auction, reason: str) -> None:
    """Companies and their people stay. Units are left as empty drafts, with their UFs and so their telemetry."""
    now = clock.now()
    Activation.objects.filter(dispatch__in=adoption.orders.all()).update(withdrawn=True)
    for registration in Registration.objects.filter(auction=auction).select_related("unit"):
        Registration.objects.filter(pk=registration.pk).update(cancelled_at=now)
        if deliveries.registered_from(registration.unit) is None:
            composition.leave_all(registration.unit, deliveries.BEGINNING)
    for unit in adoption.units.all():
        audit.lock(unit)
        register.listed(unit).update(listed_until=now)
        register.qualified(unit).update(qualified_until=now)
        supplies.release_all(unit, deliveries.BEGINNING)
        unit.qualifications.filter(decided_at=None).update(state=Qualification.State.TAKEN_BACK, decided_at=now)
        unit.change_requests.filter(decided_at=None).update(state=Decision.WITHDRAWN, decided_at=now)
        approved = unit.change_requests.filter(state=Decision.APPROVED)
        approved.update(state=Decision.CANCELLED, cancelled_at=now, cancellation_reason=reason)
        draft = {"state": Unit.State.DRAFT, "qualified_mw": None, "qualified_at": None}
        audit.update(actor, "unit.reopen", unit, company_id=unit.company_id, **draft)
    adopted.cancel(actor=actor, auction=auction, reason=reason)


def _company(actor: Actor, listed: planned.Company) -> None:
    company = checks.live_companies().filter(nif=listed.details.nif).first()
    if company is None:
        details = asdict(listed.details)
        company = Company.objects.create(**details, state=Company.State.ADMITTED, decided_at=clock.now())
        audit.record(actor, "company.admit", company, company_id=company.pk, after=details)
    invited = open_invitations().filter(company=company, email=listed.administrator).exists()
    if not invited and not company.users.exists():
        participants.cancel_invitations(actor, company=company)  # an earlier workbook may have named the wrong person
        participants.send_invitation(actor, company.pk, listed.administrator, Role.ADMINISTRATOR)


def _unit(actor: Actor, listed: planned.Unit, delivery: Delivery) -> Unit:
    """Qualified, and holding its supplies since the delivery began, so that their past readings are its own."""
    company = checks.live_companies().get(code=listed.company_code)
    unit = Unit.objects.filter(code=listed.code).first()
    unit = unit or units.create_unit(actor=actor, company=company, service=Service.SRAD, code=listed.code)
    audit.lock(unit)
    if entries := [site.entry for site in listed.sites]:
        since = min(clock.now(), delivery.call.calendar.span[0])
        supplies.hold(unit, [cups for entry in entries for cups in entry.supplies], since)
        editing.store(actor, unit, entries, delivery.terms)
        mw = qualified_mw(entry.minimum_mw for entry in entries)
        unit.qualifications.create(rules=unit.rules, mw=mw, installations=len(entries))
        review.qualify(actor=actor, unit=unit)
        Unit.objects.filter(pk=unit.pk).update(qualified_at=since)
    return unit


def _put_in_service(actor: Actor, unit: Unit, listed: planned.Unit, auction: Auction) -> None:
    start, since = auction.calendar.span[0], deliveries.registered_from(unit)
    if listed.unmet_mwh:
        OpeningSum.objects.create(auction=auction, unit=unit, unmet_mwh=listed.unmet_mwh, recorded_by=actor.name)
    if since and since <= start:
        return
    eic = listed.eic or unit.registrations.values_list("eic", flat=True).last() or ""
    codes = {site.entry.physical_unit: site.uf_eic for site in listed.sites if site.uf_eic}
    Registration.objects.create(unit=unit, auction=auction, eic=eic, physical_unit_eics=codes, start=start)
    left_out = {site.entry.cups for site in listed.sites if not site.in_up}
    entries = {pk: e for pk, e in register.entries(register.qualified(unit)).items() if e.cups not in left_out}
    composition.replace(unit, entries, start)
    after = {"eic": eic, "from": auction.first_day, "installations": len(entries), "unmet_mwh": listed.unmet_mwh}
    audit.record(actor, "up.register", unit, company_id=unit.company_id, after=after)


def _toll_and_link(actor: Actor, unit: Unit, listed: planned.Unit, auction: Auction) -> None:
    wanted = {
        Request.Kind.TOLL: {"toll": listed.toll} if listed.toll not in ("", DEFAULT_TOLL) else None,
        Request.Kind.LINK: {"control_centre": listed.control_centre} if listed.control_centre else None,
    }
    dated = {"asked_day": auction.first_day, "day": auction.first_day, "decided_at": clock.now()}
    for kind, values in wanted.items():
        if values:
            made = unit.change_requests.create(
                kind=kind, state=Decision.APPROVED, asked_by=actor.name, **dated, **values
            )
            audit.record(actor, f"request.{kind}.approved", made, company_id=unit.company_id, after=values)


def _orders(actor: Actor, plan: Plan, stored: dict[str, Unit], auction: Auction) -> list[Dispatch]:
    """They are history: nobody is alerted."""
    by_time: dict[datetime, list[planned.Order]] = defaultdict(list)
    for order in plan.orders:
        by_time[order.ordered_at].append(order)
    made = []
    for ordered_at, orders in sorted(by_time.items()):
        start, end = auction.rule_set.activation_span(ordered_at)
        reason = next((order.reason for order in orders if order.reason), str(Text("Ordered in the earlier system.")))
        mw = sum((plan.awards[order.unit] for order in orders), ZERO)
        dispatch = Dispatch.objects.create(ordered_at=ordered_at, needed_mw=mw, reason=reason, ordered_by=actor.name)
        day = local_day(start)
        shared = {"rule_set": auction.rule_set_on(day).name, "ordered_at": ordered_at, "start": start, "end": end}
        Activation.objects.bulk_create(
            Activation(dispatch=dispatch, unit=stored[order.unit], mw=plan.awards[order.unit], day=day, **shared)
            for order in orders
        )
        audit.record(actor, "dispatch.record", dispatch, after={"units": sorted(order.unit for order in orders)})
        made.append(dispatch)
    return made
