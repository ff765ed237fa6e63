"""RUN-3: claims on a statement, or on one of its hours. The reference is `statement` or `statement:unix time`."""

import re
from datetime import UTC, datetime

from market.claims import kinds
from market.claims.models import Claim
from market.foundation.access import SYSTEM, Actor, get_or_not_found
from market.foundation.errors import NotFound
from market.foundation.months import month_text
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, month_span
from settlement.runs import operations, queries, revisiting, timetables
from settlement.runs.models import Run, Statement

NAME = "settlement"


def reference(statement: Statement, hour: datetime | None = None) -> str:
    return f"{statement.pk}:{int(hour.timestamp())}" if hour else str(statement.pk)


def rule_of(statement: Statement) -> str:
    """The rule that sets the time for claiming it."""
    return "RUN-5" if timetables.in_rounds(statement.unit.service, statement.month) else "RUN-1"


def hour_of(statement: Statement, seconds: int) -> datetime:
    """The hour that a unix time names, if it starts one of the statement's."""
    first, end = month_span(statement.month)
    if not first.timestamp() <= seconds < end.timestamp() or seconds % HOUR.seconds:
        raise NotFound
    return datetime.fromtimestamp(seconds, UTC)


def _parse(actor: Actor, typed: str) -> tuple[Statement, datetime | None]:
    match = re.fullmatch(r"([1-9][0-9]{0,17})(?::([1-9][0-9]{0,10}))?", typed)
    if match is None:
        raise NotFound
    statement = get_or_not_found(queries.statements(actor), pk=int(match[1]), published_at__isnull=False)
    return statement, hour_of(statement, int(match[2])) if match[2] else None


def find(actor: Actor, typed: str) -> kinds.Subject:
    statement, hour = _parse(actor, typed)
    unit, path = statement.unit, f"/settlements/{statement.pk}/"
    title = Text("Settlement of {unit} for {month}", unit=unit.code, month=month_text(statement.month))
    if hour:
        title = Text("Settlement of {unit}, hour of {hour}", unit=unit.code, hour=hour)
        path += f"hours/{int(hour.timestamp())}/"
    in_rounds = timetables.in_rounds(unit.service, statement.month)
    return kinds.Subject(title, Service(unit.service), path, statement.claims_until, unit.pk, two_exchanges=in_rounds)


def settle_again(actor: Actor, claim: Claim) -> str:
    """A run for the operator to review: a re-settlement, or a new advance while the month is open.

    In a month that has not ended there is none: its next round takes the claim in (P.O. 14.1 §6.1.c).
    """
    statement, _ = _parse(SYSTEM, claim.reference)
    service, month, units = statement.unit.service, statement.month, [statement.unit]
    cause, ground = Text("Claim {number} was upheld.", number=claim.number), Run.Ground.PENDING
    run = revisiting.offer(actor, units, month, cause, ground)
    if run is None and clock.now() >= month_span(month)[1]:
        run = operations.start_run(
            actor=actor, service=service, month=month, kind=Run.Kind.ADVANCE, cause=cause, units=units, ground=ground
        )
    return run.path if run else f"/admin/claims/claim/{claim.pk}/change/"


KIND = kinds.Kind(NAME, Text("Settlement"), "RUN-3", find, kinds.Remedy(Text("Settle the month again"), settle_again))
