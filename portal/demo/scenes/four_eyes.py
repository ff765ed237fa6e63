"""Four eyes switched on once the past is in place, with a change of IBAN that waits for them."""

from functools import partial

from market.approvals import operations as approvals
from market.participants.models import Company, User
from portal.demo import cast
from portal.demo.timeline import Demo
from settlement.payments import details

MOVES_BANK = "QUIM"
NEW_ACCOUNT = 901  # of its invented IBAN


def plan(demo: Demo) -> None:
    demo.at_the_end(partial(_switch_on, demo))


def _switch_on(demo: Demo) -> None:
    approvals.switch(actor=demo.operator, on=True)
    company = Company.objects.get(code=MOVES_BANK)
    change = details.request_change(actor=demo.actor(MOVES_BANK), company=company, iban=cast.invented_iban(NEW_ACCOUNT))
    finance = User.objects.get(email=cast.OPERATOR_FINANCE).as_actor("admin")
    approvals.do_or_ask(details.approve_change, actor=finance, change=change)
