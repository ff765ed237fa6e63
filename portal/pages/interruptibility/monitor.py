"""A supply's month: its power on one chart, and each index against its threshold (INT-3)."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.foundation.errors import NotFound
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import month_span
from market.interruptibility import queries
from market.interruptibility.models import Provider
from market.interruptibility.rules.orders import Span
from market.outages.queries import unplanned
from portal.pages.interruptibility.parts import send_data, trail
from portal.web.blocks import Action, Block, Note
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.months import month_links
from portal.web.screens import page, screen
from portal.web.values import Badge, Number, month_name
from settlement.interruptibility import dossier
from settlement.interruptibility.measures import megawatts
from settlement.interruptibility.rules.indices import Index
from settlement.interruptibility.verification import Verification


def asked_month(request: HttpRequest, months: Sequence[date]) -> date:
    """`?month=2019-07`, or else the nearest to the present."""
    by_name = {f"{month:%Y-%m}": month for month in months}
    if "month" not in request.GET:
        return min(max(clock.today().replace(day=1), months[0]), months[-1])
    if request.GET["month"] not in by_name:
        raise NotFound
    return by_name[request.GET["month"]]


def month_actions(month: date, months: Sequence[date]) -> list[Action]:
    return month_links(month, lambda other: other in months)


def indices_listing(request: HttpRequest, name: str, rows: Sequence[Index], title: object, final: bool) -> Listing:
    def state(index: Index) -> Badge:
        if index.value is None:
            return Badge(_("No data"))
        if index.met:
            return Badge(_("Meets it"), "good")
        return Badge(_("Breached"), "bad") if final else Badge(_("Short so far"), "warning")

    def threshold(index: Index) -> Text:
        figures = {"value": index.shown(index.threshold), "unit": index.unit}
        return Text("Above {value} {unit}", **figures) if index.strict else Text("At least {value} {unit}", **figures)

    columns = [
        Column(_("Index"), lambda index: index.kind.label),
        Column(_("Value"), lambda index: Number(index.shown(index.value), unit=index.unit)),
        Column(_("Threshold"), threshold),
        Column(_("Hours counted"), lambda index: Number(index.hours)),
        Column(_("Status"), state),
    ]
    return Listing(request, name, rows, columns, title)


def index_blocks(request: HttpRequest, verification: Verification, until: datetime) -> list[Block]:
    (start, end), season = month_span(verification.dossier.month), verification.delivery.span
    monthly, seasonal = verification.month_indices((start, until)), verification.season_indices((season[0], until))
    return [
        indices_listing(request, "month", monthly, _("The month's indices (INT-3)"), until == end),
        indices_listing(request, "season", seasonal, _("The season's indices, so far"), until == season[1]),
    ]


def _chart(provider: Provider, verification: Verification, span: Span) -> Chart:
    hours, pmax = verification.within(span), provider.pmax_mw
    measured = [(hour.start, megawatts(hour.consumed)) for hour in hours]
    award = verification.dossier.mw(large=True) + verification.dossier.mw(large=False)

    def level(mw: Decimal) -> list[tuple[datetime, Decimal]]:
        return [(moment, mw) for moment in span]

    lines = [
        Line(_("Programme"), [(hour.start, megawatts(hour.programme)) for hour in hours], colour="grey"),
        Line(_("Measured power"), measured),
        Line(_("Interruptible power"), [(t, None if mw is None else mw - pmax) for t, mw in measured], colour="green"),
        Line(_("Awarded"), level(award), colour="violet", dashed=True),
        Line(_("Pmax"), level(pmax), colour="red", dashed=True),
    ]
    shaded = [
        *((*outage, _("Planned outage")) for outage in queries.planned(provider, *span)),
        *((*outage, _("Unplanned outage")) for outage in unplanned(provider.unit, *span)),
    ]
    marks = [(order.start, _("Order")) for order in verification.dossier.orders if order.start >= span[0]]
    return Chart(_("Hourly power"), lines, _("Hour"), "MW", shaded, marks)


@page(Permission.VIEW)
def month(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = queries.awarded_provider(actor, pk)
    months = provider.season.delivery.months
    shown = asked_month(request, months)
    span, verification = month_span(shown), Verification(dossier.gather(provider, shown))
    blocks: list[Block] = [_chart(provider, verification, span)]
    if until := verification.measured_until(clock.now()):
        partial = Text("The indices count the hours up to {time}, which is as far as the data go.", time=until)
        blocks += [*([Note(partial)] if until < span[1] else []), *index_blocks(request, verification, until)]
    else:
        nothing = _("No consumption is on record for this month. Send telemetry or meter readings.")
        blocks.insert(0, Note(nothing, actions=send_data(actor)))
    title = Text("Power and indices, {month}", month=month_name(shown))
    lead = _("Interruptible power is the measured power less Pmax. It must cover the award.")
    return screen(request, title, blocks, lead=lead, actions=month_actions(shown, months), trail=trail(provider))
