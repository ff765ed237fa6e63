"""The operator frees a site against its holder, or keeps a unit that was to leave."""

from market.delivery import queries as delivery
from market.delivery.operations import endings, requests
from market.foundation.time.local import at_local
from market.register import queries as register
from tests.stateful.game import step
from tests.stateful.steps.register import awards


@step(weight=0.4)
def release_on_consent(world):
    provider, day = world.provider(), world.day_ahead(70)
    site = world.pick(register.listed(provider.unit).order_by("pk"))
    money, held = world.books.past(), awards()
    freed = requests.release_on_consent(actor=world.operator, cups=site.cups, day=day, consent="Its letter.")
    serving = delivery.memberships(at_local(day), delivery.FOREVER).filter(
        unit=freed.unit, installation__cups=site.cups
    )
    assert (world.books.moved_since(money), awards(), list(serving)) == ({}, held, [])
    return f"{site.physical_unit} of {freed.unit} from {day}"


@step(weight=0.3)
def cancel_an_exit(world):
    provider, money = world.pick([one for one in world.providers if delivery.ending(one.unit)]), world.books.past()
    endings.cancel_exit(actor=world.operator, unit=provider.unit, reason="It stays.")
    assert (world.books.moved_since(money), delivery.ending(provider.unit)) == ({}, None)
    return provider
