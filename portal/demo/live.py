"""The demo's plants while `serve --demo` runs: they post telemetry, obey orders, and acknowledge them."""

import logging
from collections import defaultdict
from datetime import datetime, timedelta
from decimal import Decimal

from django.conf import settings

from market.alerts import operations as alerts
from market.alerts.models import Alert
from market.delivery import queries as delivery
from market.foundation.access import SYSTEM, Actor, Permission
from market.foundation.errors import Refused
from market.foundation.time import clock
from market.foundation.time.local import DAY, QUARTER, ceil, day_span, floor, iso, local_day
from market.participants.queries import demo_is_loaded
from market.register.models import PhysicalUnit, Unit
from portal.demo import cast
from portal.demo import invented_series as invented
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.metering.keys import Key
from settlement.metering.operations import send_records, store_series
from settlement.metering.series import Series, from_ms
from settlement.srad.rules.cycles import CYCLE
from settlement.srad.rules.facts import Span

log = logging.getLogger(__name__)

CONTROL_CENTRE = "Centro de control (demo)"
LONGEST_POST = timedelta(minutes=10)  # what was missed before that, while the portal was stopped, is loaded in bulk
LONGEST_STOP = timedelta(days=92)
ANSWER_AFTER = timedelta(seconds=25)
NEVER_ANSWERS = "CEME"  # so that a visitor can acknowledge an order, or take its acknowledgement by phone


def is_on() -> bool:
    return bool(settings.DEMO_LIVE) and not settings.PRODUCTION and demo_is_loaded()


def tick() -> None:
    """Send all that is due since the last time. It does nothing unless the portal was started with `--demo`."""
    if not is_on():
        return
    now = clock.now()
    units = {held.unit.pk: held.unit for held in delivery.holdings_at(now) if held.unit.company.code in cast.MEMBERS}
    members = delivery.physical_units_by_unit(units, now, now + CYCLE)
    ufs = {units[pk]: [uf for uf, _, _ in own] for pk, own in members.items() if own}
    _send_telemetry(ufs, now)
    _send_programmes(list(ufs), now)
    _send_prices(now)
    _acknowledge(list(ufs), now)


def _centre(unit: Unit) -> Actor:
    permissions = frozenset({Permission.SEND_DATA, Permission.TRADE})
    return Actor(CONTROL_CENTRE, permissions, company_id=unit.company_id, channel="api", control_centre=True)


def _send_telemetry(ufs: dict[Unit, list[PhysicalUnit]], now: datetime) -> None:
    latest = metering.latest(keys.telemetry(uf) for own in ufs.values() for uf in own)
    missed: dict[Key, Series] = {}
    posts: dict[Unit, list[dict[str, object]]] = defaultdict(list)
    for unit, own in ufs.items():
        for uf in own:
            last = latest.get(keys.telemetry(uf))
            start = floor(max(last.at if last else now - CYCLE, now - LONGEST_STOP), CYCLE) + CYCLE
            if now - start > LONGEST_POST:
                recent = floor(now - LONGEST_POST / 2, CYCLE)
                missed[keys.telemetry(uf)], start = invented.telemetry(uf, (start, recent), 60), recent
            series = invented.telemetry(uf, (start, now), CYCLE.seconds)
            posts[unit] += [
                {"uf": uf.name, "time": iso(from_ms(time)), "mw": f"{Decimal(watts).scaleb(-6):f}", "valid": True}
                for time, watts in zip(series.times.tolist(), series.values.tolist(), strict=True)
            ]
    _load("Telemedidas recuperadas", missed)
    for unit, records in posts.items():
        try:
            if records:
                send_records(actor=_centre(unit), records=records, unit=unit)
        except Refused as refusal:  # whatever a visitor has done to this unit, the others go on
            log.warning("The demo's telemetry of %s was refused: %s", unit.code, refusal)


def _send_programmes(units: list[Unit], now: datetime) -> None:
    """As the markets would have left them: to the end of tomorrow."""
    end, series = day_span(local_day(now) + DAY)[1], {}
    for unit in units:
        if span := _lacking(keys.programme(unit), end):
            series[keys.programme(unit)] = invented.programme(delivery.physical_units(unit, *span), span)
    _load("PHFC", series)


def _send_prices(now: datetime) -> None:
    if span := _lacking(keys.SCHEDULED_PRICE, floor(now, QUARTER)):
        _load("Precios de terciaria", {key: own for key, own in invented.prices(span).items() if len(own)})


def _lacking(key: Key, end: datetime) -> Span | None:
    """The quarters before `end` that come after the last one stored."""
    for back in (QUARTER, LONGEST_STOP):
        if len(stored := metering.load(key, end - back, end)):
            start = ceil(from_ms(stored.ends[-1]), QUARTER)
            return (start, end) if start < end else None
    return end - 2 * DAY, end


def _load(name: str, series: dict[Key, Series]) -> None:
    if series:
        store_series(actor=SYSTEM, series=series, name=f"{name} (demo)")


def _acknowledge(units: list[Unit], now: datetime) -> None:
    answering = [unit for unit in units if unit.company.code != NEVER_ANSWERS]
    waiting = Alert.objects.filter(unit__in=answering, acknowledged_at=None, expires_at__gt=now).exclude(set_point=None)
    for alert in waiting.filter(raised_at__lte=now - ANSWER_AFTER):
        alerts.acknowledge(actor=_centre(alert.unit), alert=alert, set_point=alert.set_point)
