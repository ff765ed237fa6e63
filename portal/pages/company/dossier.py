"""A company's page in the admin: who it is, whom to call, what it has won and what it is owed."""

from collections.abc import Callable

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.alerts import queries as alerts
from market.auctions.announcements import admin_path
from market.delivery import queries as delivery
from market.foundation.access import Actor, Permission
from market.foundation.services import Service
from market.foundation.time.local import DAY, local_day
from market.interruptibility.models import Award, Season
from market.participants.models import Company, User
from market.participants.queries import open_invitations, seats, with_several_seats
from market.register.models import Unit
from portal.pages.alerts.parts import contacts_listing
from portal.pages.auctions.parts import price
from portal.pages.company.parts import company_facts, invitation_status, people_listing, suspension
from portal.pages.invoices.account import figures, next_payment
from portal.pages.invoices.parts import invoice_columns
from portal.web.blocks import Action, Block, Facts
from portal.web.listing import Column, Listing
from portal.web.values import Link, euros, megawatts
from settlement.payments import account
from settlement.payments import queries as payments


def blocks(request: HttpRequest, actor: Actor, company: Company, person: Callable[[User], str]) -> list[Block | None]:
    """`person` gives the address of a person's page."""
    people, units = people_listing(request, company.users.all(), person), list(company.units.all())
    if with_several_seats(company.users.all()) and any(map(other_companies, company.users.all())):
        people.columns = [*people.columns, Column(_("Also acts for"), other_companies)]
    if company.state != Company.State.ADMITTED:
        return [company_facts(company), people]
    if company.kind == Company.Kind.DISTRIBUTOR:
        return [company_facts(company), people, _invitations(request, company)]
    invoices = payments.invoices(actor).filter(company=company).order_by("-id")
    return [
        suspension(company),
        company_facts(company),
        _balance(actor, company),
        people,
        _invitations(request, company),
        contacts_listing(request, alerts.contacts(actor).filter(company=company), None),
        _units(request, units),
        _awards(request, units),
        _interruptibility_awards(request, company),
        Listing(request, "invoices", invoices, invoice_columns(), _("Invoices"), _("It has no invoice."), per_page=12),
    ]


def other_companies(user: User) -> str:
    """For the operator alone, who may want to know that one person reads the bids of two companies."""
    return ", ".join(str(seat.company) for seat in seats(user.email) if seat.company and seat != user)


def _balance(actor: Actor, company: Company) -> Facts:
    held = account.of(company)
    rows: list[tuple[object, object]] = [
        *figures(held),
        (_("What comes next"), next_payment(held)),
        *([(_("Payments are on hold"), held.hold)] if held.hold else []),
    ]
    movements = Action(_("See the account"), f"{reverse('admin:payments_batch_accounts')}?company={company.pk}")
    return Facts(rows, _("Account with the operator"), [movements] if actor.can(Permission.BILL) else [])


def _invitations(request: HttpRequest, company: Company) -> Listing | None:
    columns = [
        Column(_("Email"), "email"),
        Column(_("Role"), "get_role_display"),
        Column(_("Sent by"), "sent_by"),
        Column(_("Status"), invitation_status),
        Column(_("Expires"), "expires_at"),
    ]
    rows = list(open_invitations().filter(company=company))
    return Listing(request, "invitations", rows, columns, _("Open invitations")) if rows else None


def _unit_link(unit: Unit) -> Link:
    screen = {Service.INTERRUPTIBILITY: "interruptibility_provider", Service.RESERVES: "reserves_provider"}
    if unit.service == Service.SRAD:
        return Link(unit.code, reverse("admin:register_unit_change", args=[unit.pk]))
    return Link(unit.code, f"{reverse(f'admin:{screen[Service(unit.service)]}_changelist')}?q={unit.code}")


def _units(request: HttpRequest, units: list[Unit]) -> Listing | None:
    columns = [
        Column(_("Unit"), _unit_link),
        Column(_("Service"), lambda unit: Service(unit.service).label),
        Column(_("Status"), "get_state_display"),
    ]
    return Listing(request, "units", units, columns, _("Units")) if units else None


def _awards(request: HttpRequest, units: list[Unit]) -> Listing:
    """As they stand after transfers and exits."""
    held = delivery.holdings(delivery.BEGINNING, delivery.FOREVER, [unit.pk for unit in units])
    columns = [
        Column(_("Auction"), lambda row: Link(row.auction.name, admin_path(row.auction))),
        Column(_("Unit"), lambda row: _unit_link(row.unit)),
        Column(_("First day"), lambda row: local_day(row.start)),
        Column(_("Last day"), lambda row: local_day(row.end) - DAY),
        Column(_("Awarded power"), lambda row: megawatts(row.mw)),
        Column(_("Marginal price"), lambda row: price(row.price)),
    ]
    rows = sorted(held, key=lambda row: row.start, reverse=True)
    return Listing(request, "awards", rows, columns, _("SRAD awards"), _("It has no SRAD award."))


def _interruptibility_awards(request: HttpRequest, company: Company) -> Listing | None:
    binding = Award.objects.filter(provider__unit__company=company, provider__season__state=Season.State.AWARDED)
    rows = list(binding.select_related("provider__season", "provider__unit").order_by("-id"))
    columns = [
        Column(_("Season"), "provider.season.name"),
        Column(_("Unit"), lambda row: _unit_link(row.provider.unit)),
        Column(_("Awarded power"), lambda row: megawatts(row.mw)),
        Column(_("Price for a MW and year"), lambda row: euros(row.price)),
    ]
    return Listing(request, "seasons", rows, columns, _("Interruptibility awards")) if rows else None
