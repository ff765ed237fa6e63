"""What each MW that a unit might offer would earn and lose."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.auctions import queries as auctions
from market.auctions.models import Auction
from market.foundation.access import Actor, Permission
from market.foundation.errors import Refused
from market.foundation.text import Text, show_number
from market.foundation.time.local import HOUR, local_day
from market.register.models import Unit
from portal.pages.register.parts import needs_a_unit
from portal.pages.srad.what_if_form import WhatIfForm
from portal.pages.srad.wording import short
from portal.web.blocks import Action, Block, Facts, Figures, Note, Partial
from portal.web.charts import Chart, Line
from portal.web.forms import add_refusal
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Link, Number, Sorted, euros, megawatts
from settlement.metering.series import Kind
from settlement.srad import what_if as simulation
from settlement.srad.rules.what_if import Outcome
from settlement.srad.what_if import WhatIf

_CURVE = "curve"  # in the query: the past hours in place of the answer, since their chart is heavy


@page(Permission.VIEW)
def what_if(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    form = WhatIfForm.asked(request.GET, actor)
    answer: list[Block | None] = []
    if form.is_bound and form.is_valid():
        unit, auction = form.cleaned_data["unit"], form.cleaned_data["auction"]
        try:
            if _CURVE in request.GET:
                return _curve_screen(request, actor, unit, auction)
            answer = _answer(request, actor, unit, auction, simulation.what_if(actor=actor, **form.cleaned_data))
        except Refused as refusal:
            add_refusal(form, refusal)
    question = _not_yet(form) or Partial("srad/what_if_form.html", {"form": form, "answered": bool(answer)})
    lacks_data = form.has_error("unit") and not form.has_error("unit", "invalid_choice")
    send = [Action(_("Send files"), reverse("series:send"))] if lacks_data and actor.can(Permission.SEND_DATA) else []
    lead = _(
        "What each offer would earn and lose if your unit went on consuming as in its last eight weeks of data. "
        "Nothing is stored or sent."
    )
    return screen(request, _("What to offer"), [question, *answer], lead=lead, actions=send)


def _curve_screen(request: HttpRequest, actor: Actor, unit: Unit, auction: Auction) -> HttpResponseBase:
    found, question = simulation.past_used(actor=actor, unit=unit, auction=auction), request.GET.copy()
    del question[_CURVE]
    trail = [(_("What to offer"), f"{request.path}?{question.urlencode()}#answer")]
    return screen(request, f"{_('Past curve')} · {unit.code}", [_past(found)], trail=trail)


def _not_yet(form: WhatIfForm) -> Note | None:
    if not form.units.exists():
        words = _("This needs a unit with a week of telemetry or meter readings. Start by registering a unit.")
        return needs_a_unit(words)
    if not form.auctions.exists():
        return Note(_("No auction has been called yet. Offers can be compared once a call gives its calendar."))
    return None


def _answer(request: HttpRequest, actor: Actor, unit: Unit, auction: Auction, found: WhatIf) -> list[Block | None]:
    biddable = auctions.biddable_mw(auction, unit)
    may_bid = actor.can(Permission.TRADE) and auction.is_open and not auctions.why_not_eligible(auction, unit)
    bid = [Action(_("Go to the offer"), reverse("auctions:bid", args=[auction.pk, unit.pk]), True)] if may_bid else []
    lines = [
        Line(_("Pay"), [(row.mw, row.pay) for row in found.outcomes], colour="grey", dashed=True),
        Line(_("Net, before VAT"), [(row.mw, row.net) for row in found.outcomes]),
    ]
    return [
        Note("\n".join(map(str, _verdict(found, biddable))), "warning" if _is_risky(found) else "info", actions=bid),
        _landmarks(found, auction),
        Chart(_("Earnings for each offer"), lines, "MW", "€", marks=[(found.best.mw, _("Earns the most"))]),
        _offers(request, found, auction, biddable),
        _assumptions(found, auction, f"?{request.GET.urlencode()}&{_CURVE}="),
    ]


def _verdict(found: WhatIf, biddable: Decimal) -> Iterator[object]:
    best = found.best
    yield Text("Of these offers, {mw} MW earns the most: {net} €.", mw=short(best.mw), net=best.net)
    if best.short_hours:
        counts = {"short": show_number(best.short_hours), "all": show_number(found.service_hours)}
        yield Text("It falls short in {short} of the {all} service hours.", **counts)
    if _is_risky(found):
        yield _("A lasting shortfall is also a ground for disqualification (REG-9), and makes activations fail.")
    if best.mw > biddable:
        yield Text("In this call the unit is qualified to offer {mw} MW (AUC-2).", mw=short(biddable))
    if found.source is Kind.METER:
        yield _("Meter readings hide short dips, which telemetry will show: real charges may be higher.")


def _mostly_short(found: WhatIf, outcome: Outcome) -> bool:
    """REG-9 counts the hours with any shortfall, so it can bite well within the allowance."""
    return 2 * outcome.short_hours > found.service_hours


def _is_risky(found: WhatIf) -> bool:
    return found.best.runs_out_on is not None or _mostly_short(found, found.best)


def _landmarks(found: WhatIf, auction: Auction) -> Figures:
    def largest(rows: Iterator[Outcome]) -> Number:
        return megawatts(max((row.mw for row in rows), default=None))

    rows = [(_("Largest offer with no shortfall"), largest(row for row in found.outcomes if not row.unmet_mwh))]
    if auction.rule_set.allowance is not None:
        safe = largest(row for row in found.outcomes if not _mostly_short(found, row))
        lasting = largest(row for row in found.outcomes if not row.runs_out_on)
        rows += [
            (_("Largest offer met in half the hours (REG-9)"), safe),
            (_("Largest offer within the allowance"), lasting),
        ]
    return Figures([*rows, (_("Earns the most"), megawatts(found.best.mw))])


def _offers(request: HttpRequest, found: WhatIf, auction: Auction, biddable: Decimal) -> Listing:
    lasts = Sorted(_("It lasts"), date.max) if auction.rule_set.allowance is not None else None
    over = Column(_("Over the qualified power"), lambda row: row.mw > biddable)
    activations = [
        Column(_("Of the pay, for energy"), lambda row: euros(row.energy_pay)),
        Column(_("Cost of failing one activation"), lambda row: euros(row.failure)),
    ]
    columns = [
        Column(_("Power offered"), lambda row: megawatts(row.mw)),
        Column(_("Pay"), lambda row: euros(row.pay)),
        Column(_("Charges"), lambda row: euros(row.charges)),
        Column(_("Net, before VAT"), lambda row: euros(row.net)),
        Column(_("Unmet energy"), lambda row: Number(row.unmet_mwh, 3, "MWh")),
        Column(_("The allowance runs out on"), lambda row: row.runs_out_on or lasts),
        *(activations if found.activations else ()),
        *([over] if found.outcomes[-1].mw > biddable else ()),
    ]
    return Listing(request, "offers", found.outcomes, columns, _("Offers compared"), per_page=100)


def _assumptions(found: WhatIf, auction: Auction, curve_url: str) -> Facts:
    rules, outcomes = auction.rule_set, found.outcomes
    days = {"first": local_day(found.past_hours[0]), "last": local_day(found.past_hours[-1])}
    telemetry, meters = Text("Telemetry from {first} to {last}", **days), Text("Meters from {first} to {last}", **days)
    expected = Text(
        "{count}, of {hours} hours each, all obeyed (SET-4 to 7)", count=found.activations, hours=1 + rules.hours_held
    )
    every_step = outcomes[-1].mw - outcomes[0].mw == (len(outcomes) - 1) * rules.mw_step
    rows: list[tuple[object, object]] = [
        (_("Past curve"), Link(meters if found.source is Kind.METER else telemetry, curve_url)),
        (_("Service hours"), show_number(found.service_hours)),
        (_("Toll"), found.toll),
        (_("Activations"), expected if found.activations else _("Left out")),
        (_("How the curve is used"), _("Each service hour repeats a past hour of the same weekday and time.")),
        (_("Hours left out"), _("Those with a gap or an activation. In service, a gap is a shortfall (SET-2).")),
        (
            _("Offers compared"),
            Text("Every {step} MW", step=short(rules.mw_step))
            if every_step
            else _("Every step only near the best. Narrow the range to see others."),
        ),
    ]
    if rules.allowance is None:
        rows.append(
            (
                _("The allowance"),
                Text("These rules have no allowance: k is always {k} (SET-3).", k=rules.shortfall_factor),
            )
        )
    return Facts(rows, _("What this assumes"))


def _past(found: WhatIf) -> Chart:
    """Hours that no service hour repeats are gaps."""
    by_hour = dict(zip(found.past_hours, found.past_mw, strict=True))
    edges = sorted({*by_hour, *(hour + HOUR for hour in by_hour)})

    def points(which: int) -> list[tuple[datetime, Decimal | None]]:
        return [(hour, by_hour[hour][which] if hour in by_hour else None) for hour in edges]

    lines = [Line(_("Hourly mean"), points(0), "step"), Line(_("Lowest of the hour"), points(1), "step", "amber")]
    return Chart(_("The past hours used, at the meters"), lines, _("Hour"), "MW")
