"""The sign of consumption, the running totals, and acknowledgements by phone."""

from django.db import transaction

from market.alerts import by_phone
from market.alerts.models import Alert
from settlement.srad import history, operations, outlook, queries
from settlement.srad.models import RunningTotal
from tests.stateful.game import step
from tests.stateful.world import MONTHS


@step(weight=0.4, by_provider=True)
def declare_a_sign(world):
    provider, terms = world.provider(), {"first_month": world.pick(MONTHS), "sign": world.pick([1, -1, 0])}
    return operations.declare_sign(actor=provider.actor, unit=provider.unit, **terms)


@step(weight=0.2)
def correct_a_sign(world):
    terms = {"first_month": world.pick(MONTHS), "sign": world.pick([1, -1, 0])}
    return operations.declare_sign(actor=world.operator, unit=world.provider().unit, **terms)


@step()
def compare_the_running_totals_with_a_fresh_count(world):
    unit = world.provider().unit
    auction = world.pick(queries.deliveries(unit))
    outlook.refresh_all(lambda *progress: None)
    kept = history.history(unit, auction)
    with transaction.atomic():
        RunningTotal.objects.all().delete()
        fresh = history.history(unit, auction)
        transaction.set_rollback(True)
    assert kept == fresh
    return unit


@step(weight=0.3)
def take_an_acknowledgement_by_phone_or_back(world):
    alert, before = world.pick(Alert.objects.exclude(set_point=None).order_by("pk")), world.books.past()
    if alert.recorded_by:
        by_phone.take_back(actor=world.operator, alert=alert)
    else:
        by_phone.record(actor=world.operator, alert=alert, name="Shift leader", set_point=alert.set_point)
    assert world.books.moved_since(before) == {}
    return alert.key
