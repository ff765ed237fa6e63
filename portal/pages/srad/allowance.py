"""SET-3: each unit's unmet energy against its allowance."""

from datetime import date, datetime
from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.auctions.models import Auction
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.errors import NotFound
from market.foundation.numbers import quantity
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import days, local_day
from market.register import queries as register
from market.rule_sets import rule_set_of_year
from portal.pages.live.parts import tenths
from portal.pages.srad.wording import short
from portal.web.blocks import Action, Answer, Block, Figures, Fold, Note
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Badge, Link, Number, Tone, euros
from settlement.srad import queries
from settlement.srad.models import Outlook
from settlement.srad.rules.trend import Allowance


def _lead(auction: Auction | None) -> Text:
    rules = auction.rule_set if auction else rule_set_of_year(clock.today().year)
    if rules.allowance is None:
        return Text(
            "This delivery's rules have no allowance: every shortfall costs {k} times its pay (SET-3).",
            k=rules.shortfall_factor,
        )
    return Text(
        "A shortfall costs only its own pay until the unmet energy reaches {share} percent of what was awarded for "
        "the whole delivery. After that it costs {k} times as much (SET-3).",
        share=short(100 * rules.allowance),
        k=rules.shortfall_factor,
    )


def unit_link(row: Outlook) -> Link:
    return Link(row.unit.code, reverse("srad:allowance", args=[row.unit_id]))


def badge(state: Outlook | Allowance) -> Badge | None:
    if state.limit_mwh is None:
        return None
    if state.used_up:
        return Badge(_("Allowance used up"), "bad")
    return Badge(_("Allowance running out"), "warning") if state.at_risk else Badge(_("Within the allowance"), "good")


def _share(used: Decimal | None, limit: Decimal | None) -> Number:
    return Number(100 * used / limit if used is not None and limit else None, 1, "%")


@page(Permission.VIEW)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    columns = [
        Column(_("Unit"), unit_link, "unit__code"),
        Column(_("Unmet energy"), lambda row: Number(row.used_mwh, 1, "MWh"), "used_mwh"),
        Column(_("Allowance at factor 1"), lambda row: Number(row.limit_mwh, 1, "MWh"), "limit_mwh"),
        Column(_("Share used"), lambda row: _share(row.used_mwh, row.limit_mwh)),
        Column(_("Runs out on"), "runs_out_on", "runs_out_on"),
        Column(_("Status"), badge),
        Column(_("This month so far"), lambda row: euros(row.net)),
        Column(_("Data up to"), "data_until", "data_until"),
    ]
    empty = _("No unit is delivering this month. One that wins an auction appears here when its delivery starts.")
    rows = queries.outlooks(actor)
    listing = Listing(request, "units", rows, columns, empty=empty, search=["unit__code"])
    latest = rows.order_by("auction__first_day").last()
    return screen(request, _("The allowance"), [listing], lead=_lead(latest.auction if latest else None))


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(register.units(actor), pk=pk)
    auctions = queries.deliveries(unit)
    auction = _chosen(request, auctions)
    state = auction and queries.allowance(unit, auction)
    blocks: list[Block | None]
    if auction and state:
        blocks = [_answer(state, auction), _missing_data(actor, state), _chart(state, auction)]
        blocks.append(Fold([Note(_lead(auction), "neutral"), _figures(state)]))
    elif auction:
        blocks = [Note(_lead(auction))]
    else:
        blocks = [Note(_("This unit has no award yet. Its allowance appears here once it wins one."))]
    may_declare = actor.can(Permission.TRADE) or actor.can(Permission.OPERATE)
    return screen(
        request,
        _("The allowance of %(unit)s") % {"unit": unit.code},
        blocks,
        lead=auction.name if auction else _lead(None),
        badge=badge(state) if state else "",
        actions=[
            *(Action(other.name, f"?delivery={other.pk}") for other in auctions if other != auction),
            Action(_("Sign of consumption"), reverse("srad:sign", args=[pk])) if may_declare else None,
        ],
        trail=[(_("The allowance"), reverse("srad:allowances"))],
    )


