"""Changes to a retailer's customers. The operator reads the audit log, so an entry says only that there was one."""

from collections.abc import Sequence
from datetime import date

from market.customers import changes
from market.customers.changes import CONTACTS, TERMS, Change
from market.customers.models import Contract, Customer, Pooling
from market.customers.sheet import OF_THE_CUSTOMER, Stated
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import NotFound, Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.queries import own_company


def require_own(actor: Actor, permission: Permission, company_id: int | None = None) -> None:
    """`require`, where to the operator's staff the thing does not exist."""
    if actor.is_staff:
        raise NotFound
    require(actor, permission, company_id)


@operation
def state(*, actor: Actor, rows: Sequence[Stated]) -> None:
    """Stores the customers and contracts in checked rows of a register file.

    Refuses the operator's staff, and a replaced IBAN from anyone but an administrator.
    """
    require_own(actor, Permission.TRADE)
    company = own_company(actor)
    audit.lock(company)
    if not (found := changes.between(company.pk, rows)):
        return
    known = {customer.nif: customer for customer in Customer.objects.filter(company=company)}
    contracts = []
    for change in found:
        if nif := change.after["customer_nif"]:
            _save(actor, known.setdefault(nif, Customer(company=company, nif=nif)), change)
        if change.restates:
            terms = {key: change.after[key] for key in TERMS} | {key: change.after[key] or [] for key in CONTACTS}
            terms |= {"customer": known.get(nif), "since": change.since, "stated_by": actor.name}
            contracts += [Contract(company=company, cups=cups, **terms) for cups in change.stated.supplies]
    Contract.objects.bulk_create(contracts, batch_size=500)
    audit.record(actor, "customers.change", company, company_id=company.pk)


def _save(actor: Actor, customer: Customer, change: Change) -> None:
    """An empty cell keeps what is stored, or what another row of the customer gave."""
    present, given = (customer.name, customer.email, customer.iban), change.stated.values
    name, email, iban = (given.get(key) or old for key, old in zip(OF_THE_CUSTOMER, present, strict=True))
    if customer.iban and iban != customer.iban:
        if not actor.can(Permission.FINANCE):
            raise Refused(Text("The file replaces the IBAN of {name}, so an administrator must confirm it.", name=name))
        customer.iban_changed_at = clock.now()
    if (name, email, iban) != present:
        customer.name, customer.email, customer.iban = name, email, iban
        customer.save()


@operation
def choose_pooling(*, actor: Actor, from_month: date, pooled: bool) -> None:
    """From that month on, charges are pooled or go to who caused them. Issued shares stay as they are.

    Refuses the operator's staff.
    """
    require_own(actor, Permission.FINANCE)
    company = own_company(actor)
    Pooling.objects.create(company=company, from_month=from_month.replace(day=1), pooled=pooled, stated_by=actor.name)
    audit.record(actor, "customers.change", company, company_id=company.pk)
