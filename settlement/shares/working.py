"""Working a statement's shares out, and keeping them as its draft."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.db import transaction

from market.customers import queries as customers
from market.customers.models import Customer
from market.foundation import audit
from market.foundation.numbers import plain, rounded
from market.foundation.time.local import iso
from settlement.runs import queries as runs
from settlement.runs.models import Statement
from settlement.shares import inputs, queries
from settlement.shares.models import Share, Sharing
from settlement.shares.rules import fees
from settlement.shares.rules.sharing import SiteShare, share
from settlement.shares.rules.sites import Site
from settlement.srad.rules.settle import CHARGES

_NOTHING = Decimal("0.00")


def draft(statement: Statement) -> Sharing:
    """Replaces the statement's draft. The work is done before the transaction."""
    unit = statement.unit
    sharing = Sharing(statement=statement, unit=unit, month=statement.month)
    sharing.pooled = customers.is_pooled(unit.company_id, statement.month)
    sharing.last_contract, sharing.curves_pin = queries.last_contract(unit.company_id), inputs.curves_pin(statement)
    deliveries = inputs.measured(statement, sharing.curves_pin)
    by_customer: dict[int | None, dict[Site, SiteShare]] = defaultdict(dict)
    for site, own in share(runs.entries(statement), deliveries, pooled=sharing.pooled, nobody=unit.code).items():
        by_customer[site.customer_id][site] = own
    sharing.previous = queries.last_issued(statement)
    before: dict[int | None, Decimal] = (
        dict(sharing.previous.shares.values_list("customer", "net")) if sharing.previous else {}
    )
    people = {customer.pk: customer for customer in Customer.objects.filter(company=unit.company_id)}
    shares = [
        _share(people[pk] if pk else None, by_customer.get(pk, {}), before.get(pk, _NOTHING))
        for pk in dict.fromkeys([*by_customer, *(pk for pk, net in before.items() if net)])
    ]
    with transaction.atomic():
        audit.lock(unit)
        Sharing.objects.filter(statement=statement, issued_at=None).delete()
        sharing.save()
        for row in shares:
            row.sharing = sharing
        Share.objects.bulk_create(shares, batch_size=500)
    return sharing


def _share(customer: Customer | None, sites: Mapping[Site, SiteShare], issued_before: Decimal) -> Share:
    total = sum((own.total for own in sites.values()), _NOTHING)
    charges = sum((own.amounts.get(concept, _NOTHING) for own in sites.values() for concept in CHARGES), _NOTHING)
    asked = sum((own.asked_mwh for own in sites.values()), Fraction(0))
    fee = fees.fee(sites)
    return Share(
        customer=customer,
        name=customer.name if customer else "",
        nif=customer.nif if customer else "",
        pay=total - charges,
        charges=charges,
        fee=fee,
        net=total - fee,
        difference=total - fee - issued_before,
        caused=sum((own.caused for own in sites.values()), _NOTHING),
        asked_mwh=rounded(asked, 6),
        delivered_mwh=rounded(max(Fraction(0), asked - sum(own.lacking_mwh for own in sites.values())), 6),
        evidence=sorted({kind for own in sites.values() for kind in own.evidence}),
        sites=[_site(site, own) for site, own in sites.items()],
    )


def _site(site: Site, own: SiteShare) -> dict[str, Any]:
    return {
        "name": site.name,
        "cups": site.supplies,
        "toll": next((stay.toll for _, stay, _ in own.parts), ""),
        "amounts": {concept: str(amount) for concept, amount in own.amounts.items()},
        "mw_hours": plain(rounded(own.mw_hours, 3)),
        "fee_percent": plain(site.fee_percent) if site.fee_percent else None,
        "fee_per_mw_hour": plain(site.fee_per_mw_hour) if site.fee_per_mw_hour else None,
        "evidence": sorted(own.evidence),
        "parts": [
            {
                "start": iso(period.start),
                "end": iso(period.end),
                "physical_unit": stay.physical_unit,
                "mw": plain(rounded(mw, 6)),
            }
            for period, stay, mw in own.parts
        ],
    }
