"""Writes to a UP's dated membership. These run inside an operation."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime

from django.db.models import F, Q, QuerySet

from market.delivery import queries
from market.delivery.models import Membership
from market.foundation import bulk, identifiers
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.register import queries as register
from market.register import rules as register_rules
from market.register import supplies
from market.register.entries import Entry, Terms
from market.register.models import Installation, Unit
from market.register.operations.editing import refusal
from market.register.operations.review import make_physical_units


def chosen(rows: QuerySet[Installation], leave_out: Iterable[str], terms: Terms) -> dict[int, Entry]:
    """The installations, less those that have one of these CUPS. They must meet the rules as a whole."""
    entries, unwanted = register.entries(rows), {identifiers.cups(code) for code in leave_out}
    if unknown := unwanted - {cups for entry in entries.values() for cups in entry.supplies}:
        messages = (Text("CUPS {cups} is not among these installations.", cups=cups) for cups in sorted(unknown))
        raise Refused(*messages, field="leave_out")
    kept = {pk: entry for pk, entry in entries.items() if unwanted.isdisjoint(entry.supplies)}
    checked = register_rules.check(list(kept.values()), terms)
    if faults := checked.errors + checked.shortfalls:
        raise refusal(faults, checked.entries)
    return kept


def require_in_order(day: date, *units: Unit) -> None:
    """A transfer rests on what both UPs held on its date, so nothing may be slipped in before one."""
    if (last := queries.last_transfer_day(*units)) and day < last:
        message = Text("A transfer takes effect on {day}. This change cannot be dated before it (REG-7).", day=last)
        raise Refused(message, field="day")


def replace(unit: Unit, wanted: Mapping[int, Entry], at: datetime) -> None:
    """From `at`, the UP is exactly these installations."""
    live = _live(unit, at)
    staying = set(live.filter(start__lte=at, end=None).values_list("installation_id", flat=True)) & set(wanted)
    leave(unit, set(live.values_list("installation_id", flat=True)) - staying, at)
    join(unit, {pk: entry for pk, entry in wanted.items() if pk not in staying}, at)
    supplies.follow_register(unit)


def join(unit: Unit, entries: Mapping[int, Entry], at: datetime) -> None:
    ufs = make_physical_units(unit, (entry.physical_unit for entry in entries.values()))
    rows = ((pk, ufs[entry.physical_unit]) for pk, entry in entries.items())
    bulk.insert(Membership, ["installation", "physical_unit"], rows, unit=unit.pk, start=at)


def leave(unit: Unit, installation_ids: Collection[int], at: datetime) -> None:
    for part in bulk.chunks(installation_ids):
        _close(_live(unit, at).filter(installation__in=part), at)


def leave_all(unit: Unit, at: datetime) -> None:
    _close(_live(unit, at), at)


def supplies_in_service(unit: Unit) -> dict[str, datetime | None]:
    """Until when the UP needs each supply; None if no end is set."""
    rows = queries.memberships(clock.now(), queries.FOREVER).filter(unit=unit)
    ordered = rows.order_by(F("end").asc(nulls_last=True)).values_list("installation__cups", "end")
    return {cups: end for cell, end in ordered for cups in cell.split()}


def _live(unit: Unit, at: datetime) -> QuerySet[Membership]:
    return unit.memberships.filter(Q(end=None) | Q(end__gt=at))


def _close(rows: QuerySet[Membership], at: datetime) -> None:
    rows.filter(start__gt=at).update(end=F("start"))
    rows.filter(start__lte=at).update(end=at)
