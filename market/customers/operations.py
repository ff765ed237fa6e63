"""Changes to a retailer's customers. The operator reads the audit log, so an entry says only that there was one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from operator import attrgetter
from typing import Any

from market.customers import changes
from market.customers.changes import CONTACTS, TERMS, Change
from market.customers.models import Contract, Customer, Pooling
from market.customers.sheet import OF_THE_CUSTOMER, Stated
from market.foundation import ahead, audit, bulk
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import NotFound, Refused
from market.foundation.models import AuditEntry
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.models import Company
from market.participants.queries import own_company

_DETAILS = ("name", "email", "iban", "iban_changed_at")
_STATED = ("cups", "since", *TERMS, *CONTACTS)


@dataclass(frozen=True)
class _Writes:
    """Rows as the database takes them."""

    new: list[list[Any]]  # `_DETAILS`, and the NIF
    changed: list[list[Any]]  # `_DETAILS`, and the id
    contracts: list[list[Any]]  # `_STATED`
    nifs: list[str | None]  # of each contract's customer


def require_own(actor: Actor, permission: Permission, company_id: int | None = None) -> None:
    """`require`, where to the operator's staff the thing does not exist."""
    if actor.is_staff:
        raise NotFound
    require(actor, permission, company_id)


def state(*, actor: Actor, rows: Sequence[Stated]) -> None:
    """Stores the customers and contracts in checked rows of a register file.

    Refuses the operator's staff, and a replaced IBAN from anyone but an administrator.
    """
    prepare_state(actor=actor, rows=rows)()


def prepare_state(*, actor: Actor, rows: Sequence[Stated]) -> Callable[[], None]:
    """`state`'s comparing and checks, which take no lock. Gives its write."""
    require_own(actor, Permission.TRADE)
    company = own_company(actor)
    logged = AuditEntry.objects.filter(subject_type=company._meta.label_lower, subject_id=str(company.pk))
    version = logged.filter(action="customers.change").count
    return partial(_write, actor, company, ahead.worked_out(partial(_writes, actor, company, rows), version))


def _writes(actor: Actor, company: Company, rows: Sequence[Stated]) -> _Writes | None:
    if not (found := changes.between(company.pk, rows)):
        return None
    known = {customer.nif: customer for customer in Customer.objects.filter(company=company)}
    touched, contracts, nifs = {}, [], []
    for change in found:
        nif = change.after["customer_nif"]
        if nif and _revise(actor, known.setdefault(nif, Customer(nif=nif)), change):
            touched[nif] = known[nif]
        if change.restates:
            terms = [change.after[key] for key in TERMS] + [change.after[key] or [] for key in CONTACTS]
            contracts += [[cups, change.since, *terms] for cups in change.stated.supplies]
            nifs += [nif] * len(change.stated.supplies)

    def details(key: str, new: bool) -> list[list[Any]]:
        chosen = (customer for customer in touched.values() if (customer.pk is None) == new)
        return bulk.as_stored(Customer, (*_DETAILS, key), map(attrgetter(*_DETAILS, key), chosen))

    return _Writes(details("nif", True), details("id", False), bulk.as_stored(Contract, _STATED, contracts), nifs)


@operation
def _write(actor: Actor, company: Company, worked_out: Callable[[], _Writes | None]) -> None:
    audit.lock(company)
    if (writes := worked_out()) is None:
        return
    bulk.insert(Customer, (*_DETAILS, "nif"), writes.new, company=company.pk)
    bulk.update(Customer, _DETAILS, writes.changed)
    ids: dict[str | None, int] = dict(company.customers.order_by().values_list("nif", "pk"))
    rows = ((*row, ids.get(nif)) for row, nif in zip(writes.contracts, writes.nifs, strict=True))
    bulk.insert(Contract, (*_STATED, "customer"), rows, company=company.pk, stated_by=actor.name, stated_at=clock.now())
    audit.record(actor, "customers.change", company, company_id=company.pk)


def _revise(actor: Actor, customer: Customer, change: Change) -> bool:
    """An empty cell keeps what is stored, or what another row of the customer gave. True if anything changed."""
    present, given = (customer.name, customer.email, customer.iban), change.stated.values
    name, email, iban = (given.get(key) or old for key, old in zip(OF_THE_CUSTOMER, present, strict=True))
    if customer.iban and iban != customer.iban:
        if not actor.can(Permission.FINANCE):
            raise Refused(Text("The file replaces the IBAN of {name}, so an administrator must confirm it.", name=name))
        customer.iban_changed_at = clock.now()
    customer.name, customer.email, customer.iban = name, email, iban
    return (name, email, iban) != present


@operation
def choose_pooling(*, actor: Actor, from_month: date, pooled: bool) -> None:
    """From that month on, charges are pooled or go to who caused them. Issued shares stay as they are.

    Refuses the operator's staff.
    """
    require_own(actor, Permission.FINANCE)
    company = own_company(actor)
    Pooling.objects.create(company=company, from_month=from_month.replace(day=1), pooled=pooled, stated_by=actor.name)
    audit.record(actor, "customers.change", company, company_id=company.pk)
