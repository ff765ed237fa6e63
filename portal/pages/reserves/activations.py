from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.time import clock
from market.reserves import documents, queries
from market.reserves.models import Order
from market.reserves.product import HOURS_A_QUARTER, ZERO, Direction, grouped
from portal.pages.reserves import parts
from portal.web.blocks import Action, Facts, Note
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Badge, Link, Number, clock_time, megawatts


def order_columns() -> list[Column]:
    """The rows need `activations__bid` and `activations__cuts` prefetched."""
    return [
        Column(_("Hour of delivery"), lambda order: parts.hour_link(order.gate, order.path), "gate__hour"),
        Column(_("Unit"), "provider.unit.code", "provider__unit__code"),
        Column(_("Upward"), lambda order: _energy(order, Direction.UP)),
        Column(_("Downward"), lambda order: _energy(order, Direction.DOWN)),
        Column(_("Alert"), _alert),
    ]


@page(Permission.VIEW)
def overview(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    rows = queries.orders(actor).prefetch_related("activations__bid", "activations__cuts")
    empty = _("No bid of yours has been activated. When one is, you get an alert to acknowledge.")
    listing = Listing(request, "orders", rows, order_columns(), empty=empty, search=["provider__unit__code"])
    lead = _("The energy that the operator has ordered from your bids. It is settled with the monthly close (RR-5).")
    return screen(request, _("RR activations"), [listing], lead=lead)


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    order = get_or_not_found(queries.orders(actor), pk=pk)
    rows = list(order.activations.select_related("bid__validation").prefetch_related("cuts"))
    quarters = [
        (
            start,
            group[0].bid.validation.programme_mw or ZERO,
            sum((a.ordered_mw * Direction(a.bid.direction).sign for a in group), ZERO),
        )
        for start, group in grouped(rows, lambda activation: activation.bid.start).items()
    ]
    targets = [
        Column(_("Quarter-hour"), lambda row: clock_time(row[0])),
        Column(_("Programme"), lambda row: megawatts(row[1])),
        Column(_("Change ordered"), lambda row: megawatts(row[2])),
        Column(_("Net power to hold"), lambda row: megawatts(row[1] + row[2])),
    ]
    taken = [
        Column(_("Quarter-hour"), lambda row: clock_time(row.bid.start)),
        Column(_("Reference"), "bid.reference"),
        Column(_("Direction"), lambda row: parts.direction_of(row.bid)),
        Column(_("Purpose"), lambda row: parts.purpose(row.border)),
        Column(_("Power activated"), lambda row: megawatts(row.mw)),
        Column(_("Bid price"), lambda row: parts.price(row.bid.price)),
        Column(_("Marginal price"), lambda row: parts.price(row.marginal_price)),
        Column(_("Price applied (RR-5)"), lambda row: parts.price(row.price)),
    ]
    cut = None
    if any(row.ordered_mw != row.mw for row in rows):
        taken.insert(5, Column(_("Left by the unavailability"), lambda row: megawatts(row.ordered_mw)))
        said = _(
            "An unavailability declared after validation has cut this order. The part cut is neither paid nor "
            "charged. It comes back if the unavailability is cancelled before its quarter-hour begins."
        )
        cut = Note(said, "warning")
    facts = [
        (_("Ordered"), order.issued_at.replace(microsecond=0)),
        (_("Alert"), _alert(order)),
        (_("Bids"), Link(_("All of this hour"), reverse("reserves:offer", args=[rows[0].bid.offer_id]))),
    ]
    actions = [Action(_("Activation document (XML)"), reverse("reserves:activation_document", args=[pk]))]
    if order.alert and not order.alert.acknowledged_at and clock.now() < order.alert.expires_at:
        actions.append(Action(_("Open the alert"), reverse("alerts:detail", args=[order.alert_id]), primary=True))
    return screen(
        request,
        str(order),
        [
            cut,
            Facts(facts),
            Listing(request, "targets", quarters, targets, _("What to deliver")),
            Listing(request, "taken", rows, taken, _("Bids activated")),
        ],
        lead=_("Powers are net injection, so consumption is negative. Energy not delivered is charged (RR-5)."),
        actions=actions,
        trail=[(_("RR activations"), reverse("reserves:activations"))],
    )


@page(Permission.VIEW)
def document(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    order = get_or_not_found(queries.orders(actor), pk=pk)
    return download(
        f"activation-{order.provider}-{order.gate.hour:%Y%m%dT%H%MZ}.xml", documents.activation_document(order)
    )


def _energy(order: Order, direction: Direction) -> Number:
    mw = sum((one.ordered_mw for one in order.activations.all() if one.bid.direction == direction), Decimal(0))
    return Number(mw * HOURS_A_QUARTER or None, 3, "MWh")


def _alert(order: Order) -> Link | Badge:
    confirmed = order.alert and order.alert.acknowledged_at
    badge = Badge(_("Receipt confirmed"), "good") if confirmed else Badge(_("Receipt not confirmed"), "warning")
    return Link(badge, reverse("alerts:detail", args=[order.alert_id])) if order.alert_id else badge
