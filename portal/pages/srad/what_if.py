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
from market.foundation.numbers import plain, rounded
from market.foundation.text import Text, show_number
from market.foundation.time.local import HOUR, local_day
from market.register.models import Unit
from portal.pages.register.parts import needs_a_unit
from portal.pages.srad.what_if_form import WhatIfForm
from portal.pages.srad.wording import short
from portal.web.blocks import Action, Answer, Block, Facts, Figures, Fold, Note, Partial
from portal.web.charts import Chart, Line
from portal.web.forms import add_refusal
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Link, Number, Sorted, euros, megawatts, sentence, whole_euros
from settlement.metering.series import Kind
from settlement.srad import what_if as simulation
from settlement.srad.rules import advice
from settlement.srad.what_if import WhatIf

_CURVE = "curve"  # in the query: the past hours in place of the answer, since their chart is heavy


@page(Permission.VIEW)
def what_if(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    form, title = WhatIfForm.asked(request.GET, actor), _("What to offer")
    if not_yet := _not_yet(form):
        return screen(request, title, [not_yet])
    above: list[Block | None] = []
    below = None
    if question := form.question():
        unit, auction = question["unit"], question["auction"]
        try:
            if _CURVE in request.GET:
                return _curve_screen(request, actor, unit, auction)
            found = simulation.what_if(actor=actor, **question)
        except Refused as refusal:
            above = [_refused(actor, form, refusal)]
        else:
            above = [_answer(actor, unit, auction, question["price"], found), _chart(found)]
            below = _workings(request, found, unit, auction)
    lead = _("If your unit went on consuming as in its last eight weeks of data. Nothing is stored or sent.")
    return screen(request, title, [*above, Partial("srad/what_if_form.html", {"form": form}), below], lead=lead)


def _refused(actor: Actor, form: WhatIfForm, refusal: Refused) -> Note | None:
    """A want of data is no fault of what was typed."""
    problem = refusal.problems[0]
    if form.is_bound and problem.field != "unit":
        add_refusal(form, refusal)
        return None
    send = [Action(_("Send files"), reverse("series:send"), True)] if actor.can(Permission.SEND_DATA) else []
    return Note(problem.message, "warning", actions=send)


def _curve_screen(request: HttpRequest, actor: Actor, unit: Unit, auction: Auction) -> HttpResponseBase:
    found, question = simulation.past_used(actor=actor, unit=unit, auction=auction), request.GET.copy()
    del question[_CURVE]
    trail = [(_("What to offer"), f"{request.path}?{question.urlencode()}")]
    return screen(request, f"{_('Past curve')} · {unit.code}", [_past(found)], trail=trail)


def _not_yet(form: WhatIfForm) -> Note | None:
    if not form.units.exists():
        words = _("This needs a unit with a week of telemetry or meter readings. Start by registering a unit.")
        return needs_a_unit(words)
    if not form.auctions.exists():
        return Note(_("No auction has been called yet. Offers can be compared once a call gives its calendar."))
    return None


def _answer(actor: Actor, unit: Unit, auction: Auction, price: Decimal, found: WhatIf) -> Answer:
    safe, best = found.advice.recommended, found.best
    figures = [(_("Recommended"), megawatts(safe.mw if safe else None)), (_("Earns the most"), megawatts(best.mw))]
    details = [*_the_best(found, auction, auctions.biddable_mw(auction, unit)), *_caveats(found)]
    if safe is None:
        said = _("On this curve, even the smallest offer of {unit} risks dearer shortfalls or disqualification.")
        return Answer(sentence(said, unit=unit.code), details, "warning", figures=figures)
    said = _("Offer {mw} with {unit}: about {net} over the delivery, at {price}.")
    why = _("It keeps a fifth of the allowance in hand, and gives no ground for disqualification.")
    may_bid = actor.can(Permission.TRADE) and auction.is_open and not auctions.why_not_eligible(auction, unit)
    editor = f"{reverse('auctions:bid', args=[auction.pk, unit.pk])}?mw={plain(safe.mw)}"
    return Answer(
        sentence(said, mw=megawatts(safe.mw), unit=unit.code, net=whole_euros(safe.net), price=euros(price)),
        [why if safe.unmet_mwh else _("It is never short."), *details],
        "good",
        [Action(_("Go to the offer"), editor, True)] if may_bid else [],
        figures,
    )


def _the_best(found: WhatIf, auction: Auction, biddable: Decimal) -> Iterator[str]:
    """The offer that earns the most, with its risk, unless it is the one recommended."""
    best = found.best
    if best == found.advice.recommended:
        return
    said = [Text("Of these offers, {mw} MW earns the most: {net} €.", mw=short(best.mw), net=rounded(best.net, 0))]
    if best.short_hours:
        counts = {"short": show_number(best.short_hours), "all": show_number(found.service_hours)}
        said.append(Text("It falls short in {short} of the {all} service hours.", **counts))
    if best.runs_out_on:
        k = auction.rule_set.shortfall_factor
        said.append(Text("From {day} each shortfall would cost {k} times its price.", day=best.runs_out_on, k=k))
    if best.lasting_shortfall:
        said.append(Text("So lasting a shortfall is a ground for disqualification."))
    elif advice.risks_disqualification(best):
        failed = best.failed_activations
        said.append(Text("It would fail {count} activations, a ground for disqualification.", count=failed))
    if best.mw > biddable:
        said.append(Text("In this call the unit is qualified to offer {mw} MW.", mw=short(biddable)))
    yield " ".join(map(str, said))


def _caveats(found: WhatIf) -> Iterator[str]:
    if found.source is Kind.METER:
        yield _("Meter readings hide short dips, which telemetry will show: real charges may be higher.")
    if found.counts_unaccepted:
        yield _("Your files that await the operator are counted here.")


def _chart(found: WhatIf) -> Chart:
    lines = [
        Line(_("Pay"), [(row.mw, row.pay) for row in found.outcomes], colour="grey", dashed=True),
        Line(_("Net, before VAT"), [(row.mw, row.net) for row in found.outcomes]),
    ]
    safe = found.advice.recommended
    in_range = safe and found.outcomes[0].mw <= safe.mw <= found.outcomes[-1].mw
    marked = (safe.mw, _("Recommended")) if safe and in_range else (found.best.mw, _("Earns the most"))
    return Chart(_("Earnings for each offer"), lines, "MW", "€", marks=[marked], places=0)


def _workings(request: HttpRequest, found: WhatIf, unit: Unit, auction: Auction) -> Fold:
    limits = [
        (_("Largest offer with no shortfall"), megawatts(found.advice.never_short_mw)),
        (_("Largest offer with no ground for disqualification"), megawatts(found.advice.free_of_grounds_mw)),
    ]
    if auction.rule_set.allowance is not None:
        limits.append((_("Largest offer within the allowance"), megawatts(found.advice.within_allowance_mw)))
    offers = _offers(request, found, auction, auctions.biddable_mw(auction, unit))
    return Fold([Figures(limits), _assumptions(found, auction, f"?{request.GET.urlencode()}&{_CURVE}="), offers])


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
