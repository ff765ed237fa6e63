"""An awarded supply's season: programmes, indices and orders, and a distributor's requests."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.http import HttpResponse

from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.foundation.errors import Problem, Refused
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import month_span
from market.interruptibility import queries
from market.interruptibility.models import Execution, GridRequest, Provider
from market.interruptibility.operations import requests
from market.interruptibility.queries import awarded_provider
from portal.api.areas.interruptibility import area, supplies, whole_mw
from portal.api.errors import ProblemShape
from portal.api.routes import XLSX, Page
from portal.api.shapes import Month, shape
from portal.web.downloads import download
from settlement.interruptibility import dossier, programmes
from settlement.interruptibility.measures import megawatts
from settlement.interruptibility.programmes import missing_hours
from settlement.interruptibility.rules.execution import Period
from settlement.interruptibility.rules.facts import Failure
from settlement.interruptibility.rules.indices import Index
from settlement.interruptibility.verification import Verdict, Verification, verdict_so_far

_DATA, _ORDERS = (Scope.READ, Scope.DATA), (Scope.READ, Scope.ALERTS)


IndexShape = shape(
    "SupplyIndex",
    Index,
    "kind unit hours strict met",
    value=(Decimal | None, lambda index: index.shown(index.value)),
    threshold=(Decimal, lambda index: index.shown(index.threshold)),
)
HourShape = shape(
    "SupplyHour",
    start=datetime,
    measured_mw=(Decimal | None, lambda hour: megawatts(hour.consumed)),
    programme_mw=(Decimal | None, lambda hour: megawatts(hour.programme)),
)
MonthShape = shape("SupplyMonth", until=datetime | None, month=[IndexShape], season=[IndexShape], hours=[HourShape])
ProgrammeShape = shape("ProgrammeMonth", month=Month, send_before=datetime, missing_hours=int)
ExecutionShape = shape(
    "Execution",
    Execution,
    "id supply=provider pmax_mw=provider.pmax_mw option=order.option criterion=order.criterion "
    "ordered_at=order.ordered_at start=order.start end=order.end cancelled_at=order.cancelled_at "
    "cancel_reason=order.cancel_reason counts=order.counts alert acknowledged_at=alert.acknowledged_at",
    mw=whole_mw("mw"),
)
VerdictShape = shape(
    "Verdict",
    Verdict,
    "pa",
    failure=shape("FailedExecution", Failure, "pd pa n nt") | None,
    periods=[shape("ExecutionPeriod", Period, "start demand generated scheduled")],
)
RequestShape = shape(
    "ReductionRequest",
    GridRequest,
    "id option start minutes mw reason asked_at answer_by state answer answered_at ordered_option=order.option",
)


def _of_season(actor: Actor, provider: Provider, month: date) -> date:
    if month not in awarded_provider(actor, provider.pk).season.delivery.months:
        raise Refused(Text("This month is not one of the season's."), field="month")
    return month


@supplies.get("programme/", Page(ProgrammeShape), scopes=_DATA)
def list_programme_months(actor: Actor, provider: Provider) -> list[dict[str, Any]]:
    """Each month's deadline, and the hours that its programme lacks (INT-4)."""
    return [
        {"month": month, "send_before": queries.filing_closes(month), "missing_hours": missing_hours(provider, month)}
        for month in awarded_provider(actor, provider.pk).season.delivery.months
    ]


@supplies.get("programme/workbook/", XLSX, scopes=_DATA)
def download_programme(actor: Actor, provider: Provider, *, month: Month) -> HttpResponse:
    """A month's hours, to fill in and send."""
    content = programmes.template(provider, _of_season(actor, provider, month))
    return download(f"{provider.unit.code}-{month:%Y-%m}.xlsx", content)


@supplies.post("programme/", shape("FileWarnings", warnings=([ProblemShape], list)), scopes=[Scope.DATA], slow=True)
def send_programme(actor: Actor, provider: Provider, *, file: Source) -> list[Problem]:
    """Send the hourly programme, as a spreadsheet or a JSON file. Hours still to come count at once."""
    return programmes.send(actor=actor, provider=provider, source=file)


@supplies.get("indices/", MonthShape, scopes=_DATA)
def read_indices(actor: Actor, provider: Provider, *, month: Month) -> dict[str, Any]:
    """A month's power by hour, and the month's and the season's indices `until` the data end (INT-3)."""
    span, verification = month_span(month), Verification(dossier.gather(provider, _of_season(actor, provider, month)))
    until = verification.measured_until(clock.now())
    return {
        "until": until,
        "month": verification.month_indices((span[0], until)) if until else [],
        "season": verification.season_indices((verification.delivery.span[0], until)) if until else [],
        "hours": verification.within(span),
    }


area.resource(
    "interruptibility/executions/",
    queries.executions,
    ExecutionShape,
    "Orders to come down to Pmax. Acknowledge each one's `alert`.",
    "supply=provider since=order.end:gt until=order.start:lt",
    shape("ExecutionInFull", extends=ExecutionShape, verdict=(VerdictShape | None, verdict_so_far)),
    scopes=_ORDERS,
)
asked = area.resource(
    "interruptibility/requests/", queries.grid_requests, RequestShape, "A distributor's requests.", scopes=[Scope.GRID]
)


@asked.create(scopes=[Scope.GRID])
def ask_for_reduction(
    actor: Actor, *, option: str, start: datetime, minutes: int, mw: Decimal, reason: str
) -> GridRequest:
    """As a distributor, ask the operator to reduce the supplies on its grid, with option A, B or C (INT-4)."""
    return requests.ask(actor=actor, option=option, start=start, minutes=minutes, mw=mw, reason=reason)