def _chosen(request: HttpRequest, auctions: list[Auction]) -> Auction | None:
    if asked := request.GET.get("delivery"):
        for auction in auctions:
            if str(auction.pk) == asked:
                return auction
        raise NotFound
    begun = [auction for auction in auctions if auction.first_day <= clock.today()]
    return begun[-1] if begun else next(iter(auctions), None)


def _answer(state: Allowance, auction: Auction) -> Answer:
    said, tone = _verdict(state)
    k = auction.rule_set.shortfall_factor
    after = Text("Once it is used up, each shortfall costs {k} times its pay.", k=k)
    figures = [
        (_("Share used"), _share(state.used_mwh, state.limit_mwh)),
        (_("Allowance left"), Number(state.left_mwh, 1, "MWh")),
    ]
    return Answer(said, [None if state.used_up else after], tone, figures=figures)


def _verdict(state: Allowance) -> tuple[object, Tone]:
    day = state.runs_out_on
    if state.used_up:
        k = state.facts.rules.shortfall_factor
        return Text(
            "The allowance ran out on {day}. Since then a shortfall costs {k} times its pay.", day=day, k=k
        ), "bad"
    if day:
        trend = Text(
            "At the rate of the last 14 days, a mean shortfall of {mw} MW in each service hour, "
            "the allowance runs out on {day}.",
            mw=tenths(quantity(state.rate_mw)),
            day=day,
        )
        return trend, "warning" if state.at_risk else "info"
    if not state.shortfalls:
        return _("No service hour has data yet, so there is no trend."), "info"
    if not state.hours_ahead:
        return _("The allowance lasted to the end of the delivery."), "good"
    return _("At the rate of the last 14 days, the allowance lasts to the end of the delivery."), "good"


def _missing_data(actor: Actor, state: Allowance) -> Note | None:
    hours = state.hours_without_data
    if not hours:
        return None
    words = Text(
        "Service hours since {since} that have no telemetry yet: {count}. They are not counted here. "
        "If it never arrives, they add {mwh} MWh (SET-2).",
        count=len(hours),
        since=hours[0],
        mwh=quantity(sum(state.facts.standing_at(hour).award_mw for hour in hours)),
    )
    send = [Action(_("Send the telemetry"), reverse("series:send"))] if actor.can(Permission.SEND_DATA) else []
    return Note(words, "warning", actions=send)


def _figures(state: Allowance) -> Figures:
    return Figures(
        [
            (_("Unmet energy"), Number(state.used_mwh, 3, "MWh")),
            (_("Allowance at factor 1"), Number(state.limit_mwh, 3, "MWh")),
            (_("Allowance left"), Number(state.left_mwh, 3, "MWh")),
        ]
    )


def _by_day(curve: list[tuple[datetime, Decimal]]) -> dict[date, Decimal]:
    """Each day's last value."""
    return {local_day(at): quantity(mwh) for at, mwh in curve}


def _chart(state: Allowance, auction: Auction) -> Chart:
    calendar = state.facts.calendar
    past = _by_day(state.curve)
    ahead = _by_day([(hour, state.projected(count)) for count, hour in enumerate(state.hours_ahead, 1)])
    steps = _by_day([(standing.start, state.limit_at(standing.start)) for standing in state.facts.standings])
    limit, limits = Decimal(0), []
    for day in days(calendar.first_day, calendar.last_day):
        limit = steps.get(day, limit)
        limits.append((day, limit))
    lines = [Line(_("Unmet energy"), list(past.items())), Line(_("Allowance at factor 1"), limits, "step", "red")]
    if past and ahead:
        trend = {max(past): past[max(past)]} | ahead
        lines.append(Line(_("Trend"), list(trend.items()), colour="amber", dashed=True))
    moved_on = dict.fromkeys(local_day(move.at) for move in state.moves)
    marks = [(day, _("Brought in") if day == auction.settled_from else _("Transfer")) for day in moved_on]
    marks += [(state.runs_out_on, _("Runs out"))] if state.runs_out_on else []
    return Chart(_("Unmet energy since the start of delivery"), lines, _("Day"), "MWh", marks=marks)
