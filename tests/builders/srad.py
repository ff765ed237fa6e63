"""Series for a unit in service."""

from market.foundation.time.local import HOUR, floor
from settlement.metering import keys
from tests.builders.files import store


def telemetry(unit, start, end, mw, uf="UF1", seconds=60):
    return store(keys.telemetry(unit.physical_units.get(name=uf)), start, end, mw, seconds=seconds)


def market_data(activation, programme_mw=25, price=100):
    """The programme and the tertiary price of an activation's hours."""
    span = floor(activation.start, HOUR), activation.end
    store(keys.programme(activation.unit), *span, -programme_mw / 4, unit="MWh")
    store(keys.SCHEDULED_PRICE, *span, price)
