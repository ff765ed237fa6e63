"""On Saturday 10 January from 21:00, CEME holds 10 MW and FORJ 20. A sample is raised by 7.7 %."""

import html
import re
from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from market.activations import operations as activations
from market.alerts import by_phone, sending
from market.alerts import operations as alerts
from market.auctions.models import Auction, Award
from market.foundation import jobs
from market.foundation.access import Role
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import Notice
from market.foundation.time import clock
from settlement.control_room import rules, watch
from settlement.control_room.board import KEPT_FOR, board
from settlement.control_room.models import ShortfallWarning
from settlement.metering import keys
from settlement.metering.operations import store_series
from settlement.metering.series import INVALID, Kind, Series, to_ms
from tests.builders import api, dispatch, participants
from tests.builders.delivery import owner, register_up
from tests.builders.files import store
from tests.builders.register import qualified_unit
from tests.builders.srad import posts
from tests.support.srad_service import WEEKENDS, at

pytestmark = pytest.mark.django_db


@pytest.fixture
def dispatcher():
    return participants.staff(Role.DISPATCHER)


@pytest.fixture
def units():
    """CEME consumes 5.385 MW and has no programme. FORJ consumes 21.54, with a programme of 24."""
    ceme, forj = dispatch.providers(calendar=WEEKENDS, CEME=10, FORJ=20)
    store(keys.programme(forj), at(1, 10), at(1, 11), -6, unit="MWh")
    for unit, mw in ((ceme, 5), (forj, 20)):
        posts(unit, at(1, 10, 20, 30), at(1, 10, 21, 10), UF1=mw)
    return ceme, forj


@pytest.fixture
def read(client_of):
    def read(actor, path):
        response = client_of(actor).get(path)
        assert response.status_code == 200
        return re.sub(r"</p>\s*<p>", " ", html.unescape(response.text))

    return read


@pytest.mark.parametrize(
    ("consumption", "programme", "given"),
    [(30, None, 20), (12, None, 12), (30, 30, 20), (22, 30, 12), (8, 30, 0), (15, 12, 15)],
)
def test_an_order_gets_the_fall_to_the_target_and_never_more_than_the_award(consumption, programme, given):
    assert rules.would_give(consumption, 20, programme) == given


def test_the_board_gives_each_units_turn_and_what_an_order_would_really_get(units, dispatcher, read):
    ceme, forj = units
    dispatch.unavailability(ceme.physical_units.get(), clock.now(), at(1, 10, 23), mw=4)
    rows = [(row.live.unit, row.place, row.live.mw, row.would_give_mw) for row in board(dispatcher)]
    assert rows == [(ceme, 1, Decimal("5.385"), Decimal("5.385")), (forj, 2, Decimal("21.54"), Decimal("17.54"))]
    page = read(dispatcher, "/control-room/")
    assert "An order now would get 22.9 MW of the 30 MW awarded. Under their award: CEMER01." in page
    assert "Outage of 4 MW" in page and "1\xa0min" in page
    assert "An order now would get 22.9 MW" in read(dispatcher, "/admin/")

    posts(ceme, clock.now(), at(1, 10, 21, 15), UF1=5)
    assert "would get 5.4 MW of the 30 MW awarded. Silent: FORJR01." in read(dispatcher, "/control-room/")
    dispatch.activation(ceme, clock.now(), 10)
    assert [(row.live.unit, row.place, row.would_give_mw) for row in board(dispatcher)] == [
        (forj, 1, 0),
        (ceme, None, 0),
    ]
    clock.move_to(at(1, 11, 12))
    assert "They begin again at 11/01/2026 21:00" in read(dispatcher, "/control-room/")
    with pytest.raises(NotAllowed):
        board(owner(forj))


def test_the_boards_queries_do_not_grow_with_the_units(units, dispatcher):
    def count():
        with CaptureQueriesContext(connection) as queries:
            assert board(dispatcher)
        return len(queries)

    before = count()
    for code in ("BRIS", "LUZA"):
        extra = qualified_unit(participants.company(code), 5)
        Award.objects.create(auction=Auction.objects.get(), unit=extra, mw=5, price=65)
        register_up(extra, Auction.objects.get())
        posts(extra, at(1, 10, 21), at(1, 10, 21, 10), UF1=5)
    assert count() == before


