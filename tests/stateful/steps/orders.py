"""Activations, load shedding and outages."""

from decimal import Decimal
from functools import partial

from market.activations import operations as activations
from market.activations.models import Activation
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, floor
from market.outages import operations as outages
from market.outages.models import Plan, Unavailability
from tests.builders.dispatch import terms
from tests.stateful.game import step, way_out
from tests.stateful.world import SERVICE_HOURS


def past_activations():
    return Activation.objects.filter(end__lte=clock.now()).select_related("unit").order_by("pk")


@step(weight=8)
def order(world):
    world.pick(hour for hour in SERVICE_HOURS if hour <= clock.now() < hour + HOUR)
    given = activations.dispatch(actor=world.operator, needed_mw=Decimal(world.pick([5, 25])), reason="Low reserve")
    return ", ".join(given.activations.values_list("unit__code", flat=True))


@step(weight=0.5)
def shed_load(world):
    start = world.past_hour()
    unit = world.provider().unit
    activations.record_load_shedding(actor=world.operator, unit=unit, start=start, end=start + HOUR, note="Relay")


def _span(world):
    """Around now, a little before it too, or on a later evening."""
    coming = [hour for hour in SERVICE_HOURS if hour > clock.now()][:20]
    start = world.pick([floor(clock.now(), HOUR) - n * HOUR for n in (0, 0, 1, 30)] + coming[:4])
    return start, start + world.pick([HOUR, 4 * HOUR, 2 * DAY])


@step(weight=2, by_provider=True)
def declare_an_outage(world):
    provider, (start, end) = world.provider(), _span(world)
    uf = world.pick(provider.unit.physical_units.order_by("pk"))
    outages.declare_unavailability(actor=provider.actor, physical_unit=uf, terms=terms(start, end, 3, "B18"))
    return f"{provider} {uf.name}, {start:%d/%m %H:%M}Z to {end:%d/%m %H:%M}Z"


@step(by_provider=True)
def change_an_outage(world):
    outage = world.pick(Unavailability.objects.order_by("pk"))
    actor = world.owner(outage.company_id).actor
    if world.chance(0.5):
        return outages.cancel_unavailability(actor=actor, unavailability=outage)
    start, end = _span(world)
    changed = terms(world.pick([start, outage.start]), end, 2, outage.reason)
    return outages.change_unavailability(actor=actor, unavailability=outage, terms=changed)


@step(by_provider=True)
def file_a_plan(world):
    provider = world.provider()
    start = world.pick(hour for hour in SERVICE_HOURS if hour > clock.now() + 20 * DAY)
    uf = world.pick(world.ufs(provider, start))
    return outages.file_plan(actor=provider.actor, physical_unit=uf, terms=terms(start, start + 2 * HOUR, 3))


@step()
def accept_a_plan(world):
    plan = world.pick(Plan.objects.filter(state=Plan.State.FILED).order_by("pk"))
    before = world.books.past()
    outages.accept_plan(actor=world.operator, plan=plan)
    assert [key for key in world.books.moved_since(before) if key[1] < floor(plan.start, HOUR)] == []


@step(weight=0.5, by_provider=True)
def withdraw_a_plan(world):
    plan = world.pick(Plan.objects.order_by("pk"))
    outages.withdraw_plan(actor=world.owner(plan.company_id).actor, plan=plan)


@way_out
def refuse_plans(world):
    for plan in Plan.objects.filter(state=Plan.State.FILED):
        yield partial(outages.refuse_plan, actor=world.operator, plan=plan, reason="Not now.")
