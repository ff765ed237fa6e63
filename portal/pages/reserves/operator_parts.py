"""A gate, as the operator reviews it."""

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor
from market.reserves import queries
from market.reserves.models import BidRow, Gate
from market.reserves.product import Border, Direction
from portal.pages.reserves import parts
from portal.pages.reserves.activations import order_columns
from portal.web.blocks import Block, Facts, Note
from portal.web.listing import Column, Listing
from portal.web.values import Link, clock_time, megawatts


def gate_blocks(request: HttpRequest, actor: Actor, gate: Gate) -> list[Block | None]:
    facts = [
        *parts.gate_times(gate),
        (_("Cleared by"), _("A platform") if gate.terms.uses_platform else _("This portal (RR-4)")),
    ]
    quarter = Column(_("Quarter-hour"), lambda row: clock_time(row.start))
    no_need = _("No need has been entered, so nothing will be activated for balancing.")
    orders = queries.orders(actor).filter(gate=gate).prefetch_related("activations__bid", "activations__cuts")
    links = gate.interconnections.all()
    late = _("The final programme was not complete in time, so no bids were sent (RR-3).")
    return [
        Note(gate.lapse_reason, "bad") if gate.lapse_reason else None,
        Note(late, "warning") if gate.late_programmes else None,
        Facts(facts),
        Listing(request, "needs", gate.quarters.all(), parts.need_columns(quarter), _("Needs and prices"), no_need),
        Listing(request, "links", links, [quarter, *link_columns()], _("Interconnections")) if links else None,
        Listing(request, "orders", orders, order_columns(), _("RR activations")) if orders else None,
        _bids(request, gate),
    ]


def link_columns() -> list[Column]:
    return [
        Column(_("Interconnection"), lambda row: Border(row.border).label),
        Column(_("Import capacity (MW)"), lambda row: megawatts(row.import_mw)),
        Column(_("Export capacity (MW)"), lambda row: megawatts(row.export_mw)),
        Column(_("Flow control (MW)"), lambda row: megawatts(row.control_mw or None)),
        Column(_("Direction in Spain"), lambda row: Direction(row.control_direction).label if row.control_mw else None),
        Column(_("Net export"), lambda row: megawatts(row.exported_mw or None)),
        Column(_("Price abroad"), lambda row: parts.price(row.price_abroad)),
        Column(_("Reason"), "justification"),
    ]


def unit_column() -> Column:
    def link(row: BidRow) -> Link:
        return Link(row.offer.provider.unit.code, reverse("reserves:offer", args=[row.offer_id]))

    return Column(_("Unit"), link, "offer__provider__unit__code")


def _bids(request: HttpRequest, gate: Gate) -> Block:
    if gate.hour in queries.sealed_hours():
        return Note(_("Bids are sealed until the gate closes."))
    standing = queries.standing_bids(gate).prefetch_related("activations")
    rows = sorted(standing, key=lambda row: (row.start, row.direction != Direction.UP, row.is_readable and row.price))
    columns = [unit_column(), *parts.bid_columns(), *(parts.outcome_columns() if gate.state != Gate.State.OPEN else [])]
    return Listing(request, "bids", rows, columns, _("Bids"), _("No unit has bid for this hour."))