def test_the_dispatcher_is_told_before_ordering_that_the_units_would_fall_short(units, dispatcher, client_of):
    page = client_of(dispatcher).post("/admin/activations/dispatch/activate/", {"needed_mw": "30", "reason": "A trip"})
    assert "these units would fall 7.1 MW short" in page.text


def test_both_pages_round_a_target_down_so_that_keeping_to_it_complies(units, dispatcher, read):
    forj = units[1]
    store(keys.programme(forj), at(1, 10), at(1, 11), Decimal("-6.045"), unit="MWh")  # 24.18 MW, less the 20 ordered
    order = activations.dispatch(actor=dispatcher, needed_mw=Decimal(30), reason="A trip").activations.get(unit=forj)
    posts(forj, at(1, 10, 21, 10), at(1, 10, 21, 15), UF1=10)
    assert "Stay at or under 4.1 MW" in read(owner(forj), "/live/")
    assert "4.1\xa0MW</span> from 21:22 to 23:00" in read(owner(forj), f"/activations/{order.pk}/")


def test_an_order_shows_the_mw_delivered_against_those_asked(units, dispatcher, read):
    ceme, forj = units
    order = activations.dispatch(actor=dispatcher, needed_mw=Decimal(30), reason="A trip")  # from 21:22:30 to 23:00
    path = f"/admin/activations/dispatch/{order.pk}/change/"
    for unit, mw in ((ceme, 5), (forj, 10)):
        posts(unit, at(1, 10, 21, 10), at(1, 10, 21, 15), UF1=mw)
    # FORJ's target is 24 − 20 = 4, and 10.77 is 6.77 over it. CEME has not moved.
    assert "30 MW are asked from 21:22. The units have cut 13.2 MW so far." in read(dispatcher, path)
    alerts.acknowledge(actor=owner(forj), alert=order.activations.get(unit=forj).alert, set_point=1)
    assert "Not acknowledged yet: CEMER01." in read(dispatcher, "/control-room/")
    assert "Stay at or under 4 MW from 21:22 to 23:00. It is consuming 10.8 MW: cut 6.8 MW more." in read(
        owner(forj), "/live/"
    )
    for unit, mw in ((ceme, 0), (forj, 3)):
        posts(unit, at(1, 10, 21, 15), at(1, 10, 22), UF1=mw)
    going_on = "The units are delivering 25.4 MW of the 30 MW asked until 23:00. Falling short: CEMER01."
    assert going_on in read(dispatcher, path) and going_on in read(dispatcher, "/control-room/")
    posts(ceme, at(1, 10, 22), at(1, 10, 23, 5), UF1=0)
    # FORJ was heard in 188 of the 487 cycles, and silence proves nothing: 5.385 + 20 × 188 / 487.
    assert "delivered a mean of 13.1 MW of the 30 MW asked (44 %)" in read(dispatcher, path)


def test_an_acknowledgement_by_phone_stops_the_reminders_and_can_be_taken_back(units, dispatcher, client_of, read):
    _, forj = units
    alert = dispatch.activation(forj, clock.now(), 20).alert
    jobs.run_pending()
    path, client = f"/admin/alerts/alert/{alert.pk}/", client_of(dispatcher)
    assert "the echo must be the same" in client.post(f"{path}phone/", {"name": "Ana", "set_point": 0}).text
    with pytest.raises(NotAllowed):
        by_phone.record(actor=owner(forj), alert=alert, name="Ana", set_point=1)
    assert client.post(f"{path}phone/", {"name": "Ana Ruiz", "set_point": 1}).status_code == 302
    alert.refresh_from_db()
    assert (alert.acknowledged_by, alert.recorded_by) == ("Ana Ruiz", dispatcher.name)
    assert "Ana Ruiz acknowledged by phone" in str(Notice.objects.filter(user=owner(forj).user_id).latest("id").subject)
    assert "Taken by phone by" in read(owner(forj), f"/alerts/{alert.pk}/")
    with pytest.raises(Refused, match="Ana Ruiz has already"):
        by_phone.record(actor=dispatcher, alert=alert, name="Luis", set_point=1)
    clock.move_to(at(1, 10, 21, 20))
    assert not sending.due().exists()

    assert client.post(f"{path}take-back/").status_code == 302
    assert sending.due().exists()
    alerts.acknowledge(actor=owner(forj), alert=alert, set_point=1)
    with pytest.raises(Refused, match="taken by phone"):
        by_phone.take_back(actor=dispatcher, alert=alert)


