"""Outages and activations. Each moves the clock to when it could be done, and puts it back."""

from datetime import timedelta
from decimal import Decimal

from market.activations import orders
from market.activations.models import Dispatch
from market.foundation.access import SYSTEM, Role
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.outages import operations, regimes
from market.outages.rules import Terms
from market.participants.models import User
from market.rule_sets import rule_set


def provider_of(unit):
    return User.objects.filter(company=unit.company_id, role=Role.ADMINISTRATOR).earliest("pk").as_actor()


def plan(uf, start, end, mw=1, reason="Z01", accepted=True):
    """A maintenance plan, filed in time."""
    with clock.stopped_at(regimes.deadline(uf.unit.service, local_day(start)) - timedelta(days=1)):
        terms = Terms(start, end, Decimal(str(mw)), reason)
        filed = operations.file_plan(actor=provider_of(uf.unit), physical_unit=uf, terms=terms)
        if accepted:
            operations.accept_plan(actor=SYSTEM, plan=filed)
        return filed


def unavailability(uf, start, end, mw=1, reason="B18"):
    """Declared as it starts."""
    with clock.stopped_at(start):
        terms = Terms(start, end, Decimal(str(mw)), reason)
        return operations.declare_unavailability(actor=provider_of(uf.unit), physical_unit=uf, terms=terms)


def activation(unit, ordered_at, mw, rules="srad-2026"):
    """An order for one unit, whatever its turn."""
    mw = Decimal(str(mw))
    dispatch = Dispatch(ordered_at=ordered_at, needed_mw=mw, reason="Low reserve", by_rotation=False, ordered_by="test")
    with clock.stopped_at(ordered_at):
        orders.issue(SYSTEM, dispatch, rule_set(rules), [(unit, mw)])
    return dispatch.activations.get()
