"""Outages and activations. Each moves the clock to when it could be done, and puts it back."""

from datetime import date, timedelta
from decimal import Decimal

from market.activations import orders
from market.activations.models import Dispatch
from market.foundation.access import SYSTEM
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day
from market.outages import operations, regimes
from market.outages.rules import Terms
from market.rule_sets import rule_set
from tests.builders import participants
from tests.builders.auctions import FIRST_HALF_2026, final_auction
from tests.builders.delivery import owner, register_up
from tests.builders.register import qualified_unit


def plan(uf, start, end, mw=1, reason="Z01", accepted=True):
    """A maintenance plan, filed in time."""
    with clock.stopped_at(regimes.deadline(uf.unit.service, local_day(start)) - timedelta(days=1)):
        terms = Terms(start, end, Decimal(str(mw)), reason)
        filed = operations.file_plan(actor=owner(uf.unit), physical_unit=uf, terms=terms)
        if accepted:
            operations.accept_plan(actor=SYSTEM, plan=filed)
        return filed


def unavailability(uf, start, end, mw=1, reason="B18"):
    """Declared as it starts."""
    with clock.stopped_at(start):
        terms = Terms(start, end, Decimal(str(mw)), reason)
        return operations.declare_unavailability(actor=owner(uf.unit), physical_unit=uf, terms=terms)


def activation(unit, ordered_at, mw, rules="srad-2026"):
    """An order for one unit, whatever its turn."""
    mw = Decimal(str(mw))
    dispatch = Dispatch(ordered_at=ordered_at, needed_mw=mw, reason="Low reserve", by_rotation=False, ordered_by="test")
    with clock.stopped_at(ordered_at):
        orders.issue(SYSTEM, dispatch, rule_set(rules), [(unit, mw)])
    return dispatch.activations.get()


def january(day, hour=0, minute=0, second=0):
    """A Madrid time in January 2026, whose 13th is a Tuesday."""
    return at_local(date(2026, 1, day), hour, minute, second)


def terms(start, end, mw=5, reason="Z01", comment=""):
    return Terms(start, end, Decimal(str(mw)), reason, comment)


def providers(rules="srad-2026", calendar=FIRST_HALF_2026, unregistered=(), **awards):
    """`providers(FORJ=35, CEME=15)` gives each company a unit with that award, and returns the units in order."""
    units = [qualified_unit(participants.company(code), mw, rules=rules) for code, mw in awards.items()]
    auction = final_auction(dict(zip(units, awards.values(), strict=True)), rules=rules, calendar=calendar)
    for unit in units:
        if unit.company.code not in unregistered:
            register_up(unit, auction)
    return units
