"""A company's bids by hour, and what became of them."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from django.db.models import Prefetch
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import iso
from market.register.models import Unit
from market.reserves import queries
from market.reserves.models import BidRow, Gate, Offer
from market.reserves.operations import bidding
from market.reserves.product import grouped
from market.reserves.validation import Outcome
from portal.pages.reserves import parts
from portal.pages.reserves.grid import grid_url
from portal.pages.reserves.receipts import receipts_listing
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.listing import Column, Filter, Listing
from portal.web.screens import bound, form_screen, page, screen
from portal.web.values import Badge, Link, clock_time


@page(Permission.VIEW)
def overview(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    terms = queries.terms()
    lead = _(
        "Bids for each hour open at %(opens)s:00 the day before, and close %(closes)s minutes ahead. "
        "Results come at least %(results)s minutes ahead (RR-1)."
    ) % {"opens": terms.opening_hour, "closes": terms.close_minutes, "results": terms.results_minutes}
    qualified = queries.providers(actor).filter(unit__state=Unit.State.QUALIFIED).exists()
    first = Note(
        _("Only qualified units can bid. Apply for one first."),
        actions=[Action(_("RR units"), reverse("reserves:units"))],
    )
    actions = [
        Action(_("Enter RR bids"), reverse("reserves:choose"), primary=True),
        Action(_("Upload RR bids"), reverse("reserves:upload")),
    ]
    tables = [_offers(request, actor), receipts_listing(request, actor)]
    blocks: Sequence[Block] = (
        tables if qualified else [first, *(table for table in tables if table.cells or table.narrowed)]
    )
    return screen(
        request, _("RR bids"), blocks, lead=lead, actions=actions if qualified and actor.can(Permission.TRADE) else ()
    )


@page(Permission.VIEW)
def offer(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.offer_versions(actor), pk=pk)
    gate, bids = row.gate, queries.bids(actor).filter(offer=row).prefetch_related("activations")
    facts = [
        (_("Receipt"), Link(str(row.submission), reverse("reserves:receipt", args=[row.submission_id]))),
        *parts.gate_times(gate),
    ]
    columns = parts.bid_columns() + (
        parts.outcome_columns() if gate.state != Gate.State.OPEN and not row.replaced else []
    )
    blocks = [
        Note(_("This hour had no result, so nothing was activated."), "warning") if gate.lapse_reason else None,
        Facts(facts),
        Listing(request, "bids", bids, columns, _("Bids"), _("The bids for this hour were withdrawn.")),
        _reasons(request, bids),
        _prices(request, gate),
    ]
    actions = [Action(_("See the activation"), o.path, True) for o in gate.orders.filter(provider=row.provider_id)]
    if actor.can(Permission.TRADE) and not row.replaced and clock.now() < gate.terms.times(gate.hour).closes_at:
        actions.append(Action(_("Change the bids"), grid_url(row.provider_id, iso(gate.hour)), primary=True))
        actions += (
            [Action(_("Withdraw the bids"), reverse("reserves:withdraw", args=[pk]), danger=True)] if bids else []
        )
    badge = Badge(_("Replaced by later bids")) if row.replaced else parts.gate_badge(gate)
    lead = _("What was bid for this hour, what passed validation, and what was activated.")
    return screen(
        request, f"{row.provider} · {gate}", blocks, lead=lead, badge=badge, actions=actions, trail=parts.bids_trail()
    )


@page(Permission.TRADE, needs=Service.RESERVES)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.offers(actor), pk=pk)

    def submit(data: dict[str, Any]) -> str:
        submission = bidding.withdraw_bids(actor=actor, provider=row.provider, hour=row.gate.hour)
        return reverse("reserves:receipt", args=[submission.pk])

    title, back = _("Withdraw the bids"), reverse("reserves:offer", args=[pk])
    lead = _("%(unit)s will have no bids for %(hour)s.") % {"unit": row.provider, "hour": row.gate}
    trail = [*parts.bids_trail(), (f"{row.provider} · {row.gate}", back)]
    return form_screen(
        request, title, bound(request), submit, button=title, danger=True, lead=lead, cancel=back, trail=trail
    )


def _offers(request: HttpRequest, actor: Actor) -> Listing:
    def count(outcome: Outcome, row: Offer) -> int | None:
        if row.gate.state == Gate.State.OPEN:
            return None
        return sum(bid.validation.outcome == outcome for bid in row.bids.all())

    bids = Prefetch("bids", BidRow.objects.select_related("validation").only("offer", "validation__outcome"))
    rows = queries.offers(actor).filter(queries.HAS_BIDS).prefetch_related(bids).order_by("-gate__hour", "pk")
    columns = [
        Column(
            _("Hour of delivery"),
            lambda row: parts.hour_link(row.gate, reverse("reserves:offer", args=[row.pk])),
            "gate__hour",
        ),
        Column(_("Unit"), "provider.unit.code", "provider__unit__code"),
        Column(_("Status"), lambda row: parts.gate_badge(row.gate), "gate__state"),
        Column(_("Bids"), lambda row: len(row.bids.all())),
        *(Column(outcome.label, partial(count, outcome)) for outcome in Outcome),
    ]
    empty = _("No bids yet. Enter them in the grid, or upload a file.")
    filters = [Filter(_("Status"), "gate__state", dict(Gate.State.choices))]
    return Listing(
        request, "offers", rows, columns, _("Bids by hour"), empty, ["provider__unit__code"], filters, per_page=24
    )


def _reasons(request: HttpRequest, bids: Any) -> Block | None:
    held = [row for row in bids if hasattr(row, "validation") and row.validation.reason]
    alike = list(grouped(held, lambda row: (row.reference, str(row.validation.reason))).values())
    columns = [
        Column(_("Reference"), lambda rows: rows[0].reference),
        Column(_("Quarter-hour"), lambda rows: ", ".join(clock_time(row.start) for row in rows)),
        Column(_("Reason"), lambda rows: rows[0].validation.reason),
    ]
    return Listing(request, "reasons", alike, columns, _("Why some bids did not pass whole")) if alike else None


def _prices(request: HttpRequest, gate: Gate) -> Block | None:
    if gate.state != Gate.State.CLEARED:
        return None
    prices = [(clock_time(quarter.start), parts.price(quarter.price)) for quarter in gate.quarters.all()]
    return Facts(prices, _("Marginal prices (RR-4)"))
