"""The menu: about ten entries that fit the company and the role. Every other page is folded away."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from django.http import HttpRequest
from django.urls import reverse

from market.auctions.models import Award
from market.customers.queries import may_have_customers
from market.delivery.models import Transfer
from market.foundation.access import Actor, Permission
from market.foundation.queries import services_on
from market.foundation.services import Service
from market.register.models import Unit
from portal import areas
from portal.admin.site import site
from portal.web.navigation import MenuItem, Section

MOST = 10  # entries beside the home page; a menu of no more is shown whole
_STAFF = [
    "live:board",
    "admin:activations_dispatch_changelist",
    "admin:participants_company_changelist",
    "admin:register_unit_changelist",
    "admin:auctions_auction_changelist",
    "admin:metering_upload_changelist",
    "admin:runs_run_changelist",
    "admin:approvals_approval_changelist",
    "admin:payments_batch_changelist",
    "admin:claims_claim_changelist",
    "invoices:index",
    "admin:alerts_alert_changelist",
    "outages:calendar",
    "admin:allocation_allocation_changelist",
    "admin:payments_detailschange_changelist",
    "admin:invoices_billingsettings_changelist",
]


@dataclass
class Entry:
    label: object
    url: str
    current: bool = False
    main: bool = True  # in sight, and not folded away


def sections(request: HttpRequest, actor: Actor) -> list[tuple[Section, list[Entry], bool]]:
    """Each with its entries, and whether all of them are folded away."""
    on = services_on()
    items = [item for item in (*areas.menu(), *site.menu()) if _shown(item, actor)]
    items = sorted(
        (item for item in items if item.section.service in (None, *on)),
        key=lambda item: (item.section, item.position),
    )
    main = _main(actor, items)
    menu = [
        (section, [Entry(item.label, reverse(item.route), main=item.route in main) for item in group])
        for section, group in groupby(items, key=lambda item: item.section)
    ]
    _mark_current(request, [entry for _, entries in menu for entry in entries])
    return [(section, entries, not any(entry.main for entry in entries)) for section, entries in menu]


def _shown(item: MenuItem, actor: Actor) -> bool:
    if item.permission is None:
        return not actor.customer_id
    if item.route == "customers:index" and not may_have_customers(actor):
        return False
    return any(map(actor.can, (item.permission, *item.readers))) and (item.staff or not actor.is_staff)


def _main(actor: Actor, items: list[MenuItem]) -> list[str]:
    routes = [item.route for item in items]
    if len(routes) <= MOST:
        return routes
    if actor.is_staff:
        wanted = _STAFF
    elif actor.can(Permission.VIEW):
        wanted = list(_of_company(actor))
    else:
        wanted = [item.route for item in items if item.permission]
    return [route for route in dict.fromkeys(wanted) if route in routes][:MOST]


def _of_company(actor: Actor) -> Iterator[str]:
    """The most needed first."""
    company = actor.company_id
    services = set(Unit.objects.filter(company=company).order_by().values_list("service", flat=True).distinct())
    awarded = Service.SRAD in services and (
        Award.objects.filter(unit__company=company).exists()
        or Transfer.objects.filter(destination__company=company).exists()
    )
    earns, bids = awarded or bool(services - {Service.SRAD}), Service.SRAD in services or not services
    if actor.can(Permission.FINANCE) and not actor.can(Permission.TRADE):
        yield from ("settlements:index", "invoices:index", "invoices:billing", "allocation:index", "claims:index")
        yield from ("company:detail", "guide:guide")
        return
    for applies, routes in (
        (actor.can(Permission.ADMINISTER), ["company:detail"]),
        (Service.INTERRUPTIBILITY in services, ["interruptibility:index"]),
        (Service.RESERVES in services, ["reserves:bids"]),
        (earns, ["settlements:index"]),
        (awarded, ["customers:index"]),
        (bids, ["register:units", "auctions:index", "srad:what_if"]),
        (awarded, ["activations:overview", "outages:calendar"]),
        (earns, ["invoices:index"]),
        (bool(services), ["series:uploads"]),
        (awarded, ["live:index", "alerts:overview"]),
        (Service.INTERRUPTIBILITY in services, ["interruptibility:executions", "interruptibility:guarantees"]),
        (Service.RESERVES in services, ["reserves:activations", "reserves:units"]),
        (True, ["company:detail", "guide:guide"]),
    ):
        yield from routes if applies else ()


def _mark_current(request: HttpRequest, entries: list[Entry]) -> None:
    """The entry under which the page's address lies, or else the one at which its trail starts. It is in sight."""
    for path in (request.path, getattr(request, "trail_start", "")):
        if around := [entry for entry in entries if path.startswith(entry.url)]:
            entry = max(around, key=lambda entry: len(entry.url))
            entry.current = entry.main = True
            return
