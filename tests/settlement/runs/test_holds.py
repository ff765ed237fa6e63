"""The brake. January's second round is prepared on 10 February at 10:00, and published at 14:00."""

from datetime import date
from decimal import Decimal as D

import pytest

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.models import Notice
from market.foundation.time import clock
from market.foundation.time.local import month_span
from settlement.runs import ledger, operations, queries, timetables, watch
from settlement.runs.holds import operations as holds
from settlement.runs.holds import rules
from settlement.runs.holds.queries import open_pause
from settlement.runs.models import Hold, Pause
from settlement.runs.rules import Line
from tests.builders import dispatch, participants, srad
from tests.support.close import tick
from tests.support.srad_service import JANUARY, WEEKENDS, at


def month(pay, charge=0):
    return [Line("PAY", D(1), None, D(pay), ""), Line("CHARGE", D(1), None, D(-charge), "")]


@pytest.mark.parametrize(
    ("doubt", "held"),
    [
        (lambda: rules.silence(60, 300), False),
        (lambda: rules.silence(61, 300), True),
        (lambda: rules.price([D("120.50"), D(750)], []), False),
        (lambda: rules.price([D("120.50"), D(1900)], []), True),
        (lambda: rules.price([D(1900)], [D(100), D(400), D(500)]), False),
        (lambda: rules.price([D(499)], [D(20)]), False),
        (lambda: rules.price([D("0.12")], [D(120)]), True),  # typed by the kWh
        (lambda: rules.price([D(0), D(90)], [D(120)]), False),
        (lambda: rules.price([D(-900)], [D(120)]), True),
        (lambda: rules.share_kept(month(8_500_000, 11_050_000), []), True),
        (lambda: rules.share_kept(month(100_000, 50_000), []), False),
        (lambda: rules.share_kept(month(100_000, 70_000), [month(9_000, 5_400)]), False),  # it always loses much
        (lambda: rules.share_kept(month(9_000, 9_000), []), False),
        (lambda: rules.size(month(500_001), [month(100_000), month(20_000)]), True),
        (lambda: rules.size(month(500_000), [month(100_000)]), False),
        (lambda: rules.size(month(40_000), [month(100)]), False),
        (lambda: rules.size(month(9_000_000), []), False),
    ],
)
def test_what_is_far_from_the_usual(doubt, held):
    assert (doubt() is not None) == held


def published():
    return {one.unit.code: one.total for one in queries.current(final=True)}


@pytest.mark.parametrize("reviewed", [True, False])
def test_the_scheduler_holds_a_unit_with_no_telemetry_or_a_wild_price_until_a_person_decides(
    operator, client_of, reviewed
):
    forj, ceme, luza = dispatch.providers(calendar=WEEKENDS, FORJ=20, CEME=20, LUZA=20)
    for unit in (ceme, luza):
        srad.telemetry(unit, *month_span(JANUARY), 30)
    srad.market_data(dispatch.activation(luza, at(1, 24, 21), 20), price=1900)
    client = client_of(operator)
    if reviewed:
        tick(at(2, 10, 10))
        page = client.get(f"/admin/runs/run/{queries.open_run('srad', JANUARY).pk}/change/").text
        assert "FORJR01: Its telemetry is missing for 100 %" in page and "CEMER01:" not in page
        assert "No telemetry" in client.get("/series/coverage/?month=2026-01").text

    tick(at(2, 10, 14))

    assert published() == {"CEMER01": 35_100}
    hold = Hold.objects.get(unit=forj)
    assert "1,900.00 €/MWh" in str(Hold.objects.get(unit=luza).reason)
    assert hold.path in client.get("/admin/").text and Notice.objects.filter(user=operator.user_id, path=hold.path)
    srad.telemetry(forj, *month_span(JANUARY), 30)
    watch.propose_resettlements()
    assert queries.open_run("srad", JANUARY) is None

    client.post(hold.path.replace("change", "release"), {"reason": "Its telemetry is loaded."})
    jobs.run_pending()
    operations.publish_run(actor=operator, run=queries.open_run("srad", JANUARY))
    assert published() == {"CEMER01": 35_100, "FORJR01": 35_100}
    assert [one.unit for one in queries.held()] == [luza] and list(ledger.problems()) == []


def test_figures_that_a_person_published_are_not_held_in_a_later_round_but_new_days_are(db):
    (forj,) = dispatch.providers(calendar=WEEKENDS, FORJ=20)
    srad.telemetry(forj, at(1, 1), at(1, 16), 30)
    tick(at(1, 22, 14))
    assert not Hold.objects.exists()
    tick(at(2, 10, 14))
    holds.release_unit(actor=SYSTEM, hold=Hold.objects.get(), reason="The plant was closed.")
    jobs.run_pending()
    operations.publish_run(actor=SYSTEM, run=queries.open_run("srad", JANUARY))

    tick(timetables.round_of(JANUARY, "intermediate").close_by)

    assert "intermediate" in queries.closed_rounds("srad", JANUARY) and Hold.objects.filter(month=JANUARY).count() == 1


@pytest.fixture
def two(service):
    units = [service.provider(code)[1] for code in ("FORJ", "CEME")]
    for unit in units:
        service.state(unit, JANUARY, pay=[(10, 10)])
    return units


