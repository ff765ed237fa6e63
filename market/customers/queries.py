"""Reads of a retailer's customers. Unlike every other query, these give the operator's staff nothing."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

from django.db.models import Q, QuerySet

from market.customers.models import Contract, Customer, Pooling
from market.customers.rules import in_force
from market.foundation.access import Actor, M, Permission, require, scoped
from market.participants.models import Company, Invitation, User
from market.participants.queries import all_open_invitations


def private(actor: Actor, rows: QuerySet[M], owner: str = "company") -> QuerySet[M]:
    """`scoped`, for what only the company's own people may see."""
    return rows.none() if actor.is_staff else scoped(actor, rows, owner)


def customers(actor: Actor) -> QuerySet[Customer]:
    return private(actor, Customer.objects.all())


def own_customer(actor: Actor) -> Customer:
    """The one whose login the actor is."""
    require(actor, Permission.OWN_SITES)
    return Customer.objects.select_related("company").get(pk=actor.customer_id or 0)


def active_logins() -> QuerySet[User]:
    return User.objects.filter(customer__isnull=False, is_active=True).select_related("customer__company")


def logins(actor: Actor) -> QuerySet[User]:
    return private(actor, active_logins(), "customer__company")


def invitations(actor: Actor) -> QuerySet[Invitation]:
    return private(actor, all_open_invitations().filter(customer__isnull=False))


def may_have_customers(actor: Actor) -> bool:
    """A retailer's people, and those of any other company that has stated some."""
    own = private(actor, Company.objects.all(), "pk")
    return own.filter(Q(kind=Company.Kind.RETAILER) | Q(customers__isnull=False)).exists()


def contracts_by_supply(company_id: int) -> dict[str, list[Contract]]:
    """All that was ever stated for each CUPS, oldest first."""
    found = defaultdict(list)
    for contract in Contract.objects.filter(company=company_id).select_related("customer"):
        found[contract.cups].append(contract)
    return dict(found)


def contracts_on(company_ids: Collection[int], day: date) -> dict[int, dict[str, Contract]]:
    """By company and CUPS, for the supply points that have a customer that day."""
    stated = defaultdict(list)
    for row in Contract.objects.filter(company__in=company_ids):
        stated[row.company_id, row.cups].append(row)
    found: dict[int, dict[str, Contract]] = {pk: {} for pk in company_ids}
    for (company_id, cups), rows in stated.items():
        if contract := in_force(rows, day):
            found[company_id][cups] = contract
    return found


def is_pooled(company_id: int, month: date) -> bool:
    last = Pooling.objects.filter(company=company_id, from_month__lte=month).last()
    return bool(last and last.pooled)
