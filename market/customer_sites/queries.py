from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet

from market.customer_sites.models import OutageReport
from market.customers import queries as customers
from market.customers.models import Contract, Customer
from market.customers.rules import Terms, in_force
from market.delivery.queries import memberships
from market.foundation.access import Actor, Permission
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.register.entries import POWER_FIELDS
from market.register.models import LISTED, QUALIFIED, Installation, Unit


@dataclass(frozen=True)
class Site:
    installation: Installation
    terms: Terms

    @property
    def mw(self) -> Decimal:
        """SHR-1: its weight."""
        return self.installation.minimum_mw if self.terms.agreed_mw is None else self.terms.agreed_mw

    @property
    def contracted_mw(self) -> Decimal:
        return Decimal(max(getattr(self.installation, field) or 0 for field in POWER_FIELDS)) / 1000


def sites(customer: Customer, day: date | None = None) -> list[Site]:
    """The installations in its retailer's registers that are the customer's on the day, or today. By name."""
    day = day or clock.today()
    ever = customer.contracts.values("cups")
    stated = list(Contract.objects.filter(company=customer.company_id, cups__in=ever))
    supplies = {contract.cups for contract in stated}
    # One that is being transferred leaves the register on approval, and the UP only on the day.
    in_a_up = Q(pk__in=memberships(max(clock.now(), at_local(day))).values("installation"))
    rows = Installation.objects.filter(QUALIFIED | LISTED | in_a_up, unit__company=customer.company_id)
    rows = rows.exclude(unit__state__in=[Unit.State.REFUSED, Unit.State.WITHDRAWN])
    own = [pk for pk, cups in rows.values_list("pk", "cups") if not supplies.isdisjoint(cups.split())]
    found = {}
    for row in sorted(Installation.objects.in_bulk(own).values(), key=lambda row: (bool(row.qualified_from), row.pk)):
        terms = in_force([one.terms for one in stated if one.cups in row.cups], day)
        if terms and terms.customer_id == customer.pk:
            found[row.cups] = Site(row, terms)  # the qualified version comes last, and stays
    return sorted(found.values(), key=lambda site: site.installation.name)


def reports(actor: Actor) -> QuerySet[OutageReport]:
    """A customer's own, or those sent to a retailer."""
    rows = OutageReport.objects.select_related("customer", "installation", "unavailability")
    if actor.can(Permission.OWN_SITES):
        return rows.filter(customer=actor.customer_id or 0)
    return customers.private(actor, rows, "customer__company")


def waiting(actor: Actor) -> QuerySet[OutageReport]:
    return reports(actor).filter(state=OutageReport.State.WAITING)
