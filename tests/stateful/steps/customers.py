"""A provider's terms with its customers, and the shares that it issues and pays."""

from decimal import Decimal

from market.customer_sites import operations as reports
from market.customer_sites.queries import sites
from market.customers import logins
from market.customers.models import Customer
from market.foundation.time import clock
from market.foundation.time.local import HOUR
from market.outages.rules import Terms
from market.participants.operations import accept_invitation
from settlement.payments.rules import bank_day
from settlement.shares import operations, payouts, queries, working
from settlement.shares.models import Payout, Sharing
from tests.builders.customers import contract
from tests.stateful.game import promise, step


@step(weight=0.7, by_provider=True)
def state_a_customer_s_terms(world):
    provider = world.pick(world.providers)
    cups = world.pick(provider.unit.supply_points.order_by("pk")).cups
    fee = {world.pick(["fee_percent", "fee_per_mw_hour"]): world.dice.randint(1, 20)}
    since = world.pick(world.begun_months()).replace(day=world.dice.randint(1, 28))
    contract(provider.actor, cups, world.dice.randint(1, 3), since=since, agreed_mw=world.dice.randint(1, 6), **fee)


@step(by_provider=True)
def share_a_statement_and_issue_it(world):
    statement = world.pick(queries.shareable().order_by("pk"))
    sharing = working.draft(statement)
    assert sum(share.net + share.fee for share in sharing.shares.all()) == statement.total
    operations.issue(actor=world.owner(statement.unit.company_id).actor, sharing=sharing)


@step(weight=0.4, by_provider=True)
def pay_customers_or_cancel_a_file(world):
    actor = world.pick(world.providers).actor
    if world.chance(0.3):
        return payouts.cancel(actor=actor, payout=world.pick(Payout.objects.filter(company=actor.company_id)))
    payouts.pay(actor=actor, execute_on=bank_day(clock.today()))
    assert not any(balance.is_payable for balance in payouts.balances(actor))
    return None


@step(weight=0.4, by_provider=True)
def report_a_customer_s_outage_and_declare_it(world):
    customer = world.pick(Customer.objects.order_by("pk"))
    retailer, site = world.owner(customer.company_id).actor, world.pick(sites(customer)).installation
    if not customer.logins.exists():
        token = logins.invite(actor=retailer, customer=customer, email=f"{customer.pk}@customer.example")
        accept_invitation(token=token, name="Clara", password="a long test password")
    start = clock.now().replace(microsecond=0) + world.dice.randint(-3, 30) * HOUR
    times = {"start": start, "end": start + 5 * HOUR, "mw": Decimal(1)}
    report = reports.report_outage(actor=customer.logins.get().as_actor(), installation=site, **times)
    if world.chance(0.7):
        uf = world.pick(site.unit.physical_units.filter(name=site.physical_unit))
        reports.declare_report(actor=retailer, report=report, physical_unit=uf, terms=Terms(**times, reason="B18"))


@promise("shares_")
def each_customer_is_credited_with_the_last_issue_of_every_month(world):
    issues = Sharing.objects.filter(issued_at__isnull=False).order_by("pk")
    last = {(one.unit_id, one.month): one for one in issues}.values()
    nets = queries.sum_by_customer(row for one in last for row in one.shares.values_list("customer", "net"))
    for provider in world.providers:
        for balance in payouts.balances(provider.actor):
            assert balance.issued == nets[balance.customer.pk], balance
