"""The dispatcher's live board."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext as _

from market.activations import rotation
from market.activations.models import Dispatch
from market.foundation.access import Actor, Permission
from market.foundation.errors import Refused
from market.foundation.text import Text, joined
from market.foundation.time import clock
from portal.pages.live import order, parts
from portal.web.blocks import Action, Answer, Block, Note
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Tone, megawatts
from settlement.control_room import board as dispatch_board
from settlement.control_room import rules
from settlement.control_room.board import Row, Summary


@page(Permission.DISPATCH, Permission.OVERSEE)
def board(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    rows = dispatch_board.board(actor, rules.RECENT)
    summary = Summary.of(rows)
    activate = Action(_("Activate SRAD"), reverse("admin:activations_dispatch_activate"), primary=True)
    nothing = Note(_("No unit holds an award now. Each appears here from the first day of its delivery."))
    return screen(
        request,
        _("Control room"),
        [*_answers(rows, summary), _chart(rows, summary), _table(request, rows)] if summary else [nothing],
        actions=[activate if rows and actor.can(Permission.DISPATCH) else None],
        refresh=parts.REFRESH_SECONDS,
    )


def _answers(rows: Sequence[Row], summary: Summary) -> list[Block]:
    """While an order lasts, it comes before what another would get."""
    said, tone = findings(summary)
    if orders := list(_orders()):
        return [*orders, Note(joined(said), tone)]
    figures = [
        (_("Consumption now"), parts.power(sum((row.live.mw or Decimal(0) for row in rows), Decimal(0)))),
        (_("Units that can be called"), f"{sum(row.place is not None for row in rows)} / {len(rows)}"),
        (_("Silent links"), summary.silent_links),
    ]
    return [Answer(said[0], said[1:], tone, figures=figures)]


def findings(summary: Summary) -> tuple[list[Text], Tone]:
    """What an order would get, and then whatever is amiss."""
    figures = {"mw": parts.tenths(summary.would_give_mw), "award": parts.tenths(summary.awarded_mw)}
    try:
        rotation.timing(clock.now())
    except Refused as refusal:
        ready = Text("The units could cut {mw} MW of the {award} MW awarded.", **figures)
        said = [ready, refusal.problems[0].message]
    else:
        said = [Text("An order now would get {mw} MW of the {award} MW awarded.", **figures)]
    silent, short = summary.silent, summary.short
    said += [Text("Silent: {codes}.", codes=_some(silent))] if silent else []
    said += [Text("Under their award: {codes}.", codes=_some(short))] if short else []
    return said, "bad" if silent else "warning" if short else "good" if summary.would_give_mw else "neutral"


def _some(codes: list[str], most: int = 6) -> object:
    named = ", ".join(codes[:most])
    return named if len(codes) <= most else Text("{codes} and {count} more", codes=named, count=len(codes) - most)


def _orders() -> Iterator[Block]:
    going_on = Dispatch.objects.filter(activations__end__gt=clock.now(), activations__withdrawn=False).distinct()
    for one in going_on:
        follow = Action(_("Follow the order"), reverse("admin:activations_dispatch_change", args=[one.pk]))
        if told := order.answer(order.progress_of(one), [follow]):
            yield told


def _chart(rows: Sequence[Row], summary: Summary) -> Chart:
    curve = rules.added([rules.up_to(row.live.recent, row.live.award_mw) for row in rows]).curve()
    awarded = [(at, summary.awarded_mw) for at, _mw in (*curve[:1], *curve[-1:])]
    lines = [
        Line(_("Consumption at busbars"), rules.added([row.live.recent for row in rows]).curve(), colour="grey"),
        Line(_("Award covered by consumption"), curve),
        Line(_("Power awarded"), awarded, "step", "amber", dashed=True),
    ]
    return Chart(_("The last half hour"), lines, _("Time"), "MW")


def _table(request: HttpRequest, rows: Sequence[Row]) -> Listing:
    def unit(row: Row) -> object:
        return format_html('{} <span class="muted">{}</span>', parts.link(row.live.unit), row.live.unit.company)

    columns = [
        Column(_("Unit"), unit),
        Column(_("Turn"), "place"),
        Column(_("Status"), lambda row: parts.badge(row.live)),
        Column(_("Award"), lambda row: megawatts(row.live.award_mw)),
        Column(_("Consumption now"), lambda row: parts.power(row.live.mw)),
        Column(_("An order would get"), lambda row: parts.power(row.would_give_mw)),
        Column(_("Age of the last sample"), lambda row: parts.age(row.live.last_at)),
        *([Column(_("Outages and remarks"), _remarks)] if any(map(_remarks, rows)) else []),
    ]
    return Listing(request, "units", rows, columns, _("Units, in the order of their turn"), per_page=200)


def _remarks(row: Row) -> str:
    outages = [
        Text("Outage of {mw} MW from {start} to {end}.", mw=parts.tenths(one.mw), start=one.start, end=one.end)
        for one in row.outages
    ]
    return " ".join(map(str, [*outages, *([] if row.place else [row.turn.remark])]))
