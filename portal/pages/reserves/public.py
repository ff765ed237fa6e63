"""What anyone may read of RR (P.O. 3.3 §11)."""

from datetime import date, datetime
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.numbers import plain
from market.foundation.text import Text, show
from market.foundation.time.local import QUARTER
from market.reserves import published
from market.reserves.product import ZERO, Border
from portal.pages.reserves import parts
from portal.web.blocks import Action, Block, Note
from portal.web.charts import Chart, Line
from portal.web.forms import DayField
from portal.web.listing import Column, Listing
from portal.web.screens import screen
from portal.web.values import Number, clock_time, megawatts


def results(request: HttpRequest) -> HttpResponseBase:
    found = published.results(_asked_day(request))
    near = zip(("← {}", "{} →"), published.neighbours(found.day), strict=True)
    return screen(
        request,
        Text("RR results of {day}", day=found.day),
        [_chart(found), *_tables(request, found)] if found.quarters else [],
        lead=_answer(found),
        actions=[Action(label.format(show(day)), f"?day={day}") for label, day in near if day],
    )


def _asked_day(request: HttpRequest) -> date:
    try:
        return DayField().clean(request.GET.get("day"))
    except ValidationError:
        return published.latest_day()


def _answer(found: published.DayResults) -> Text:
    up, down = (sum((getattr(one, name) for one in found.quarters), ZERO) for name in ("up_mwh", "down_mwh"))
    if not up and not down:
        return Text("No replacement reserves were activated on this day.")
    return Text(
        "The operator ordered {up} MWh of replacement reserves upward and {down} MWh downward.",
        up=Decimal(plain(up)),
        down=Decimal(plain(down)),
    )


def _chart(found: published.DayResults) -> Chart | None:
    prices = {one.start: one.price for one in found.quarters if one.price is not None}
    points = {start + QUARTER: None for start in prices} | prices
    line = Line(_("Marginal price"), sorted(points.items()), "step")
    return Chart(_("Marginal price"), [line], _("Quarter-hour"), "€/MWh") if prices else None


def _tables(request: HttpRequest, found: published.DayResults) -> list[Block | None]:
    when, company = Column(_("Quarter-hour"), lambda one: clock_time(one.start)), Column(_("Participant"), "company")
    energy = [
        Column(_("Upward"), lambda one: Number(one.up_mwh or None, 3, "MWh")),
        Column(_("Downward"), lambda one: Number(one.down_mwh or None, 3, "MWh")),
    ]
    quarters = [
        when,
        Column(_("Direction"), lambda one: one.direction.label if one.need_mw else None),
        Column(_("Need"), lambda one: megawatts(one.need_mw)),
        Column(_("Bids available"), lambda one: megawatts(one.offered_mw)),
        Column(_("Need met"), lambda one: megawatts(one.met_mw)),
        Column(_("Marginal price"), lambda one: parts.price(one.price)),
        *energy,
    ]
    links = [
        when,
        Column(_("Interconnection"), lambda one: Border(one.border).label),
        Column(_("Net export"), lambda one: megawatts(one.exported_mw)),
    ]

    def shares(name: str, rows: list[published.Share] | None, since: datetime, title: str, *first: Column) -> Block:
        if rows is None:
            return Note(Text("Published on {moment}.", moment=since), title=title)
        return Listing(request, name, rows, [*first, *energy], title, per_page=24)

    unit = Column(_("Unit"), "unit")
    return [
        Listing(request, "quarters", found.quarters, quarters, _("By quarter-hour"), per_page=24),
        Listing(request, "exchanges", found.exchanges, links, _("Interconnections")) if found.exchanges else None,
        shares("participants", found.participants, found.participants_public_at, _("By participant"), company),
        shares("units", found.units, found.units_public_at, _("By programming unit"), when, company, unit),
    ]
