"""FORJ (20 MW, programme 30 MW) and CEME (10 MW, programme 8 MW) are activated from 10:12:30 to 12:00."""

import io
from datetime import date, timedelta
from decimal import Decimal

import openpyxl
import pytest

from market.activations import operations
from market.foundation.time import clock
from market.foundation.time.local import at_local
from portal.admin.site import site
from portal.pages.activations import chart
from settlement.disclosure import public, regulator
from settlement.disclosure.energy import redispatches
from settlement.metering import keys
from tests.builders import close, dispatch, files
from tests.builders.delivery import owner
from tests.builders.dispatch import january

MONTH = date(2026, 1, 1)
SECOND = timedelta(seconds=1)
# 150 s and seven whole quarters. CEME's programme holds it to 8 MW.
FORJ_MWH, CEME_MWH = Decimal("0.833") + 35, Decimal("0.333") + 14


@pytest.fixture
def order(operator):
    dispatch.providers(CEME=10, FORJ=20)
    clock.move_to(january(13, 10))
    return operations.dispatch(actor=operator, needed_mw=Decimal(25), reason="A generator tripped")


@pytest.fixture
def with_data(order):
    day = january(13), january(14)
    for activation, mwh in zip(order.activations.all(), ("2", "7.5"), strict=True):
        files.store(keys.programme(activation.unit), *day, mwh, unit="MWh")
    files.store(keys.SCHEDULED_PRICE, *day, 100)
    files.store(keys.DIRECT_PRICE, january(13, 11), january(13, 12), 200)
    return order


def at(moment):
    clock.move_to(moment)
    return public.results(MONTH)


def test_act_5_power_is_public_from_the_start_and_not_before(order):
    assert at(january(13, 10, 12, 29)).orders == []
    assert public.latest_day() is None
    assert at(january(13, 10, 12, 30)).orders == [public.Order(january(13, 10, 12, 30), january(13, 12), Decimal(30))]


def test_act_5_a_quarter_is_public_once_it_ends_and_a_day_likewise(with_data):
    assert at(january(13, 10, 15) - SECOND).quarters == []
    assert at(january(13, 10, 15)).quarters == [public.Total(january(13, 10), Decimal("1.166"), Decimal(100), False)]
    assert at(january(14) - SECOND).days == []
    # (22.166 x 100 + 28 x 200) / 50.166
    assert at(january(14)).days == [public.Total(date(2026, 1, 13), FORJ_MWH + CEME_MWH, Decimal("155.81"), False)]


@pytest.mark.parametrize(
    ("table", "day", "name"),
    [("participants", date(2026, 2, 13), "Test company FORJ"), ("units", date(2026, 4, 13), "FORJR01")],
)
def test_act_5_names_appear_on_the_page_and_in_its_download_only_once_their_embargo_ends(
    with_data, client, table, day, name
):
    paths = ["/public/activations/", f"/public/activations/?month=2026-01&{table}-export=csv"]
    clock.move_to(at_local(day) - SECOND)
    assert [name in client.get(path).text for path in paths] == [False, False]
    clock.move_to(at_local(day))
    assert [name in client.get(path).text for path in paths] == [True, True]


def test_a_participants_energy_adds_up_its_quarters(with_data):
    found = at(at_local(date(2026, 2, 13)))
    assert [one.energy_mwh for one in found.participants] == [CEME_MWH, FORJ_MWH]
    assert (found.units, found.more_units_at) == ([], at_local(date(2026, 4, 13)))


def test_the_hour_after_midnight_has_the_next_days_embargo(db):
    [unit] = dispatch.providers(FORJ=20)
    dispatch.activation(unit, january(13, 23, 30), 20)
    assert [one.key[0] for one in at(at_local(date(2026, 2, 13))).participants] == [date(2026, 1, 13)]


def test_what_is_missing_is_marked_never_zero_and_the_operator_is_asked_for_it(order, operator):
    assert at(january(13, 10, 30)).quarters[1] == public.Total(january(13, 10, 15), Decimal("7.5"), None, True)
    assert [todo.due for todo in site.todos(operator) if todo.key.startswith("price-")] == [january(13, 10, 45)]


def test_the_charts_target_is_the_programme_less_the_power_activated(with_data):
    forj = with_data.activations.last()
    target = chart.chart(forj, redispatches([forj]), []).lines[2].points
    assert (target[0], target[-2:]) == ((forj.start, 10), [(january(13, 11, 45), 10), (forj.end, None)])


def test_the_regulators_report_gives_conditions_compliance_and_events(with_data, operator, client_of):
    ceme, forj = with_data.activations.all()
    for activation, mw in ((ceme, 8), (forj, 0)):  # CEME ignores the order
        files.store(keys.telemetry(activation.unit.physical_units.get()), january(13, 9), january(13, 13), mw)
    clock.move_to(january(13, 11))
    operations.report_departure(actor=owner(forj.unit), activation=forj, installation="CHP", mw=Decimal(2), note="Trip")
    assert regulator.report(operator, MONTH).tables[1].rows[1][5:] == [FORJ_MWH, None, None, None, None]

    close.close_month("srad", MONTH, kind="advance")
    orders, compliance, availability, events = regulator.report(operator, MONTH).tables
    assert orders.rows[0][3:] == [25, 30, 2, "A generator tripped"]
    assert [row[5:] for row in compliance.rows] == [
        [CEME_MWH, CEME_MWH, 0, Decimal("2233.30"), Decimal("-4466.60")],
        [FORJ_MWH, 0, 100, Decimal("5583.30"), 0],
    ]
    hours = 20 * 17 + 11 * 3
    assert (availability.rows[1][2], availability.rows[1][6]) == (20 * hours, 20 * hours * 65)
    assert events.rows[0][3] == "CHP, 2 MW. Trip"

    path = "/regulator/srad/?month=2026-01&format="
    book = openpyxl.load_workbook(io.BytesIO(client_of(operator).get(path + "xlsx").content))
    assert book.worksheets[1]["I3"].value == 5583.30
    assert client_of(operator).get(path + "pdf").content.startswith(b"%PDF")
    assert client_of(owner(forj.unit)).get(path + "pdf").status_code == 403
