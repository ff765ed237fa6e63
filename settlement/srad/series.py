"""From the reader's series to the rules' `Readings`, whether they come from files or from the database."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal

from market.foundation.numbers import cents
from settlement.metering.series import Kind, Series
from settlement.srad.rules.cycles import Samples
from settlement.srad.rules.readings import Readings

Named = Mapping[tuple[Kind, str], Series]  # by UF or supply point; the others have an empty name


def readings_of(found: Named) -> Readings:
    def by_quarter(kind: Kind, unit: str = "") -> dict[datetime, Decimal]:
        series = found.get((kind, ""))
        return series.valid().by_period(15, unit) if series else {}

    def of_kind(wanted: Kind) -> dict[str, Series]:
        return {name: series.valid() for (kind, name), series in found.items() if kind is wanted and series}

    meters = of_kind(Kind.METER)
    return Readings(
        telemetry={name: Samples(series.times, series.values) for name, series in of_kind(Kind.TELEMETRY).items()},
        quarter_kwh={name: series.by_period(15) for name, series in meters.items()},
        hour_kwh={name: series[series.minutes > 15].by_period(60) for name, series in meters.items()},
        programme_mwh=by_quarter(Kind.PROGRAMME, "MWh"),
        scheduled=_as_prices(by_quarter(Kind.SCHEDULED_PRICE)),
        direct=_as_prices(by_quarter(Kind.DIRECT_PRICE)),
        k=by_quarter(Kind.K),
    )


def _as_prices(values: dict[datetime, Decimal]) -> dict[datetime, Decimal]:
    """Written with two decimals, unless they have more."""
    return {start: cents(value) if cents(value) == value else value.normalize() for start, value in values.items()}
