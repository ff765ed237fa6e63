from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from django.db.models import QuerySet

from market.foundation.access import Actor, scoped_money
from market.foundation.errors import Refused
from market.foundation.time.local import HOUR, iso, month_span
from market.register.models import Unit
from settlement.runs import queries as runs
from settlement.runs.adjustments.rules import KEY
from settlement.runs.models import Adjustment, Statement
from settlement.runs.settlers import Inputs


def adjustments(actor: Actor) -> QuerySet[Adjustment]:
    return scoped_money(actor, Adjustment.objects.select_related("unit__company", "claim"), "unit__company")


def pinned_with(
    pinned: Mapping[Unit, Inputs | Refused], service: str, month: date, as_of: datetime
) -> dict[Unit, Inputs | Refused]:
    """A whole month's inputs, with the adjustments made by `as_of`. Each is dated in the month's last hour."""
    made: dict[Unit, list[dict[str, Any]]] = defaultdict(list)
    start = iso(month_span(month)[1] - HOUR)
    rows = Adjustment.objects.filter(unit__service=service, month=month, made_at__lte=as_of).select_related("unit")
    for row in rows.order_by("pk"):
        figures = {"number": row.pk, "start": start, "amount": f"{row.amount:.2f}"}
        made[row.unit].append(figures | {"reason": row.reason, "basis": row.basis})
    found = dict(pinned)
    for unit, own in made.items():
        if not isinstance(inputs := found.get(unit, {}), Refused):
            found[unit] = inputs | {KEY: own}
    return found


def statement_with(adjustment: Adjustment) -> Statement | None:
    """The statement in force, if it has taken the adjustment in."""
    statement = runs.current_statement(adjustment.unit, adjustment.month)
    inputs = statement.calculation.inputs if statement and statement.calculation else None
    return statement if adjustment.pk in [one["number"] for one in (inputs or {}).get(KEY, ())] else None
