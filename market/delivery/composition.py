"""Writes to a UP's dated membership. These run inside an operation."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime
from typing import NamedTuple

from django.db.models import F, Q, QuerySet

from market.delivery import queries
from market.delivery.models import Membership
from market.foundation import bulk, identifiers
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.register import queries as register
from market.register import rules as register_rules
from market.register import standby, supplies
from market.register.entries import Entry, Terms
from market.register.models import Installation, Unit
from market.register.operations.editing import refusal
from market.register.operations.review import make_physical_units


class Stay(NamedTuple):
    """A membership, as read in bulk."""

    id: int
    installation_id: int
    cups: str
    start: datetime
    end: datetime | None


def stays(unit: Unit, since: datetime, *conditions: Q) -> list[Stay]:
    """The memberships that count at that moment or later."""
    rows = queries.memberships(since, queries.FOREVER).filter(*conditions, unit=unit)
    return list(map(Stay._make, rows.values_list("pk", "installation", "installation__cups", "start", "end")))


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


def require_free(unit: Unit, entries: Iterable[Entry], at: datetime) -> None:
    """REG-2: refuses a supply that another unit has at that moment, or an RR site for a unit that has won nothing."""
    codes, awaited = {cups for entry in entries for cups in entry.supplies}, supplies.awaited(unit, at)
    faults = [supplies.not_before(cups, awaited[cups]) for cups in sorted(codes.intersection(awaited))]
    in_reserves = codes.intersection(standby.in_reserves(unit).values_list("cups", flat=True))
    if in_reserves and not queries.award_at(unit, at):
        faults += [
            Text("CUPS {cups} stays in RR: the unit holds no award on {day} (REG-2).", cups=cups, day=local_day(at))
            for cups in sorted(in_reserves)
        ]
    if faults:
        raise Refused(*faults, field="leave_out")


def difference(unit: Unit, wanted: Collection[int], at: datetime) -> tuple[list[int], list[int]]:
    """The installations that must join the UP, and those that must leave it, for it to be `wanted` at that moment."""
    present = set(queries.memberships(at).filter(unit=unit).values_list("installation_id", flat=True))
    return sorted(set(wanted) - present), sorted(present.difference(wanted))


def replace(unit: Unit, wanted: Mapping[int, Entry], at: datetime) -> None:
    """At `at`, the UP is exactly these installations, until the next registration that the unit has made."""
    joining, leaving = difference(unit, wanted, at)
    following = unit.registrations.filter(start__gt=at).order_by("start").values_list("start", flat=True).first()
    change(unit, {pk: wanted[pk] for pk in joining}, leaving, at, following)


def change(
    unit: Unit, joining: Mapping[int, Entry], leaving: Collection[int], at: datetime, until: datetime | None = None
) -> None:
    """REG-6: these join and those leave at `at`. Whatever was set for a later date stands."""
    require_free(unit, joining.values(), at)
    rows, gone = stays(unit, at, Q(start__gt=at) | Q(installation__in=bulk.among(leaving))), set(leaving)
    closing = [row for row in rows if row.start <= at and row.installation_id in gone]
    # A site's new facts hold until it was to leave, or until its next membership begins.
    edges = [(row.end, row.cups) for row in closing if row.end] + [(r.start, r.cups) for r in rows if r.start > at]
    limits = {cups: edge for edge, cell in sorted(edges, reverse=True) for cups in cell.split()}
    if closing:
        Membership.objects.filter(pk__in=bulk.among(row.id for row in closing)).update(end=at)
    by_end: dict[datetime | None, dict[int, Entry]] = defaultdict(dict)
    for pk, entry in joining.items():
        by_end[min(filter(None, [until, *map(limits.get, entry.supplies)]), default=None)][pk] = entry
    for end, entries in by_end.items():
        join(unit, entries, at, end)
    follow(unit)


def require_compatible(unit: Unit, joined: Collection[int], at: datetime, terms: Terms) -> None:
    """Refuses if an installation that has just joined breaks REG-2 or REG-3 beside the others, now or later."""
    rows, new = stays(unit, at), set(joined)
    if not new:
        return
    entries = register.entries(unit.installations.filter(memberships__isnull=False).distinct())
    for moment in sorted({at, *(row.start for row in rows if row.start > at)}):
        ids = [row.installation_id for row in rows if row.start <= moment < (row.end or queries.FOREVER)]
        ids.sort(key=new.__contains__)  # a clash is laid on the later of the two
        checked = register_rules.check([entries[pk] for pk in ids], terms, stored=len(ids) - len(new.intersection(ids)))
        for fault in checked.errors:
            if fault.index is not None and ids[fault.index] in new:
                name, day = checked.entries[fault.index].name, local_day(moment)
                raise Refused(Text("{name}, from {day}: {fault}", name=name, day=day, fault=fault.message))


def follow(unit: Unit, strict: bool = False) -> None:
    """Bring the unit's supplies into line with its UP. If `strict`, one that it needs and has lost is a refusal."""
    if unit.state != Unit.State.WITHDRAWN:
        supplies.follow_register(unit, added=None if strict else ())
    if standby.in_reserves(unit).exists():
        latest_first = sorted(stays(unit, clock.now()), key=lambda row: row.start, reverse=True)
        standby.follow_up(unit, {cups: row.start for row in latest_first for cups in row.cups.split()})


def join(unit: Unit, entries: Mapping[int, Entry], at: datetime, until: datetime | None = None) -> None:
    ufs = make_physical_units(unit, (entry.physical_unit for entry in entries.values()))
    rows = ((pk, ufs[entry.physical_unit]) for pk, entry in entries.items())
    bulk.insert(Membership, ["installation", "physical_unit"], rows, unit=unit.pk, start=at, end=until)


def leave(unit: Unit, installation_ids: Collection[int], at: datetime) -> None:
    _close(_live(unit, at).filter(installation__in=bulk.among(installation_ids)), at)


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
