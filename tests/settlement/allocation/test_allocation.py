from decimal import Decimal

import pytest

from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.append_only import remove_guards
from market.foundation.errors import NotAllowed, Refused
from market.foundation.time.local import month_span
from settlement.allocation import operations, queries
from settlement.allocation.calculation import HourRow
from settlement.allocation.models import Allocation, BrpStatement
from settlement.metering import keys
from tests.builders import dispatch, participants
from tests.builders.close import resettle_month
from tests.builders.files import store
from tests.builders.srad import market_data, telemetry
from tests.support.srad_service import FEBRUARY, JANUARY, at, close, provider

pytestmark = pytest.mark.django_db


@pytest.fixture
def closed():
    """January costs 27 × 1,300.00. Its activation earns 4,000.00, and fails whole: 8,000.00 in penalties."""
    actor, unit = provider()
    telemetry(unit, *month_span(JANUARY), 30)
    market_data(dispatch.activation(unit, at(1, 17, 21, 47, 30), 20))
    close(JANUARY)
    return actor, unit


def send_series():
    for key, mwh in ((keys.demand("FORJ"), 30), (keys.demand("REST"), 60), (keys.imbalance("GEN"), -10)):
        store(key, *month_span(JANUARY), mwh, unit="MWh")


def allocate():
    job = operations.start_allocation(actor=SYSTEM, month=JANUARY)
    jobs.run_pending()
    job.refresh_from_db()
    return job


def charged():
    return {row.brp: (row.demand, row.imbalance, row.penalties) for row in queries.current(JANUARY).statements.all()}


def test_set_10_what_is_paid_out_is_charged_in_every_hour(closed):
    send_series()
    assert queries.months_due() == [JANUARY]
    allocate()
    assert charged() == {
        "FORJ": (10_530, 0, Decimal("-2666.66")),
        "GEN": (0, 3_510, 0),
        "REST": (21_060, 0, Decimal("-5333.34")),
    }
    allocation = Allocation.objects.get()
    assert (allocation.power, allocation.penalties, allocation.energy) == (35_100, -8_000, 4_000)
    hours = [HourRow(*hour) for hour in allocation.hours]
    assert [h.to_demand + h.to_imbalances for h in hours] == [130_000] * 27
    assert queries.months_due() == []
    with pytest.raises(Refused, match="up to date"):
        allocate()
    assert operations.allocate(actor=SYSTEM, month=JANUARY) == allocation


def test_a_resettlement_and_a_new_split_bring_new_versions_that_all_verify(closed):
    send_series()
    allocate()
    telemetry(closed[1], at(1, 17, 22), at(1, 18), 0)
    resettle_month("srad", JANUARY)
    assert charged()["FORJ"] == (10_530, 0, 0)
    operations.set_split(actor=SYSTEM, first_month=JANUARY, brp_percent=Decimal(40))
    allocate()
    assert charged()["GEN"] == (0, 14_040, 0)
    assert (queries.current(JANUARY).version, list(queries.ledger_problems())) == (3, [])


def test_verify_ledger_sees_a_changed_statement(closed):
    send_series()
    allocate()
    remove_guards()
    BrpStatement.objects.filter(brp="GEN").update(imbalance=1)
    assert list(map(str, queries.ledger_problems())) == [
        "The cost allocation January 2026 v1 is not what its inputs give."
    ]


def test_a_gap_or_an_open_month_stops_it(closed):
    store(keys.demand("REST"), at(1, 1), at(1, 31, 23, 30), 60, unit="MWh")
    assert str(allocate().message).splitlines() == [
        "The demand of REST lacks 2 quarter-hours, the first at 31/01/2026 23:30 (SET-10).",
        "No imbalance series is loaded for this month (SET-10).",
    ]
    assert not Allocation.objects.exists()
    with pytest.raises(Refused, match="once the month is closed"):
        operations.start_allocation(actor=SYSTEM, month=FEBRUARY)
    with pytest.raises(NotAllowed):
        operations.start_allocation(actor=closed[0], month=JANUARY)


def test_the_operator_allocates_and_a_brp_sees_only_its_own_statement(closed, operator, client_of):
    send_series()
    staff, own, admin = client_of(operator), client_of(closed[0]), "/admin/allocation/allocation/"
    assert "Allocate the cost of January 2026" in staff.get("/admin/").text
    assert "from 0 to 100" in staff.post(f"{admin}split/", {"first_month": "2026-01", "brp_percent": "101"}).text
    staff.post(f"{admin}allocate/", {"month": "2026-01"})
    jobs.run_pending()
    assert "27,100.00" in staff.get(f"{admin}{Allocation.objects.get().pk}/change/").text
    paths = {row.brp: f"/allocation/{row.pk}/" for row in BrpStatement.objects.all()}
    assert paths["FORJ"] in own.get("/allocation/").text
    assert "7,863.34" in own.get(paths["FORJ"]).text
    assert "32.50" in staff.get(f"{paths['GEN']}?quarters-export=csv").text
    assert own.get(paths["REST"]).status_code == 404
    assert client_of(participants.staff(Role.OPERATOR_FINANCE)).get(paths["FORJ"]).status_code == 200
