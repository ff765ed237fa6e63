"""Outages declared when the provider already knows of an order, or of how its maintenance is going."""

from market.activations.models import Activation
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor
from market.outages import operations
from market.outages.models import Plan
from settlement.disclosure.energy import redispatches
from tests.builders.dispatch import terms
from tests.stateful.game import step


@step(weight=3, by_provider=True)
def declare_an_outage_over_an_order(world):
    """OUT-3: the order asks for the same energy as before, in the quarters to come too."""
    order = world.pick(Activation.objects.filter(end__gt=clock.now()).select_related("unit").order_by("pk"))
    provider, asked = world.owner(order.unit.company_id), redispatches([order])
    stated = terms(floor(clock.now(), HOUR), order.end + HOUR, 2, "A95")
    uf = world.pick(world.ufs(provider, clock.now()))
    operations.declare_unavailability(actor=provider.actor, physical_unit=uf, terms=stated)
    assert redispatches([order]) == asked
    return str(provider)


@step(by_provider=True)
def declare_a_b19(world):
    plan = world.pick(Plan.objects.filter(state=Plan.State.ACCEPTED).order_by("pk"))
    stated = terms(world.pick([plan.start, plan.end - HOUR]), plan.end, 1, "B19")
    actor = world.owner(plan.company_id).actor
    operations.declare_unavailability(actor=actor, physical_unit=plan.physical_unit, terms=stated)
