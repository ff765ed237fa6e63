"""Time passes, control centres post as they should, and the scheduler does its duties."""

from datetime import timedelta

from market.delivery import queries as delivery
from market.foundation import jobs
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, at_local, local_day
from settlement.metering import keys
from settlement.metering.models import Upload
from settlement.metering.operations import store_series
from settlement.metering.series import Kind
from tests.builders.files import steady
from tests.stateful.game import step
from tests.stateful.world import SERVICE_HOURS

EVENINGS = sorted({at_local(local_day(hour), 20) for hour in SERVICE_HOURS})
EVENING = 7 * HOUR  # the service hours, the one before, and those that an activation holds


@step(weight=2, moves_clock=True)
def time_passes(world):
    soonest = max(clock.now(), world.on_time.replace(minute=0, second=0, microsecond=0))
    later = [hour for hour in SERVICE_HOURS if soonest < hour < soonest + 4 * DAY]
    if later and world.chance(0.6):
        move_to(world, world.pick(later) + timedelta(minutes=world.pick([0, 10, 40])))
    else:
        move_to(world, soonest + world.pick([HOUR, 20 * HOUR, 2 * DAY]))
    jobs.run_duties()
    return f"to {clock.now():%d/%m %H:%M}Z"


def move_to(world, moment):
    for start in EVENINGS:
        for due, send in ((start - HOUR, _programmes), (start + EVENING, _telemetry)):
            if world.fed_until < due <= moment:
                clock.move_to(max(due, clock.now()))
                send(world, start, start + EVENING)
    world.fed_until = moment
    clock.move_to(moment)


def _programmes(world, start, end):
    for provider in world.providers:
        if (held := delivery.award_at(provider.unit, start)) and world.chance(0.95):
            mwh = -held.mw * world.pick([6, 6, 3]) / 20
            programme = {keys.programme(provider.unit): steady(Kind.PROGRAMME, start, end, mwh, 900, "MWh")}
            sent = store_series(actor=provider.centre, series=programme, name="programme")
            assert sent.state == Upload.State.ACCEPTED, "A programme for quarters to come counts at once (DAT-2)"
    if world.chance(0.95):
        price = steady(Kind.SCHEDULED_PRICE, start, end, world.pick(["101.37", "64.20", "-3.10"]), 900)
        store_series(actor=world.operator, series={keys.SCHEDULED_PRICE: price}, name="prices")


def _telemetry(world, start, end):
    for provider in world.providers:
        series = {}
        for uf, first, last in delivery.physical_units(provider.unit, start, end):
            if world.chance(0.9):
                series[keys.telemetry(uf)] = steady(Kind.TELEMETRY, first, last, world.pick([9, 8.25, 6.1, 2]), 60)
        if series:
            store_series(actor=provider.centre, series=series, name="telemetry")
