from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from market.foundation.time import clock
from market.foundation.time.local import at_local, month_span
from settlement.metering import coverage, keys
from settlement.metering.extents import without
from settlement.metering.series import Kind
from tests.builders import delivery, dispatch, files, participants

MONTH, DAY = date(2026, 1, 1), date(2026, 1, 28)


@pytest.fixture
def forja(db):
    return participants.company("FORJ")


def needs(unit):
    with clock.stopped_at(at_local(date(2026, 2, 3))):
        return {need.kind: need for need in coverage.of_month(unit, MONTH)}


def test_only_what_the_settlement_reads_is_missing(forja):
    unit, _ = delivery.delivering_unit(forja)
    uf, (start, end) = unit.physical_units.get(), month_span(MONTH)
    dispatch.activation(unit, at_local(DAY, 10, 10), 20)  # ACT-1 and ACT-2: from 10:22:30 to 12:00
    files.store(keys.telemetry(uf), start, at_local(DAY, 3), 25, seconds=60)
    files.store(keys.telemetry(uf), at_local(DAY, 9), end, 25, seconds=60)
    files.store(keys.programme(unit), at_local(DAY, 11), end, -5, seconds=3600)
    files.store(keys.SCHEDULED_PRICE, at_local(DAY, 10), at_local(DAY, 11), 100)
    files.store(keys.DIRECT_PRICE, at_local(DAY, 11), at_local(DAY, 12), 100)
    meter = keys.meter(unit.supply_points.get().cups)
    files.store(meter, at_local(DAY, 10), at_local(DAY, 11), 4000, seconds=3600)
    files.store(meter, at_local(DAY, 11), at_local(DAY, 12), 1000)
    pending = files.store(keys.programme(unit), at_local(DAY, 10), at_local(DAY, 11), -5, actor=forja)
    found = needs(unit)
    first_hour = [(at_local(DAY, 10, 15), at_local(DAY, 11))]
    assert {kind: need.missing for kind, need in found.items()} == {
        Kind.TELEMETRY: [(at_local(DAY, 7), at_local(DAY, 9))],  # service begins at 07:00
        Kind.METER: first_hour,  # SET-8 takes no hourly reading
        Kind.PROGRAMME: first_hour,
        Kind.SCHEDULED_PRICE: [],  # SET-5: either price will do
    }
    assert [kind for kind, need in found.items() if need.required] == [Kind.PROGRAMME, Kind.SCHEDULED_PRICE]
    assert coverage.waiting(list(found.values()), MONTH) == [pending.pk]


def test_SET_2_a_sample_lasts_a_minute(forja):
    unit, _ = delivery.delivering_unit(forja)
    files.store(keys.telemetry(unit.physical_units.get()), at_local(DAY, 8), at_local(DAY, 9), 25, seconds=120)
    need = needs(unit)[Kind.TELEMETRY]
    assert coverage.length(need.intervals) - coverage.length(need.missing) == timedelta(minutes=30)


@given(st.sets(st.integers(0, 20)), st.sets(st.integers(0, 20)))
def test_taking_intervals_from_intervals(wanted, held):
    left = without([(n, n + 1) for n in wanted], [(n, n + 1) for n in sorted(held)])
    assert [n for start, end in left for n in range(start, end)] == sorted(wanted - held)
