"""What a token may be used for. Scopes are narrower than roles, so that a control centre cannot read a bid."""

from collections.abc import Iterable

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Permission
from market.participants.models import Company


class Scope(TextChoices):
    READ = "read", _("Read the company's data, except its bids")
    REGISTER = "register", _("Edit the register, and ask for changes to units")
    BIDS = "bids", _("Send, withdraw and read sealed bids")
    OUTAGES = "outages", _("Declare plans and unavailabilities")
    ALERTS = "alerts", _("Read and acknowledge orders, and keep the contacts")
    DATA = "data", _("Send telemetry, meter readings and programmes")
    CLAIMS = "claims", _("Read settlements, and file claims")
    FINANCE = "finance", _("Accept or refuse invoices, and ask to change bank or tax data")
    ADMINISTER = "administer", _("Manage people, webhooks and the self-billing agreement")
    GRID = "grid", _("Read the installations on your grid")


PROVIDER_SCOPES = tuple(scope for scope in Scope if scope is not Scope.GRID)
DISTRIBUTOR_SCOPES = (Scope.GRID, Scope.ADMINISTER)

_NEEDS = {
    Scope.READ: Permission.VIEW,
    Scope.REGISTER: Permission.TRADE,
    Scope.BIDS: Permission.TRADE,
    Scope.OUTAGES: Permission.TRADE,
    Scope.ALERTS: Permission.TRADE,
    Scope.DATA: Permission.SEND_DATA,
    Scope.CLAIMS: Permission.CLAIM,
    Scope.FINANCE: Permission.FINANCE,
    Scope.ADMINISTER: Permission.ADMINISTER,
    Scope.GRID: Permission.DISTRIBUTE,
}


def offered(company: Company) -> tuple[Scope, ...]:
    if company.state != Company.State.ADMITTED:
        return ()
    return DISTRIBUTOR_SCOPES if company.kind == Company.Kind.DISTRIBUTOR else PROVIDER_SCOPES


def permissions(company: Company, scopes: Iterable[Scope]) -> frozenset[Permission]:
    """What the operations and queries behind these scopes ask of an actor. Each route checks its own scope first."""
    reading = {Permission.VIEW, Permission.READ_INVOICES} if Scope.READ in offered(company) else set()
    return frozenset(reading | {_NEEDS[scope] for scope in scopes})
