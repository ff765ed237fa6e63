"""A site leaves a unit, by a transfer (REG-7) or a release (REG-2), or comes back because that was cancelled.

The registers change at once, for later auctions; the UP and the supplies change on the date. These run inside an
operation.
"""

from collections.abc import Collection
from datetime import datetime

from django.db.models import QuerySet

from market.delivery import composition, queries, undo
from market.delivery.undo import Undo
from market.foundation import audit, bulk
from market.foundation.access import Actor
from market.foundation.time import clock
from market.register import queries as register
from market.register import supplies
from market.register.entries import qualified_mw
from market.register.models import Installation, Qualification, Unit


def versions(rows: QuerySet[Installation], codes: Collection[str]) -> list[int]:
    """The ids of those that have one of the supplies."""
    wanted = set(codes)
    return [pk for pk, cell in rows.values_list("pk", "cups") if not wanted.isdisjoint(cell.split())]


def take_out(actor: Actor, unit: Unit, codes: Collection[str], at: datetime, cause: str, ended_by: str = "") -> Undo:
    """`cause` is the state under which the unit's new qualified power is recorded."""
    before, now = undo.ends(unit), clock.now()
    composition.leave(unit, versions(unit.installations.all(), codes), at)
    listed, qualified = versions(register.listed(unit), codes), versions(register.qualified(unit), codes)
    _set(listed, listed_until=now)
    _set(qualified, qualified_until=now)
    supplies.release(unit, codes, at, ended_by)
    composition.follow(unit)
    requalify(actor, unit, cause)
    return undo.since(unit, before) | {"listed": listed, "qualified": qualified}


def put_back(actor: Actor, unit: Unit, codes: Collection[str], at: datetime, cause: str, done: Undo) -> bool:
    """Undo `take_out`, as far as no other unit has the supplies since. Returns whether that was all the way."""
    limits = supplies.take_back(unit, at, set(codes))
    whole = undo.restore(unit, done, at, limits)
    if ending := queries.ending(unit):
        supplies.release(unit, codes, ending.start)
    lost = set(versions(unit.installations.all(), limits))
    for key, rows in (("listed", register.listed(unit)), ("qualified", register.qualified(unit))):
        whole &= lost.isdisjoint(done.get(key, ()))
        # If the company has listed the site again meanwhile, its newer facts stay.
        present = {cups for cell in rows.values_list("cups", flat=True) for cups in cell.split()}
        absent = set(done.get(key, ())) - lost - set(versions(unit.installations.all(), present))
        _set(absent, **{f"{key}_until": None})
    composition.follow(unit)
    requalify(actor, unit, cause)
    return whole


def requalify(actor: Actor, unit: Unit, cause: str) -> None:
    """A request for qualification that is open is filed again, so that the operator decides on what is left."""
    now, asked = clock.now(), register.open_review(unit)
    if asked:
        asked.state, asked.decided_at = Qualification.State.TAKEN_BACK, now
        asked.save()
    if unit.qualified_at:
        minimums = list(register.qualified(unit).values_list("minimum_mw", flat=True))
        mw = qualified_mw(minimums)
        unit.qualifications.create(state=cause, rules=unit.rules, mw=mw, installations=len(minimums), decided_at=now)
        audit.update(actor, f"unit.{cause}", unit, company_id=unit.company_id, qualified_mw=mw)
    if asked:
        sites, _, mw = register.totals(unit)
        unit.qualifications.create(rules=asked.rules, mw=mw, installations=sites, submitted_at=asked.submitted_at)


def _set(ids: Collection[int], **values: datetime | None) -> None:
    for part in bulk.chunks(ids):
        Installation.objects.filter(pk__in=part).update(**values)
