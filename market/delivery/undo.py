"""What an approval did to a UP's memberships, kept with it so that it can be cancelled before its date.

It is stored as JSON: under "members", each membership's id with its end before and after. A membership that the
approval made has its own start as its end before. `departures` adds the register's rows.
"""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.db.models import F
from django.db.models.functions import Greatest

from market.delivery import composition, queries
from market.delivery.models import Membership
from market.foundation import bulk
from market.foundation.time.local import iso
from market.register.models import Unit

Ends = dict[int, datetime | None]
Undo = dict[str, Any]


def ends(unit: Unit) -> Ends:
    """To be taken before the change, and given to `since` after it."""
    return dict(unit.memberships.values_list("pk", "end"))


def since(unit: Unit, before: Ends) -> Undo:
    moved = [pk for pk, end in ends(unit).items() if pk not in before or before[pk] != end]
    spans = unit.memberships.filter(pk__in=bulk.among(moved)).values_list("pk", "start", "end")
    rows = ((pk, before.get(pk, start), end) for pk, start, end in spans)
    return {"members": {str(pk): [old and iso(old), new and iso(new)] for pk, old, new in rows if old != new}}


def is_intact(unit: Unit, undo: Undo) -> bool:
    """Whether no later change has touched the same memberships."""
    present = ends(unit)
    return all(present[int(pk)] == _moment(after) for pk, (_, after) in undo.get("members", {}).items())


def restore(unit: Unit, undo: Undo, at: datetime, limits: Mapping[str, datetime]) -> bool:
    """Give each membership its old end, short of the unit's ending, its site's next membership and its supply's
    moment in `limits`. Returns whether `limits` cut none short."""
    wanted = {int(pk): _moment(before) or queries.FOREVER for pk, (before, _) in undo.get("members", {}).items()}
    others = [row for row in composition.stays(unit, at) if row.id not in wanted and row.start >= at]
    next_starts = {
        c: row.start for row in sorted(others, key=lambda r: r.start, reverse=True) for c in row.cups.split()
    }
    ending = queries.ending(unit)
    by_end, whole = defaultdict(list), True
    for pk, start, cell in unit.memberships.values_list("pk", "start", "installation__cups"):
        if pk not in wanted:
            continue
        later = (next_starts[cups] for cups in cell.split() if cups in next_starts and next_starts[cups] >= start)
        end = min([wanted[pk], ending.start if ending else queries.FOREVER, *later])
        limit = min(limits.get(cups, queries.FOREVER) for cups in cell.split())
        whole &= end <= max(limit, start)
        by_end[min(end, limit)].append(pk)
        if ending and end == ending.start < wanted[pk]:  # so that cancelling the exit restores it too
            old = None if wanted[pk] == queries.FOREVER else iso(wanted[pk])
            ending.undo.setdefault("members", {})[str(pk)] = [old, iso(max(start, end))]
    if ending:
        ending.save(update_fields=["undo"])
    for end, ids in by_end.items():
        for part in bulk.chunks(ids):
            rows = Membership.objects.filter(pk__in=part)
            rows.update(end=None if end == queries.FOREVER else Greatest(F("start"), end))
    return whole


def _moment(stored: str | None) -> datetime | None:
    return datetime.fromisoformat(stored) if stored else None
