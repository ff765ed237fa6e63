from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from django.db.models import Count, Max, Q, QuerySet, Sum

from market.foundation.access import Actor, scoped
from market.foundation.errors import Refused
from market.foundation.numbers import rounded
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.models import Company
from market.register import changes, rules, standby, supplies
from market.register.entries import Entry, Finding, Terms, qualified_mw
from market.register.models import LISTED, QUALIFIED, Installation, Qualification, RegisterUpload, SupplyPoint, Unit


def units(actor: Actor, service: Service | None = Service.SRAD) -> QuerySet[Unit]:
    rows = scoped(actor, Unit.objects.select_related("company"))
    return rows.filter(service=service) if service else rows


def open_units(company: Company) -> QuerySet[Unit]:
    return company.units.filter(service=Service.SRAD).exclude(state=Unit.State.WITHDRAWN)


def next_code(company: Company, letter: str = "R") -> str:
    used = set(Unit.objects.filter(code__startswith=company.code).values_list("code", flat=True))
    free = (code for number in range(1, 100) if (code := f"{company.code}{letter}{number:02d}") not in used)
    if code := next(free, ""):
        return code
    raise Refused(Text("A company can have at most 99 units in a service."))


def template_codes(company: Company) -> list[str]:
    """The units that a register file may name: those that are open, and a new one."""
    return [*open_units(company).values_list("code", flat=True), next_code(company)]


def why_locked(unit: Unit) -> Text | None:
    if unit.service != Service.SRAD or unit.state == Unit.State.WITHDRAWN:
        return Text("The register of {unit} is closed. Use a new unit.", unit=unit)
    if open_review(unit):
        return Text("{unit} is under review. Take the request back if you need to change it.", unit=unit)
    return None


def installations(actor: Actor) -> QuerySet[Installation]:
    return scoped(actor, Installation.objects.select_related("unit"), "unit__company")


def uploads(actor: Actor) -> QuerySet[RegisterUpload]:
    rows = scoped(actor, RegisterUpload.objects.defer("content", "proposal"))
    return rows.filter(confidential=False) if actor.is_staff else rows


def supply_points(actor: Actor) -> QuerySet[SupplyPoint]:
    """Every span, past ones too, in which one of the actor's units held a supply."""
    return scoped(actor, SupplyPoint.objects.all(), "unit__company")


def supplies_held(unit: Unit, start: datetime, end: datetime) -> QuerySet[SupplyPoint]:
    return supplies.spans(start).filter(unit=unit, held_from__lt=end)


def not_yet_held(unit: Unit) -> list[Text]:
    """A remark on each supply that the unit lists while another unit, or RR, still has it."""
    in_reserves = set(standby.in_reserves(unit).filter(held_until=None).values_list("cups", flat=True))
    found = supplies.Obstacles(set(), supplies.awaited(unit, clock.now()), in_reserves)
    return [remark for cups in sorted({*found.free_from, *in_reserves}) if (remark := found.remark(cups))]


def mw_available(unit: Unit, at: datetime) -> Decimal:
    """REG-2: the qualified power, less that of the installations which another unit has until after that moment."""
    if not (awaited := supplies.awaited(unit, at).keys()):
        return unit.qualified_mw or Decimal(0)
    rows = qualified(unit).values_list("cups", "minimum_mw")
    return qualified_mw(mw for cell, mw in rows if awaited.isdisjoint(cell.split()))


def listed(unit: Unit) -> QuerySet[Installation]:
    """The working register."""
    return unit.installations.filter(LISTED)


def qualified(unit: Unit, at: datetime | None = None) -> QuerySet[Installation]:
    """What the operator had approved at that moment, or has now."""
    if at is None:
        return unit.installations.filter(QUALIFIED)
    return unit.installations.filter(Q(qualified_until=None) | Q(qualified_until__gt=at), qualified_from__lte=at)


def version(unit: Unit | str) -> dict[str, int | None]:
    """Of a unit's register, by the unit or its code. It differs after any change to what is listed or qualified."""
    spans = ("listed_until", "qualified_from", "qualified_until")
    return Installation.objects.filter(unit__code=str(unit)).aggregate(Max("pk"), *map(Count, spans))


def entries(rows: QuerySet[Installation]) -> dict[int, Entry]:
    """By the row's id."""
    return {row[0]: Entry._make(row[1:]) for row in rows.values_list("pk", *Entry._fields)}


def mw_available_by_unit(units: Sequence[Unit], at: datetime) -> dict[int, Decimal]:
    """`mw_available`, asked only of the units that await a supply."""
    awaiting = set(supplies.spans(at).filter(unit__in=units, held_from__gt=at).values_list("unit", flat=True))
    return {u.pk: mw_available(u, at) if u.pk in awaiting else u.qualified_mw or Decimal(0) for u in units}


def totals(unit: Unit) -> tuple[int, int, Decimal]:
    """The working register's installations, UFs and power."""
    found = listed(unit).aggregate(sites=Count("pk"), ufs=Count("physical_unit", distinct=True), mw=Sum("minimum_mw"))
    return found["sites"], found["ufs"], qualified_mw([rounded(found["mw"] or 0, 6)])  # SQLite sums floats


def qualified_mw_at(unit: Unit, moment: datetime) -> Decimal | None:
    return qualified_mw_by_unit([unit], moment).get(unit.pk)


def qualified_mw_by_unit(units: Sequence[Unit], moment: datetime) -> dict[int, Decimal]:
    state = Qualification.State
    approved = Qualification.objects.filter(unit__in=units, state__in=[state.QUALIFIED, state.TRANSFER, state.RELEASE])
    return dict(approved.filter(decided_at__lte=moment).order_by("id").values_list("unit", "mw"))


def open_review(unit: Unit) -> Qualification | None:
    return unit.qualifications.filter(decided_at=None).first()


def unqualified_changes(unit: Unit) -> list[changes.Change]:
    """How the working register differs from the qualified one."""
    gone, new = qualified(unit).exclude(LISTED), listed(unit).filter(qualified_from=None)
    return changes.between(list(entries(gone).values()), list(entries(new).values()))


def faults_under(unit: Unit, terms: Terms, at: datetime | None = None) -> list[Finding]:
    """Why the qualified register does not meet another call's terms, if it does not."""
    checked = rules.check(list(entries(qualified(unit, at)).values()), terms)
    return checked.errors + checked.shortfalls
