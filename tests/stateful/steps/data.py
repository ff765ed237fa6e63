"""Late and corrected data."""

from functools import partial

from market.delivery import queries as delivery
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor
from settlement.metering import keys, operations
from settlement.metering.models import Upload
from settlement.metering.series import Kind
from tests.builders.files import steady
from tests.stateful.game import step, way_out
from tests.stateful.steps.orders import past_activations

RECENT = 26 * HOUR  # DAT-2


def _send(world, provider, series):
    sent = operations.store_series(actor=world.pick([provider.centre, provider.actor]), series=series, name="late")
    return f"{provider}, {sent.state}"


@step(weight=2, by_provider=True)
def rewrite_telemetry(world):
    provider, hour = world.provider(), world.pick([world.past_hour(), floor(clock.now(), HOUR) - 2 * RECENT])
    hour = min(hour, floor(clock.now() - RECENT, HOUR) - HOUR)
    series = steady(Kind.TELEMETRY, hour, hour + HOUR, world.pick([0, 30, -900]), world.pick([12, 60]))
    return _send(world, provider, {keys.telemetry(world.pick(world.ufs(provider, hour))): series})


@step(weight=2)
def post_recent_telemetry(world):
    """DAT-2's one exception: it may fill a recent gap, and so move the hours of the last day, but none before."""
    provider, end = world.provider(), clock.now().replace(second=0) - world.pick([0, 2, 20]) * HOUR
    series = steady(Kind.TELEMETRY, end - 2 * HOUR, end, world.pick([11, -90_000]), 60)
    before = world.books.past()
    told = _send(world, provider, {keys.telemetry(world.pick(world.ufs(provider, end))): series})
    assert [key for key in world.books.moved_since(before) if key[1] < clock.now() - RECENT - HOUR] == []
    return told


@step(weight=2, by_provider=True)
def send_meter_readings(world):
    activation = world.pick(past_activations())
    span = floor(activation.start, HOUR), activation.end
    supplies = [cups for member in delivery.members(activation.unit, *span) for cups in member.cups]
    readings = steady(Kind.METER, *span, world.pick([0, 400]), 900)
    return _send(world, world.owner(activation.unit.company_id), {keys.meter(cups): readings for cups in supplies})


@step(weight=2, by_provider=True)
def send_a_late_programme(world):
    activation = world.pick(past_activations())
    programme = steady(Kind.PROGRAMME, floor(activation.start, HOUR), activation.end, -15, 900, "MWh")
    return _send(world, world.owner(activation.unit.company_id), {keys.programme(activation.unit): programme})


@step()
def correct_prices(world):
    activation = world.pick(past_activations())
    key = world.pick([keys.SCHEDULED_PRICE, keys.DIRECT_PRICE])
    prices = steady(key.kind, floor(activation.start, HOUR), activation.end, world.pick([88, "250.55"]), 900)
    operations.store_series(actor=world.operator, series={key: prices}, name="prices")


def _waiting():
    return Upload.objects.filter(state=Upload.State.PENDING).order_by("pk")


@step(weight=3)
def accept_an_upload(world):
    upload = world.pick(_waiting())
    operations.accept_upload(actor=world.operator, upload=upload)
    return f"upload {upload.pk}"


@step(by_provider=True)
def take_back_an_upload(world):
    upload = world.pick(_waiting())
    operations.discard_upload(actor=world.owner(upload.company_id).actor, upload=upload)


@way_out
def reject_uploads(world):
    for upload in _waiting():
        yield partial(operations.reject_upload, actor=world.operator, upload=upload, reason="Not proven.")
