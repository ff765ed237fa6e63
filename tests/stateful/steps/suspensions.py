"""A suspension stops what is new, and leaves the awards and their money as they are."""

from functools import partial

from market.delivery.queries import BEGINNING, FOREVER, holdings
from market.participants.models import Company
from market.recovery import companies
from tests.stateful.game import step, way_out


def _suspended():
    return Company.objects.exclude(suspended_at=None).order_by("pk")


@step(weight=1)
def suspend_a_company_or_lift_it(world):
    before = holdings(BEGINNING, FOREVER)
    company = _suspended().first() or world.pick(Company.objects.order_by("pk"))
    act = companies.lift_suspension if company.suspended_at else companies.suspend
    act(actor=world.operator, company=company, reason="By the regulator's order.")
    assert holdings(BEGINNING, FOREVER) == before


@way_out
def lift_suspensions(world):
    for company in _suspended():
        yield partial(companies.lift_suspension, actor=world.operator, company=company, reason="It has ended.")
