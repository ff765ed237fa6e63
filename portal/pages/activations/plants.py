"""An activation's linked generation and storage: the departures reported, and what their telemetry shows."""

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.activations.models import Activation, Departure
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from portal.web.blocks import Action, Block, Note
from portal.web.listing import Column, Listing
from portal.web.values import Badge, Number, megawatts, who
from settlement.disqualification import departures
from settlement.disqualification.departure_rules import Quarter


def blocks(request: HttpRequest, actor: Actor, row: Activation) -> list[Block]:
    compared, reported = departures.compared(row), list(row.departures.all())
    if not compared and not reported:
        return []
    found: list[Block] = [_reported(request, actor, row, reported, [plant.name for plant in compared])]
    if quarters := [(plant.name, quarter) for plant, own in compared.items() for quarter in own]:
        found.append(_measured(request, quarters))
    if row.end <= clock.now() and (unheard := [plant.name for plant, own in compared.items() if not own]):
        said = Text("Not checked, since no telemetry has come under their names: {names}.", names="; ".join(unheard))
        found.append(Note(said, "neutral"))
    return found


def _reported(request: HttpRequest, actor: Actor, row: Activation, rows: list[Departure], names: list[str]) -> Listing:
    columns = [
        Column(_("Generation or storage"), "installation"),
        Column(_("MW off its programme"), lambda one: megawatts(one.mw)),
        Column(_("What happened"), lambda one: one.measured or one.note),
        Column(_("Who"), lambda one: who(one.reported_by)),
        Column(_("When"), "reported_at"),
    ]
    may = (actor.can(Permission.TRADE) or actor.can(Permission.DISPATCH)) and row.start <= clock.now()
    actions = [Action(_("Report a departure"), reverse("activations:departure", args=[row.pk]))] if may else []
    empty = Text(
        "These must keep their programme (ACT-4): {names}. No departure has been reported.", names="; ".join(names)
    )
    return Listing(request, "departures", rows, columns, _("Linked generation and storage"), empty, actions=actions)


def _measured(request: HttpRequest, quarters: list[tuple[str, Quarter]]) -> Listing:
    columns = [
        Column(_("Generation or storage"), lambda pair: pair[0]),
        Column(_("Quarter-hour"), lambda pair: pair[1].start),
        Column(_("Expected power"), lambda pair: Number(pair[1].expected_mw, 3, "MW")),
        Column(_("Taken from"), lambda pair: _("Programme") if pair[1].by_programme else _("Power before the order")),
        Column(_("Measured power"), lambda pair: Number(pair[1].measured_mw, 3, "MW")),
        Column(_("Status"), lambda pair: _verdict(pair[1])),
    ]
    return Listing(request, "plants", quarters, columns, _("Linked plants against their telemetry"))


def _verdict(quarter: Quarter) -> Badge:
    if quarter.lost_mw is None:
        return Badge(_("Cannot be checked"), "warning")
    return Badge(_("Left its programme"), "bad") if quarter.departs else Badge(_("Kept its programme"), "good")
