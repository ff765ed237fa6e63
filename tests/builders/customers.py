"""A retailer's customers, and their shares."""

from decimal import Decimal

from market.customers import operations
from market.customers.sheet import NUMBERS, Stated
from market.foundation import jobs
from portal.demo.cast import invented_iban, invented_nif
from settlement.runs.queries import current_statement
from settlement.shares import operations as sharing
from settlement.shares import queries


def cells(number, **changes):
    """The workbook's cells for "Customer N"."""
    own = {"customer": f"Customer {number}", "customer_nif": invented_nif(500 + number)}
    own |= {"customer_email": f"c{number}@customer.example", "customer_iban": invented_iban(500 + number)}
    return own | {key: Decimal(str(value)) if key in NUMBERS else value for key, value in changes.items()}


def contract(actor, cups, number, **terms):
    operations.state(actor=actor, rows=[Stated("Site", [cups], cells(number, **terms))])


def drafted(actor, unit, month):
    statement = current_statement(unit, month)
    sharing.work_out(actor=actor, statement=statement)
    jobs.run_pending()
    return queries.newest(statement)
