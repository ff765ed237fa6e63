"""A retailer's customers, and their shares."""

from decimal import Decimal

from market.customers import logins, operations
from market.customers.models import Customer
from market.customers.sheet import NUMBERS, Stated
from market.foundation import jobs
from market.participants.operations import accept_invitation
from portal.demo.cast import invented_iban, invented_nif
from settlement.runs.queries import current_statement
from settlement.shares import operations as sharing
from settlement.shares import queries
from tests.builders.participants import PASSWORD


def cells(number, **changes):
    """The workbook's cells for "Customer N"."""
    own = {"customer": f"Customer {number}", "customer_nif": invented_nif(500 + number)}
    own |= {"customer_email": f"c{number}@customer.example", "customer_iban": invented_iban(500 + number)}
    return own | {key: Decimal(str(value)) if key in NUMBERS else value for key, value in changes.items()}


def contract(actor, cups, number, **terms):
    operations.state(actor=actor, rows=[Stated("Site", [cups], cells(number, **terms))])


def login(administrator, number):
    """The actor of a login of "Customer N"."""
    customer = Customer.objects.get(company=administrator.company_id, name=f"Customer {number}")
    token = logins.invite(actor=administrator, customer=customer, email=customer.email)
    return accept_invitation(token=token, name="Clara", password=PASSWORD).as_actor()


def drafted(actor, unit, month):
    statement = current_statement(unit, month)
    sharing.work_out(actor=actor, statement=statement)
    jobs.run_pending()
    return queries.newest(statement)
