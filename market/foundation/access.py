"""Who is acting, what each role may do, and whose data it may see."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, TypeVar

from django.db.models import Model, QuerySet, TextChoices
from django.utils.translation import gettext_lazy as _

from market.foundation.errors import NotAllowed, NotFound

M = TypeVar("M", bound=Model)


class Permission(StrEnum):
    VIEW = "view"  # read a company's data
    TRADE = "trade"  # register, bid, declare outages, acknowledge activations
    SEND_DATA = "send_data"  # upload series
    CLAIM = "claim"
    READ_INVOICES = "read_invoices"
    FINANCE = "finance"  # accept or refuse a company's invoices
    ADMINISTER = "administer"  # a company's people, agreements and credentials
    DISTRIBUTE = "distribute"  # a distributor's list of installations
    OPERATE = "operate"  # the operator's decisions
    BILL = "bill"  # the operator's invoices and payments
    DISPATCH = "dispatch"  # give, withdraw and end orders
    OVERSEE = "oversee"  # read the operator's screens
    OWN_SITES = "own_sites"  # a retailer's customer: its own sites, statements and alerts, and its outages


class Role(TextChoices):
    ADMINISTRATOR = "administrator", _("Administrator")
    TRADER = "trader", _("Trader")
    FINANCE = "finance", _("Finance")
    VIEWER = "viewer", _("Viewer")
    OPERATOR = "operator", _("Operator staff")
    OPERATOR_FINANCE = "operator_finance", _("Operator finance staff")
    DISPATCHER = "dispatcher", _("Dispatcher")
    AUDITOR = "auditor", _("Auditor")
    CUSTOMER = "customer", _("Customer")


COMPANY_ROLES = (Role.ADMINISTRATOR, Role.TRADER, Role.FINANCE, Role.VIEWER)
STAFF_ROLES = (Role.OPERATOR, Role.OPERATOR_FINANCE, Role.DISPATCHER, Role.AUDITOR)

_READ = frozenset({Permission.VIEW, Permission.READ_INVOICES})
_TRADE = _READ | {Permission.TRADE, Permission.SEND_DATA, Permission.CLAIM}
_FINANCE = _READ | {Permission.FINANCE, Permission.CLAIM}
_BILL = frozenset({Permission.READ_INVOICES, Permission.BILL})
_PART_OF_OPERATING = frozenset({Permission.DISPATCH, Permission.OVERSEE})
GRANTS: dict[str, frozenset[Permission]] = {
    Role.CUSTOMER: frozenset({Permission.OWN_SITES}),
    Role.VIEWER: _READ,
    Role.TRADER: _TRADE,
    Role.FINANCE: _FINANCE,
    Role.ADMINISTRATOR: _TRADE | _FINANCE | {Permission.ADMINISTER},
    Role.OPERATOR_FINANCE: _BILL,
    Role.DISPATCHER: frozenset({Permission.VIEW, Permission.DISPATCH}),
    Role.AUDITOR: _READ | {Permission.OVERSEE},
    Role.OPERATOR: _BILL | _PART_OF_OPERATING | {Permission.VIEW, Permission.SEND_DATA, Permission.OPERATE},
}


@dataclass(frozen=True)
class Actor:
    name: str
    permissions: frozenset[Permission] = frozenset()
    user_id: int | None = None
    company_id: int | None = None
    is_staff: bool = False  # the operator's side, which sees every company
    channel: str = "page"  # page, admin, api, job or command
    control_centre: bool = False  # an API credential that the operator approved as a control centre's
    seconded: bool = False  # it does an act that a second person has approved
    blind_to_offers: bool = False  # an API credential without the scope for sealed bids
    customer_id: int | None = None  # a customer's login. It has no company, so no company's query gives it a row

    def can(self, permission: Permission) -> bool:
        held = self.permissions
        return permission in held or (permission in _PART_OF_OPERATING and Permission.OPERATE in held)

    @property
    def own_company_id(self) -> int:
        if self.company_id is None:
            raise NotAllowed
        return self.company_id


ANONYMOUS = Actor("anonymous")
SYSTEM = Actor("system", GRANTS[Role.OPERATOR], is_staff=True, channel="job")


def require(actor: Actor, permission: Permission, company_id: int | None = None) -> None:
    """`company_id` is the owner of what is touched. Another company's object does not exist."""
    if company_id is not None and not actor.is_staff and actor.company_id != company_id:
        raise NotFound
    if not actor.can(permission):
        raise NotAllowed


def scoped(
    actor: Actor, rows: QuerySet[M], owner: str = "company", permission: Permission = Permission.VIEW
) -> QuerySet[M]:
    """The rows that the actor may see. `owner` is the path to their company, such as `unit__company`."""
    if not actor.can(permission):
        return rows.none()
    if actor.is_staff:
        return rows
    return rows.filter(**{owner: actor.own_company_id})


def scoped_money(actor: Actor, rows: QuerySet[M], owner: str = "company") -> QuerySet[M]:
    """`scoped`, for settlements and cost allocation, which the operator's finance staff read too."""
    return scoped(actor, rows, owner, Permission.BILL if actor.can(Permission.BILL) else Permission.VIEW)


def get_or_not_found(rows: QuerySet[M], **lookup: Any) -> M:
    found = rows.filter(**lookup).first()
    if found is None:
        raise NotFound
    return found