def test_a_provider_sees_its_own_curve_with_the_cost_and_asks_for_the_warning(units, client_of, read):
    ceme, forj = units
    short = "CEMER01 is consuming 5.4 MW, 4.6 MW under its award of 10 MW. That costs 300 € an hour."
    assert short in read(owner(ceme), "/") and short in read(owner(ceme), "/live/")
    page = read(owner(forj), f"/live/{forj.pk}/")
    assert "21.5 MW, which covers its award of 20 MW" in page and "CEMER01" not in page
    assert "Service hours go on until 11/01/2026 00:00. An order gives 12.5 min to cut 20 MW." in page
    client = client_of(owner(ceme))
    assert [client.get(path).status_code for path in (f"/live/{forj.pk}/", "/control-room/")] == [404, 403]
    saved = client.post(f"/live/{ceme.pk}/warning/", {"minutes": 7}, follow=True)
    assert "alerted after 7 min under the award" in saved.text
    client.post(f"/live/{ceme.pk}/warning/", {"minutes": ""})
    assert not ShortfallWarning.objects.exists()


def test_a_program_reads_its_live_status_and_sets_the_warning(units):
    ceme, forj = units
    caller, path = api.caller(owner(ceme), "alerts"), f"units/{ceme.pk}/warning/"
    (row,) = caller.rows("live/")
    figures = [Decimal(row[name]) for name in ("mw", "shortfall_mw", "euros_an_hour")]
    assert figures == [Decimal("5.385"), Decimal("4.615"), Decimal("299.98")]  # at 65 €
    assert (row["unit"], row["service_hour"], row["under_order"]) == (ceme.pk, True, False)
    assert api.problems(caller.send("PUT", path, {"minutes": 31}), 400) == [("minutes", "Give from 1 to 30 minutes.")]
    for minutes in (7, None):
        caller.send("PUT", path, {"minutes": minutes})
        assert caller.get(path).json() == {"minutes": minutes}
    assert caller.send("PUT", f"units/{forj.pk}/warning/", {"minutes": 7}).status_code == 404


def test_the_operators_home_shows_the_watchs_last_look_for_a_minute_and_then_looks_itself(units, operator, read):
    seen_at = at(1, 10, 21, 10)
    clock.move_to(seen_at)
    watch.watch()
    posts(units[0], seen_at, at(1, 10, 21, 11), UF1=12)
    clock.move_to(seen_at + KEPT_FOR)
    assert "Under their award: CEMER01." in read(operator, "/admin/")
    assert "Under their award: " not in read(operator, "/control-room/")
    clock.move_to(seen_at + KEPT_FOR + timedelta(seconds=1))
    assert "Under their award: " not in read(operator, "/admin/")


def test_a_link_that_has_long_been_silent_gives_the_time_of_its_last_valid_sample(operator):
    (unit,) = dispatch.providers(calendar=WEEKENDS, CEME=10)
    key = keys.telemetry(unit.physical_units.get())
    for day, flags in ((2, 0), (4, 0), (6, INVALID)):
        sample = Series.of(Kind.TELEMETRY, [to_ms(at(1, day, 9))], [5_000_000], flags=flags)
        store_series(actor=operator, series={key: sample}, name=f"Day {day}")
    clock.move_to(at(1, 10, 21, 10))
    assert [row.live.last_at for row in board(operator)] == [at(1, 4, 9)]
