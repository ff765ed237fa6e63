"""What anyone may read (ACT-5)."""

from datetime import datetime
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.text import Text
from market.foundation.time import clock
from portal.pages.activations.parts import Kind
from portal.web.blocks import Block, Note
from portal.web.listing import Column, Listing
from portal.web.months import asked_month, month_links
from portal.web.screens import screen
from portal.web.values import Badge, Number, megawatts, month_name
from settlement.disclosure import public


def results(request: HttpRequest) -> HttpResponseBase:
    month = asked_month(request, public.latest_day() or clock.today())
    found = public.results(month)
    none = [Note(_("SRAD was not activated in this month."))]
    return screen(
        request,
        Text("SRAD activations in {month}", month=month_name(month)),
        _tables(request, found) if found.orders else none,
        lead=_("Power as it starts, energy and price as each quarter ends, and who gave it once its embargo is over."),
        actions=month_links(month),
    )


def _tables(request: HttpRequest, found: public.Results) -> list[Block]:
    orders = [
        Column(_("Start"), "start"),
        Column(_("End"), "end"),
        Column(_("Power activated"), lambda one: megawatts(one.mw)),
        Column(
            _("Remarks"),
            lambda one: Kind.VOID.label if one.voided else Kind.END_EARLY.label if one.ended_early else None,
        ),
    ]
    figures = [
        Column(_("Energy activated (MWh)"), lambda one: Number(one.energy_mwh, 3)),
        Column(_("Price (€/MWh)"), lambda one: Number(one.price, 2)),
        Column(_("Status"), _status),
    ]
    quarter, day = _("Quarter-hour"), _("Day")
    by_participant = [Column(day, lambda one: one.key[0]), Column(_("Participant"), lambda one: one.key[1])]
    by_unit = [Column(quarter, lambda one: one.key[0]), by_participant[1], Column(_("Unit"), lambda one: one.key[2])]
    return [
        Listing(request, "orders", found.orders, orders, _("Power activated")),
        Listing(
            request, "days", found.days, [Column(day, "key"), *figures], _("By day"), _("Published when the day ends.")
        ),
        Listing(
            request,
            "quarters",
            found.quarters,
            [Column(quarter, "key"), *figures],
            _("By quarter-hour"),
            _("Published as each quarter ends."),
            per_page=24,
        ),
        Listing(
            request,
            "participants",
            found.participants,
            [*by_participant, *figures],
            _("By participant"),
            _("Published one month after the day (ACT-5)."),
        ),
        *_embargo(found.more_participants_at),
        Listing(
            request,
            "units",
            found.units,
            [*by_unit, *figures],
            _("By programming unit"),
            _("Published 90 days after the day (ACT-5)."),
            per_page=24,
        ),
        *_embargo(found.more_units_at),
    ]


def _status(total: public.Total[Any]) -> Badge:
    if total.provisional:
        return Badge(_("Awaiting programmes"), "warning")
    return Badge(_("Awaiting prices"), "warning") if total.price is None else Badge(_("Data complete"), "good")


def _embargo(until: datetime | None) -> list[Block]:
    return (
        [Note(Text("The table above has rows under embargo. The next appear on {moment}.", moment=until))]
        if until
        else []
    )
