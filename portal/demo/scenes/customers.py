"""Luz Añil's customers: their terms, two months issued to them, one paid, and the rest in draft."""

from datetime import timedelta
from decimal import Decimal
from functools import partial

from market.customers import operations as terms
from market.customers.sheet import Stated
from portal.demo import cast
from portal.demo.timeline import Demo
from settlement.payments.rules import bank_day
from settlement.runs.models import Run, Statement
from settlement.shares import operations, payouts, queries, working

RETAILER = "LUZA"


def plan(demo: Demo) -> None:
    demo.at(demo.qualified + timedelta(days=1), partial(_state_terms, demo))
    demo.at_the_end(partial(_share, demo))  # after every run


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
