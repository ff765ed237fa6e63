"""What a file's rows would change in a retailer's customers, and the rows that state them as they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from market.customers import queries
from market.customers.models import Contract, Customer
from market.customers.sheet import OF_THE_CUSTOMER, Stated
from market.foundation.access import Actor
from market.foundation.time import clock

TERMS = ("first_day", "last_day", "agreed_mw", "fee_percent", "fee_per_mw_hour")
CONTACTS = ("alert_emails", "alert_phones")


@dataclass(frozen=True)
class Change:
    """`before` and `after` are by column key."""

    stated: Stated
    before: dict[str, Any]
    after: dict[str, Any]
    restates: bool  # the site's terms, and not only its customer's own data
    since: date | None

    @property
    def fields(self) -> list[tuple[str, Any, Any]]:
        return [(key, self.before.get(key), new) for key, new in self.after.items() if new != self.before.get(key)]

    def rewrites_days_before(self, day: date) -> bool:
        """Whether it replaces terms that a customer had then."""
        return bool(self.restates and self.before["customer_nif"] and self.since and self.since < day)


def between(company_id: int, rows: Sequence[Stated]) -> list[Change]:
    if not rows:
        return []
    contracts = queries.contracts_by_supply(company_id)
    known = {customer.nif: customer for customer in Customer.objects.filter(company=company_id)}
    return list(filter(None, (_change(stated, contracts, known) for stated in rows)))


def _change(stated: Stated, contracts: dict[str, list[Contract]], known: dict[str, Customer]) -> Change | None:
    values, each = stated.values, [contracts[cups][-1] for cups in stated.supplies if cups in contracts]
    last, nif = max(each, key=lambda row: row.pk, default=None), values["customer_nif"]
    before = _values(last)
    stays = before["customer_nif"] == nif
    stored = _customer_values(known.get(nif))
    after = {"customer_nif": nif} | {key: values.get(key) or stored[key] for key in OF_THE_CUSTOMER}
    after |= {key: values.get(key, before[key] if stays else None) for key in TERMS}
    after |= {key: values.get(key, before[key] if stays else None) or None for key in CONTACTS}
    for given, other in (("fee_percent", "fee_per_mw_hour"), ("fee_per_mw_hour", "fee_percent")):
        if values.get(given) and other not in values:
            after[other] = None
    since = values.get("since")
    redated = last is not None and since is not None and since != last.since
    incomplete = bool(nif) and len(each) < len(stated.supplies)
    restates = redated or incomplete or any(before[key] != after[key] for key in ("customer_nif", *TERMS, *CONTACTS))
    if last is not None and since is None:
        is_new = not stays or after["first_day"] != before["first_day"]
        since = after["first_day"] if is_new and after["first_day"] else max(clock.today(), last.since or date.min)
    if not stays and nif in known:
        before |= {"customer_iban": stored["customer_iban"], "customer_email": stored["customer_email"]}
    return Change(stated, before, after, restates, since) if restates or before != after else None


def _customer_values(customer: Customer | None) -> dict[str, Any]:
    values = (customer.nif, customer.name, customer.email, customer.iban) if customer else (None,) * 4
    return {key: value or None for key, value in zip(("customer_nif", *OF_THE_CUSTOMER), values, strict=True)}


def _values(contract: Contract | None) -> dict[str, Any]:
    own = {key: getattr(contract, key, None) for key in TERMS}
    own |= {key: getattr(contract, key, None) or None for key in CONTACTS}
    return _customer_values(contract.customer if contract else None) | own


def cells(actor: Actor) -> dict[str, dict[str, Any]] | None:
    """What was last stated for each CUPS, to fill in a workbook. None for anyone who has no use for the columns."""
    if not queries.may_have_customers(actor):
        return None
    last = {cups: _values(own[-1]) for cups, own in queries.contracts_by_supply(actor.own_company_id).items()}
    return {cups: own | {key: ", ".join(own[key]) for key in CONTACTS if own[key]} for cups, own in last.items()}
