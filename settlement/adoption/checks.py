"""The faults of an adoption workbook that only the portal's own records, or the clock, can show."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from django.db.models import QuerySet

from market.activations.models import Activation
from market.auctions.models import Auction
from market.delivery import queries as deliveries
from market.foundation import ahead
from market.foundation.access import STAFF_ROLES
from market.foundation.errors import Refused
from market.foundation.models import AuditEntry
from market.foundation.months import month_text
from market.foundation.services import Service
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day
from market.participants.models import Company, User
from market.register import queries as register
from market.register import supplies
from market.register.models import Unit
from settlement.adoption import plan as planned
from settlement.adoption import reading
from settlement.adoption.models import Adoption
from settlement.adoption.plan import Delivery, Plan


def examine(adoption: Adoption) -> Plan:
    """The workbook with every fault that it has now, sheet by sheet."""
    return _against_the_portal(_read(adoption))


def examined_ahead(adoption: Adoption) -> Callable[[], Plan]:
    """`examine`, before the lock. What it returns looks for further errors only if something has been done since."""
    last_entry = AuditEntry.objects.values_list("number").first
    return ahead.worked_out(partial(_against_the_portal, _read(adoption)), last_entry)


def _read(adoption: Adoption) -> Plan:
    try:
        return reading.read(Source.of(adoption.name, bytes(adoption.content)))
    except Refused as refusal:
        return Plan(errors=list(refusal.problems))


def _against_the_portal(plan: Plan) -> Plan:
    for company in plan.companies:
        _company(plan, company)
    for unit in plan.units.values():
        _unit(plan, unit)
    if plan.delivery:
        _delivery(plan, plan.delivery)
        _supplies(plan, plan.delivery)
        _orders(plan, plan.delivery)
    sheets = [table.header.grid.sheet for table in plan.tables.values()]
    for problems in (plan.errors, plan.warnings):
        problems.sort(key=lambda one: (sheets.index(one.sheet) if one.sheet in sheets else -1, one.row or 0))
    return plan


def live_companies() -> QuerySet[Company]:
    return Company.objects.exclude(state=Company.State.REFUSED)


def _company(plan: Plan, company: planned.Company) -> None:
    row, details = company.row, company.details
    if not row.faulty.isdisjoint({"nif", "code"}):
        return
    same, namesake = (live_companies().filter(**{key: row[key]}).first() for key in ("nif", "code"))
    if same != namesake:
        other = same or namesake
        message = Text(
            "The portal has {company} with the NIF {nif} and the code {code}.",
            company=other,
            nif=other and other.nif,
            code=other and other.code,
        )
        plan.fault("companies", row, "code", message)
        return
    if same and (differing := [key for key, value in asdict(details).items() if getattr(same, key, value) != value]):
        plan.warn("companies", row, differing[0], Text("This company is in the portal, which keeps its own data."))
    if User.objects.filter(email=company.administrator, role__in=STAFF_ROLES).exists():
        plan.fault("companies", row, "administrator", Text("An account with this email already exists."))


def _unit(plan: Plan, unit: planned.Unit) -> None:
    row, known = unit.row, Unit.objects.filter(code=unit.code).first()
    listed = next((one.details for one in plan.companies if one.row["code"] == unit.company_code), None)
    company = live_companies().filter(code=unit.company_code).first()
    if company and company.state != Company.State.ADMITTED:
        plan.fault("units", row, "unit", Text("{company} is in the portal, and is not admitted.", company=company))
    elif (owner := company or listed) is None:
        message = Text("No company has the code {code}, with which this unit's begins.", code=unit.company_code)
        plan.fault("units", row, "unit", message)
    elif owner.kind == Company.Kind.DISTRIBUTOR:
        plan.fault("units", row, "unit", Text("A distributor has no units."))
    elif known and (known.service != Service.SRAD or known.company != company or register.why_locked(known)):
        plan.fault("units", row, "unit", Text("This unit is in the portal, and is closed or under review."))
    elif unit.sites and known and (known.qualified_at or register.listed(known).exists()):
        message = Text("This unit has its register in the portal. Take its rows off the sheet of installations.")
        plan.fault("units", row, "unit", message)
    elif not unit.sites and not (known and known.state == Unit.State.QUALIFIED):
        plan.fault("units", row, "unit", Text("This unit has no row on the sheet of installations."))
    elif unit.mw and not unit.eic and not (known and deliveries.registered_from(known)):
        plan.fault("units", row, "eic", Text("A unit with an award needs the EIC code of its UP (REG-5)."))
    elif known and not unit.sites and (unit.toll or unit.control_centre):
        plan.warn("units", row, "toll", Text("This unit is in the portal, which keeps its toll and its link."))


def _delivery(plan: Plan, delivery: Delivery) -> None:
    row, calendar = plan.rows("delivery")[0], delivery.call.calendar
    standing = Auction.objects.exclude(state__in=[Auction.State.DRAFT, Auction.State.CANCELLED])
    if other := standing.filter(first_day__lte=calendar.last_day, last_day__gte=calendar.first_day).first():
        plan.fault("delivery", row, "first_day", Text("The delivery of “{name}” covers these days.", name=other.name))
    month = month_text(delivery.settled_from)
    if at_local(delivery.settled_from) <= clock.now():
        advice = Text("{month} has begun. Load its telemetry, programmes and prices before it is settled.", month=month)
        plan.warn("delivery", row, "settled_from", advice)
    elif delivery.has_begun_elsewhere:
        advice = Text(
            "Until {month} begins, no order can be given here. Correct each unit's allowance used once it is final.",
            month=month,
        )
        plan.warn("delivery", row, "settled_from", advice)


def _supplies(plan: Plan, delivery: Delivery) -> None:
    since = min(clock.now(), delivery.call.calendar.span[0])
    known = Unit.objects.in_bulk(list(plan.units), field_name="code")
    for unit in plan.units.values():
        codes = {cups: site.row for site in unit.sites for cups in site.entry.supplies}
        for cups in sorted(supplies.taken(codes, known.get(unit.code), since)):
            message = Text("CUPS {cups} belongs to another unit of the portal (REG-2).", cups=cups)
            plan.fault("installations", codes[cups], "cups", message)


def _orders(plan: Plan, delivery: Delivery) -> None:
    given = set(Activation.objects.filter(unit__code__in=list(plan.units)).values_list("unit__code", "day"))
    for order in plan.orders:
        start, end = delivery.rules.activation_span(order.ordered_at)
        if end > clock.now():
            plan.fault("activations", order.row, "ordered_at", Text("Only an activation that has ended is imported."))
        elif (order.unit, local_day(start)) in given:
            message = Text("This is a second activation on {day}; one a day is allowed (ACT-2).", day=local_day(start))
            plan.fault("activations", order.row, "ordered_at", message)
