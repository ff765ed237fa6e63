"""Series for a unit in service."""

from market.foundation.time.local import HOUR, floor
from settlement.metering import keys
from tests.builders import live
from tests.builders.delivery import owner
from tests.builders.files import store


def telemetry(unit, start, end, mw, uf="UF1", seconds=60):
    return store(keys.telemetry(unit.physical_units.get(name=uf)), start, end, mw, seconds=seconds)


def posts(unit, start, end, seconds=60, **mw):
    """`posts(unit, start, end, UF1=12)`: one live post of the unit's control centre, with the clock moved to `end`."""
    count = int((end - start).total_seconds()) // seconds
    records = [one for uf, value in mw.items() for one in live.samples(start, *[value] * count, seconds=seconds, uf=uf)]
    upload = live.post(live.centre(owner(unit)), records, at=end, unit=unit)
    assert upload.state == "accepted"
    return upload


def market_data(activation, programme_mw=25, price=100):
    """The programme and the tertiary price of an activation's hours."""
    span = floor(activation.start, HOUR), activation.end
    store(keys.programme(activation.unit), *span, -programme_mw / 4, unit="MWh")
    store(keys.SCHEDULED_PRICE, *span, price)
