"""A provider's series, as the hours and five-minute periods that the rules take."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np

from market.foundation.numbers import quantity
from market.foundation.time.local import HOUR, QUARTER, day_span, floor, periods
from market.interruptibility import queries as market
from market.interruptibility.models import Provider
from market.interruptibility.rules.orders import FIVE_MINUTES, Span
from market.interruptibility.rules.periods import period_2007
from market.outages.rules import hours_touched
from settlement.interruptibility.rules.execution import Period
from settlement.interruptibility.rules.indices import WATTS, Hour
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.metering.keys import Key
from settlement.metering.series import Series, Whole, to_ms


@dataclass(frozen=True)
class Meters:
    """What names a provider's series."""

    unit: int
    cups: str
    load: int
    generator: int | None

    @classmethod
    def of(cls, provider: Provider) -> "Meters":
        return cls(provider.unit_id, provider.cups, provider.load_id, provider.generator_id)

    @property
    def of_load(self) -> list[Key]:
        return [keys.telemetry(self.load), keys.meter(self.cups), keys.uf_meter(self.load), keys.programme(self.unit)]

    @property
    def of_generator(self) -> list[Key]:
        makers = (keys.telemetry, keys.uf_meter, keys.uf_programme)
        return [make(self.generator) for make in makers] if self.generator else []


def hours(meters: Meters, span: Span, exempt: Sequence[Span], pin: int | None = None) -> list[Hour]:
    """Consumption is the meter's, or else the mean of the telemetry of an hour that communicated."""
    telemetry, by_cups, by_uf, programme = metering.load_many(meters.of_load, *span, pin).values()
    starts, excused = list(periods(*span, HOUR)), hours_touched(exempt)
    telemetry = telemetry.valid()
    samples_a_quarter = np.diff(_bounds(telemetry, span[0], QUARTER, 4 * len(starts)))
    heard = (samples_a_quarter.reshape(-1, 4).min(axis=1) > 0).tolist()
    means = _mean_watts(telemetry, span[0], HOUR, len(starts))
    metered, planned = _hourly_wh(by_cups) | _hourly_wh(by_uf), _hourly_wh(programme)
    return [
        Hour(
            start,
            period_2007(start),
            metered.get(ms := to_ms(start), mean if communicated else None),
            planned.get(ms),
            communicated,
            start in excused,
        )
        for start, mean, communicated in zip(starts, means, heard, strict=True)
    ]


def consumption_hours(provider: Provider, first: date, last: date) -> list[Hour]:
    """With all that is accepted now. What was exempt in an earlier season still is."""
    span = day_span(first, last)
    exempt = [one for own in market.providers_of(provider.unit, *span) for one in market.exempt(own, *span)]
    return hours(Meters.of(provider), span, exempt)


def five_minutes(meters: Meters, span: Span, pin: int | None = None) -> list[Period]:
    """From the start of an execution. One cancelled part of the way through a period is judged on the whole ones."""
    starts = [span[0] + n * FIVE_MINUTES for n in range((span[1] - span[0]) // FIVE_MINUTES)]
    loaded = metering.load_many([*meters.of_load[:3], *meters.of_generator], *span, pin)
    telemetry, by_cups, by_uf, *generator = loaded.values()
    demand = _powers(starts, telemetry, [by_cups, by_uf])
    if not generator:
        return [Period(start, mw) for start, mw in zip(starts, demand, strict=True)]
    generated = _powers(starts, generator[0], [generator[1]])
    hourly, scheduled = _hourly_wh(generator[1]), _hourly_wh(generator[2])

    def of_hour(values: dict[int, int], start: datetime) -> Decimal | None:
        return megawatts(values.get(to_ms(floor(start, HOUR))))

    # P.O. 15.2 §7.2: without telemetry, the generator's hourly meter stands in.
    return [
        Period(start, mw, of_hour(hourly, start) if made is None else made, of_hour(scheduled, start))
        for start, mw, made in zip(starts, demand, generated, strict=True)
    ]


def day_ahead(span: Span, pin: int | None = None) -> dict[datetime, Decimal]:
    """By hour: the mean of its quarters, where the market has them."""
    whole_hours = floor(span[0], HOUR), floor(span[1], HOUR) + HOUR
    return metering.load(keys.DAY_AHEAD_PRICE, *whole_hours, pin).by_period(60)


def megawatts(watts: int | None) -> Decimal | None:
    return None if watts is None else quantity(Fraction(watts, WATTS))


def _powers(starts: list[datetime], telemetry: Series, meters: list[Series]) -> list[Decimal | None]:
    """A five-minute meter record if there is one, or else the mean of the telemetry (art. 10.3.e)."""
    if not starts:
        return []
    recorded: dict[int, int] = {}
    for meter in meters:
        fine = meter.valid()[meter.valid().minutes == 5]
        recorded |= dict(zip(fine.times.tolist(), (np.abs(fine.values) * 12 // 1000).tolist(), strict=True))
    means = _mean_watts(telemetry.valid(), starts[0], FIVE_MINUTES, len(starts))
    return [megawatts(recorded.get(to_ms(start), mean)) for start, mean in zip(starts, means, strict=True)]


def _hourly_wh(series: Series) -> dict[int, int]:
    hourly = series.valid().resampled(60)
    return dict(zip(hourly.times.tolist(), ((np.abs(hourly.values) + 500) // 1000).tolist(), strict=True))


def _bounds(samples: Series, start: datetime, step: timedelta, count: int) -> Whole:
    length = int(step.total_seconds()) * 1000
    return np.searchsorted(samples.times, to_ms(start) + length * np.arange(count + 1))


def _mean_watts(samples: Series, start: datetime, step: timedelta, count: int) -> list[int | None]:
    bounds = _bounds(samples, start, step, count)
    sums = np.diff(np.r_[0, np.cumsum(np.abs(samples.values))][bounds])
    return [
        (2 * total + n) // (2 * n) if n else None
        for total, n in zip(sums.tolist(), np.diff(bounds).tolist(), strict=True)
    ]
