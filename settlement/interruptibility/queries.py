"""What has been published for interruptibility providers."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from market.foundation.access import Actor, scoped
from market.foundation.services import Service
from market.interruptibility.models import Provider, Season
from settlement.runs import queries as runs
from settlement.runs.models import Run, Statement


def season_of(month: date) -> Season | None:
    return Season.objects.filter(first_day__lte=month, last_day__gte=month, state=Season.State.AWARDED).first()


def providers_in(run: Run) -> QuerySet[Provider]:
    rows = Provider.objects.filter(season=season_of(run.month), state=Provider.State.QUALIFIED)
    return rows.filter(unit__in=run.statements.values("unit")).select_related("season", "unit")


def closes(season: Season) -> QuerySet[Statement]:
    """The final figures in force, the latest month first."""
    rows = runs.current(final=True).filter(unit__service=Service.INTERRUPTIBILITY)
    return rows.filter(month__range=(season.first_day, season.last_day)).order_by("-month")


def last_close(provider: Provider) -> Statement | None:
    return closes(provider.season).filter(unit=provider.unit_id).first()


def settled_failures(actor: Actor) -> dict[tuple[int, date], list[str]]:
    """By unit and published month, the starts of the executions that failed."""
    rows = scoped(actor, runs.current(), "unit__company").filter(unit__service=Service.INTERRUPTIBILITY)
    found = rows.exclude(calculation=None).values_list("unit", "month", "calculation__notes")
    return {(unit, month): notes.get("failed", []) for unit, month, notes in found}


def overtaken() -> Iterator[Statement]:
    """Closed months whose total differs from what the facts of a later close give for them."""
    for season in Season.objects.filter(state=Season.State.AWARDED):
        expected: dict[int, dict[str, str]] = {}
        for statement in closes(season).select_related("unit").defer("calculation__inputs"):
            notes = statement.calculation.notes if statement.calculation else {}
            total = expected.setdefault(statement.unit_id, notes.get("by_month", {})).get(f"{statement.month:%Y-%m}")
            if total is not None and Decimal(total) != statement.total:
                yield statement