def test_a_unit_held_after_its_draft_was_calculated_is_left_out_of_it(two, service, client_of):
    forj, _ = two
    draft = service.close(publish=False)
    hold = holds.hold_unit(actor=SYSTEM, unit=forj, month=JANUARY, reason="Its meter is in doubt.")
    with pytest.raises(Refused, match="held already"):
        holds.hold_unit(actor=SYSTEM, unit=forj, month=date(2026, 1, 20), reason="Again")

    operations.publish_run(actor=SYSTEM, run=draft)
    jobs.run_pending()

    assert published() == {"CEMER01": 100} and not forj.company.invoices.exists()
    page = client_of(forj.company.users.get().as_actor()).get(f"/settlements/{queries.held().get().pk}/").text
    assert "Its meter is in doubt." in page and "never taken as zero" not in page
    operations.publish_run(actor=SYSTEM, run=service.resettle(publish=False))
    assert published() == {"CEMER01": 100}
    assert holds.release_unit(actor=SYSTEM, hold=hold, reason="It is sound.").unit_ids == [forj.pk]
    with pytest.raises(Refused, match="done it already"):
        holds.release_unit(actor=SYSTEM, hold=hold, reason="Again")


def test_a_paused_month_is_prepared_and_not_published_until_it_is_resumed(two, operator, client_of):
    close_by = queries.timetable(JANUARY).close_by
    pause = holds.pause_month(actor=operator, service="srad", month=JANUARY, reason="Prices are disputed.")
    with pytest.raises(Refused, match="paused already"):
        holds.pause_month(actor=operator, service="srad", month=JANUARY, reason="Again")

    tick(close_by)
    assert published() == {} and queries.open_run("srad", JANUARY).state == "ready"
    assert "Prices are disputed." in client_of(operator).get("/admin/").text

    holds.resume_month(actor=operator, pause=pause)
    tick(clock.now())
    assert published() == {"CEMER01": 100, "FORJR01": 100}


def test_a_pause_stops_a_close_that_is_already_being_calculated(two):
    clock.move_to(queries.timetable(JANUARY).close_by)
    operations.start_run(actor=SYSTEM, service="srad", month=JANUARY, kind="close", publish_when_ready=True)
    holds.pause_month(actor=SYSTEM, service="srad", month=JANUARY, reason="Stop.")
    jobs.run_pending()
    assert published() == {}


@pytest.fixture
def in_rounds(db):
    (forj,) = dispatch.providers(calendar=WEEKENDS, FORJ=20)
    srad.telemetry(forj, *month_span(JANUARY), 30)
    return forj


def pause_round(name, service="srad"):
    return holds.pause_month(actor=SYSTEM, service=service, month=JANUARY, round=name, reason="Prices are disputed.")


def test_the_rounds_before_a_paused_one_go_on_and_it_is_published_once_resumed(in_rounds, operator, client_of):
    client, provider = client_of(operator), in_rounds.company.users.get()
    asked = {"service": "srad", "month": "2026-01", "round": "second", "reason": "Prices are disputed."}
    client.post("/admin/runs/pause/pause/", asked)
    assert "This round is paused already" in client.post("/admin/runs/pause/pause/", asked).text
    assert "Paused from: Second round" in client.get("/admin/").text  # before the month has any run

    tick(at(1, 22, 14))
    tick(at(2, 10, 14))

    assert queries.closed_rounds("srad", JANUARY) == {"first"} and published() == {}
    assert "Paused, so" in client.get(f"/admin/runs/run/{queries.open_run('srad', JANUARY).pk}/change/").text
    assert "Paused from: Second round" in client.get("/admin/").text
    assert any("January 2026 · Second round" in str(told.subject) for told in Notice.objects.filter(user=provider))
    assert "Prices are disputed." in client_of(provider.as_actor()).get("/settlements/").text
    assert "Prices are disputed." not in client_of(participants.company("CEME")).get("/settlements/").text
    for name, why in (("first", "already closed"), ("daily", "not one of")):
        with pytest.raises(Refused, match=why):
            pause_round(name)

    client.post(Pause.objects.get().path.replace("change", "resume"))
    tick(clock.now())
    assert published() == {"FORJR01": 35_100}
    assert "Paused from" not in client.get("/admin/").text


def test_later_rounds_wait_behind_a_paused_one_until_a_person_closes_it(in_rounds):
    pause_round("first"), pause_round("provisional")
    tick(at(1, 22, 14))
    tick(at(2, 10, 14))
    assert queries.closed_rounds("srad", JANUARY) == set()

    operations.publish_run(actor=SYSTEM, run=queries.open_run("srad", JANUARY))

    assert [pause.round for pause in Pause.objects.filter(resumed_at=None)] == ["provisional"]
    assert open_pause("srad", JANUARY, "intermediate") is None and open_pause("srad", JANUARY, "definitive")
    assert open_pause("srad", JANUARY, "") is None  # a change carried over from December
    clock.move_to(timetables.round_of(JANUARY, "provisional").data_until)
    assert open_pause("srad", JANUARY, "")


def test_a_month_with_one_close_has_no_round_to_pause(two):
    with pytest.raises(Refused, match="no rounds"):
        pause_round("second")


def test_a_unit_released_after_the_first_round_is_no_task_and_no_longer_shown_as_on_hold(operator, client_of):
    (forj,) = dispatch.providers(calendar=WEEKENDS, FORJ=20)
    tick(at(1, 22, 14))

    assert holds.release_unit(actor=operator, hold=Hold.objects.get(), reason="Its telemetry is loaded.") is None

    assert "yet to be settled" not in client_of(operator).get("/admin/").text
    page = client_of(forj.company.users.get().as_actor()).get(f"/settlements/{queries.held().get().pk}/").text
    assert "Its telemetry is loaded." in page and "is checking these figures" not in page
