"""Reads of a retailer's customers. Unlike every other query, these give the operator's staff nothing."""

from collections import defaultdict
from datetime import date

from django.db.models import QuerySet

from market.customers import rules
from market.customers.models import Contract, Customer, Pooling
from market.foundation.access import Actor, M, scoped


def private(actor: Actor, rows: QuerySet[M], owner: str = "company") -> QuerySet[M]:
    """`scoped`, for what only the company's own people may see."""
    return rows.none() if actor.is_staff else scoped(actor, rows, owner)


def customers(actor: Actor) -> QuerySet[Customer]:
    return private(actor, Customer.objects.all())


def contracts_by_supply(company_id: int) -> dict[str, list[Contract]]:
    """All that was ever stated for each CUPS, oldest first."""
    found = defaultdict(list)
    for contract in Contract.objects.filter(company=company_id).select_related("customer"):
        found[contract.cups].append(contract)
    return dict(found)


def contracts_on(company_id: int, day: date) -> dict[str, Contract]:
    """By CUPS, for the supply points that have a customer that day."""
    return _in_force(Contract.objects.filter(company=company_id), day)


def supplies_of(customer: Customer, day: date) -> dict[str, Contract]:
    """By CUPS, the supply points that are this customer's that day."""
    ever = Contract.objects.filter(company=customer.company_id, cups__in=customer.contracts.values("cups"))
    return {cups: row for cups, row in _in_force(ever, day).items() if row.customer_id == customer.pk}


def is_pooled(company_id: int, month: date) -> bool:
    last = Pooling.objects.filter(company=company_id, from_month__lte=month).last()
    return bool(last and last.pooled)


def _in_force(rows: QuerySet[Contract], day: date) -> dict[str, Contract]:
    last = {row.cups: row for row in rows.select_related("customer") if (row.since or day) <= day}
    return {cups: row for cups, row in last.items() if rules.in_force([row.terms], day)}
