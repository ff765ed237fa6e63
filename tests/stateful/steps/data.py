"""Late and corrected data."""

from collections import Counter
from datetime import timedelta
from functools import partial

from django.db.models import Q

from market.delivery import queries as delivery
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, local_day
from settlement.data_review import effects
from settlement.data_review import operations as review
from settlement.metering import keys, operations, sealing
from settlement.metering.models import Upload
from settlement.metering.series import Kind
from tests.builders import live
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


def _as_shown(world, decide, **change):
    """No month moves that was not shown, and each unit's first one moves by the euros shown. Later months follow only
    when that one is published."""
    before, shown = world.books.past(), effects.of(**change)
    decide(actor=world.operator, shown=effects.fingerprint(shown))
    moved = Counter()
    for (code, start, _), amount in world.books.moved_since(before).items():
        moved[code, local_day(start).replace(day=1)] += amount
    changes = {(effect.unit.code, effect.month): effect.change for effect in shown}
    assert moved.keys() <= changes.keys()
    for (code, month), euros in changes.items():
        if euros is not None and month == min(month for _, month in changes) < clock.today().replace(day=1):
            assert moved[code, month] == euros
    return f"{change}: {changes}"


@step(weight=3)
def accept_an_upload(world):
    first = world.pick(_waiting())
    ids = list(_waiting().filter(company=first.company_id).values_list("pk", flat=True))
    ids = ids if first.company_id and world.chance(0.3) else [first.pk]
    return _as_shown(world, partial(review.accept, ids=ids), added=ids)


@step()
def revoke_an_upload(world):
    """Never the prices and programmes of an activation, without which its month could not be closed."""
    accepted = Upload.objects.filter(state=Upload.State.ACCEPTED).order_by("pk")
    upload = world.pick(accepted.filter(Q(company__isnull=False) & ~Q(chunks__kind=Kind.PROGRAMME) | Q(name="prices")))
    return _as_shown(world, partial(review.revoke, upload=upload, reason="Wrong."), removed=[upload.pk])


@step(weight=0.5)
def restore_an_upload(world):
    upload = world.pick(Upload.objects.filter(state=Upload.State.REVOKED).order_by("pk"))
    return _as_shown(world, partial(review.restore, upload=upload, reason="Right."), added=[upload.pk])


@step(weight=2)
def post_live(world):
    provider, now = world.provider(), clock.now()
    uf = world.pick(world.ufs(provider, now))
    before, sent = world.books.past(), live.samples(now - timedelta(seconds=12), 9, world.pick([9, -500]), uf=uf.name)
    state = live.post(provider.centre, sent).state
    assert [key for key in world.books.moved_since(before) if key[1] < now - 2 * HOUR] == []
    return f"{provider}, {state}"


@step(weight=0.5, by_provider=True)
def seal_finished_days(world):
    """It is no provider's act, but like one it may move nothing."""
    world.pick(sealing.units_due())
    sealing.seal_finished_days()


@step(by_provider=True)
def take_back_an_upload(world):
    upload = world.pick(_waiting())
    operations.discard_upload(actor=world.owner(upload.company_id).actor, upload=upload)


@way_out
def reject_uploads(world):
    for upload in _waiting():
        yield partial(operations.reject_upload, actor=world.operator, upload=upload, reason="Not proven.")
