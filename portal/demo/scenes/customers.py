"""Luz Añil's customers: their terms, two months issued to them, one paid, the rest in draft, and one's login."""

from datetime import timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from market.customer_sites.operations import report_outage
from market.customer_sites.queries import sites
from market.customers import logins
from market.customers import operations as terms
from market.customers.models import Customer
from market.customers.queries import own_customer
from market.customers.sheet import Stated
from market.foundation.time.local import at_local
from market.participants.models import User
from market.participants.operations import accept_invitation
from portal.demo import cast
from portal.demo.timeline import Demo
from settlement.payments.rules import bank_day
from settlement.runs.models import Run, Statement
from settlement.shares import operations, payouts, queries, working

RETAILER = "LUZA"


def plan(demo: Demo) -> None:
    demo.at(demo.qualified + timedelta(days=1), partial(_state_terms, demo))
    demo.at_the_end(partial(_share, demo))  # after every run
    demo.at(demo.now, partial(_report_an_outage, demo))


def _state_terms(demo: Demo) -> None:
    rows = []
    for site in cast.MEMBERS[RETAILER].sites:
        fee = {"fee_per_mw_hour": Decimal(2)} if site.contracted_kw > 10_000 else {"fee_percent": Decimal(12)}
        customer = {
            "customer": f"{site.name} (demo)",
            "customer_nif": cast.invented_nif(site.number),
            "customer_email": f"cliente{site.number}@clientes.example",
            "customer_iban": cast.invented_iban(site.number),
        }
        rows.append(Stated(site.name, [site.cups], {**customer, **fee, "first_day": demo.first_day}))
    terms.state(actor=demo.actor(RETAILER), rows=rows)
    first = Customer.objects.get(nif=cast.invented_nif(cast.MEMBERS[RETAILER].sites[0].number))
    token = logins.invite(actor=demo.actor(RETAILER), customer=first, email=cast.CUSTOMER)
    accept_invitation(token=token, name="Clara Cliente", password=cast.PASSWORD, is_demo=True)


def _report_an_outage(demo: Demo) -> None:
    actor, start = User.objects.get(email=cast.CUSTOMER).as_actor(), at_local(demo.today + timedelta(days=9), 6)
    site = sites(own_customer(actor))[0].installation
    outage: dict[str, Any] = {"start": start, "end": start + timedelta(hours=16), "mw": Decimal(3)}
    report_outage(actor=actor, installation=site, comment="Paramos el horno 2 para cambiar un quemador.", **outage)


def _share(demo: Demo) -> None:
    actor = demo.actor(RETAILER)
    closes = queries.statements(actor).exclude(run__kind=Run.Kind.ADVANCE).order_by("month", "pk")
    issued: set[Statement] = set()
    for statement in closes.filter(month__lt=demo.month(-1)):
        operations.issue(actor=actor, sharing=working.draft(statement))
        if not issued:
            payouts.pay(actor=actor, execute_on=bank_day(demo.today))
        issued.add(statement)
    for statement in queries.latest().filter(unit__company__code=RETAILER):
        if statement not in issued:
            working.draft(statement)
