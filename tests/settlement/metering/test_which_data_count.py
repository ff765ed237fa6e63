"""DAT-1 to DAT-4, in euros: 20 MW at 65 €/MW, so an hour without consumption costs 1,300 €."""

import io
import re
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.urls import reverse

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import NotAllowed, Refused
from market.foundation.tables.sources import Source
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, QUARTER, at_local, day_span, month_span, periods
from market.reserves.operations import providers
from settlement.data_review import effects
from settlement.data_review import operations as review
from settlement.metering import decisions, keys, operations, queries, standing
from settlement.metering.models import Upload
from settlement.metering.series import Kind
from settlement.runs import queries as runs
from tests.builders import close, dispatch, files, participants, reserves, srad
from tests.builders.close import FEBRUARY, JANUARY
from tests.builders.delivery import delivering_unit
from tests.builders.dispatch import january
from tests.builders.live import centre, post, samples

State = Upload.State
START, END = month_span(JANUARY)


@pytest.fixture
def forja(db):
    return participants.company("FORJ")


@pytest.fixture
def gateway(forja):
    return centre(forja)


@pytest.fixture
def unit(forja):
    return delivering_unit(forja, 30, mw=20)[0]


@pytest.fixture
def key(unit):
    return keys.telemetry(unit.physical_units.get())


def changes(*uploads, **options):
    return [(e.month, e.change) for e in effects.of(added=[upload.pk for upload in uploads], **options)]


def ignored_order(unit):
    """Ordered for 10:15 to 12:00, it goes on drawing 25 MW: 35 MWh are paid at 100 €, and charged at twice that."""
    srad.telemetry(unit, START, END, 25)
    activation = dispatch.activation(unit, january(13, 10, 2, 30), 20)
    clock.move_to(END + DAY)
    return activation, list(periods(january(13, 10, 15), january(13, 12), QUARTER))


def test_DAT_1_lower_meter_readings_wait_and_are_shown_in_euros(unit, gateway):
    activation, quarters = ignored_order(unit)
    srad.market_data(activation)
    lower = [{"uf": "UF1", "time": at.isoformat(), "minutes": 15, "kwh": "0"} for at in quarters]
    pin = queries.current_pin()
    upload = post(gateway, lower, kind=Kind.METER)
    assert (upload.state, queries.pin([keys.uf_meter(unit.physical_units.get())], START, END)) == (State.PENDING, 0)
    assert changes(upload) == [(JANUARY, 7000)] and queries.current_pin() == pin


def test_DAT_2_telemetry_that_arrives_during_the_pricing_is_no_part_of_the_change(unit, gateway, monkeypatch):
    srad.telemetry(unit, START, january(13, 10), 25)
    clock.move_to(january(13, 10, 30))
    waiting = post(gateway, samples(january(13, 8), *[0] * 60, seconds=60))
    arrivals, pin = iter([samples(january(13, 10), *[25] * 30, seconds=60)]), effects._Side.pin

    def pin_as_a_post_arrives(*arguments):
        pinned = pin(*arguments)
        for records in arrivals:
            assert post(gateway, records, at=january(13, 10, 30, 1)).state == State.ACCEPTED
        return pinned

    monkeypatch.setattr(effects._Side, "pin", pin_as_a_post_arrives)
    assert changes(waiting) == [(JANUARY, -1300)]


def test_DAT_2_a_late_first_programme_waits(unit, gateway):
    _, quarters = ignored_order(unit)
    files.store(keys.SCHEDULED_PRICE, *day_span(date(2026, 1, 13)), 100)
    late = [{"time": at.isoformat(), "minutes": 15, "mwh": "-20"} for at in [january(13, 10), *quarters]]
    upload = post(gateway, late, kind=Kind.PROGRAMME)
    (effect,) = effects.of(added=[upload.pk])
    assert upload.state == State.PENDING and effect.before is None and "programme is missing" in str(effect.obstacle)
    assert effect.after is not None


@pytest.mark.parametrize("route", ["batch", "file", "series"])
def test_DAT_2_rewritten_telemetry_waits_by_every_route(unit, key, gateway, route):
    srad.telemetry(unit, START, END, 25)
    srad.telemetry(unit, january(13, 9), january(13, 10), 0)
    clock.move_to(january(13, 12))
    records = samples(january(13, 9), *[25] * 60, seconds=60)
    if route == "batch":
        upload = post(gateway, records)
    elif route == "file":
        content = "uf,time,mw\n" + "".join(f"UF1,{record['time']},25\n" for record in records)
        upload = operations.send_files(actor=gateway, files=[Source.of("t.csv", content.encode())], confirm=True)
    else:
        upload = files.store(key, january(13, 9), january(13, 10), 25, seconds=60, actor=gateway)
    assert upload.state == State.PENDING and not queries.load(key, january(13, 9), january(13, 10)).values.any()
    assert changes(upload) == [(JANUARY, 1300)]


def test_the_timely_part_of_a_batch_counts_while_the_rest_waits(key, gateway):
    post(gateway, samples(january(13, 9), 5), at=january(13, 9))
    upload = post(gateway, samples(january(13, 9), 6, 7), at=january(13, 9, 0, 13))
    assert upload.state == State.PENDING and queries.load(key, START, END).decimals() == [5, 7]
    operations.accept_upload(actor=SYSTEM, upload=upload)
    assert queries.load(key, START, END).decimals() == [6, 7]


def test_a_preview_is_judged_when_it_is_confirmed(key, gateway):
    clock.move_to(january(13, 10))
    upload = operations.send_files(actor=gateway, files=[Source.of("t.csv", b"uf,time,mw\nUF1,2026-01-13 09:00,3\n")])
    clock.move_to(january(15))
    assert operations.confirm_upload(actor=gateway, upload=upload).state == State.PENDING


def test_DAT_2_a_measurement_dated_in_the_future_is_refused(key, gateway):
    clock.move_to(january(13, 9, 10))
    with pytest.raises(Refused, match=r"FORJR01/UF1 has a measurement at 13/01/2026 09:11.* in the future"):
        post(gateway, samples(january(13, 9, 10), 5, 5, seconds=60))
    with pytest.raises(Refused, match="in the future"):
        post(SYSTEM, [{"uf": "UF1", "time": january(13, 9).isoformat(), "minutes": 15, "kwh": 1}], kind=Kind.METER)
    assert not Upload.objects.exists()
    assert post(gateway, samples(january(13, 9, 10, 5), 5)).state == State.ACCEPTED  # a clock 5 s ahead


def test_DAT_1_new_samples_cannot_turn_the_months_consumption_into_exports(key, gateway):
    post(gateway, samples(january(13, 9), 20, 20, 20), at=january(13, 9, 1))
    states = [post(gateway, samples(january(13, 11, n), -25), at=january(13, 11, n)).state for n in range(3)]
    assert states == [State.ACCEPTED, State.ACCEPTED, State.PENDING]  # 60 − 25 − 25, and then below zero
    assert post(gateway, samples(january(13, 12), 20), at=january(13, 12)).state == State.ACCEPTED


def test_a_month_that_began_idle_takes_its_sign_later(key, gateway):
    post(gateway, samples(january(1), "-0.01"), at=january(1))
    assert post(gateway, samples(january(1, 7), 20), at=january(1, 7)).state == State.ACCEPTED


def test_DAT_3_a_gateway_goes_on_posting_through_a_move_to_rr(forja, unit, key, gateway):
    clock.move_to(january(10, 9))
    provider = providers.apply_from_srad(actor=forja, unit=unit)
    in_rr, change = keys.telemetry(provider.unit.physical_units.get()), january(15)
    post(gateway, samples(january(10, 9), 1))
    post(gateway, [{"time": january(11).isoformat(), "minutes": 15, "mwh": "5"}], kind=Kind.PROGRAMME)
    reserves.pass_test(provider, 20)
    providers.qualify(actor=SYSTEM, provider=provider, day=date(2026, 1, 15))
    post(gateway, samples(january(12), 2), at=january(12))
    post(gateway, samples(change - timedelta(seconds=12), 3, 4), at=change + HOUR)
    post(gateway, samples(change + HOUR, 5), unit=unit)
    assert [queries.load(own, START, END).decimals() for own in (key, in_rr)] == [[1, 2, 3], [4, 5]]
    assert queries.load(keys.programme(unit), START, END).decimals("MWh") == [5]


def test_an_approval_changes_only_what_was_shown(unit, gateway, operator, client_of):
    srad.telemetry(unit, START, END, 25)
    upload = post(gateway, samples(january(13, 9), *[0] * 60, seconds=60), at=END)
    client, url = client_of(operator), reverse("admin:metering_upload_accept", args=[upload.pk])
    page = client.get(url, headers={"Accept-Language": "en"}).text
    assert re.search(r"1[.,]300[.,]00 €", page)
    srad.telemetry(unit, january(13, 9), january(13, 9, 30), 25)  # later, so it lies over half of the upload
    again = client.post(url, {"shown": re.search(r'name="shown" value="(\w+)"', page)[1]}).text
    assert Upload.objects.get(pk=upload.pk).state == State.PENDING and re.search(r"650[.,]00 €", again)
    client.post(url, {"shown": re.search(r'name="shown" value="(\w+)"', again)[1]})
    assert Upload.objects.get(pk=upload.pk).state == State.ACCEPTED


def test_the_euros_include_a_later_month_whose_factor_moves(unit, key, forja):
    """The allowance is 10 % of 20 MW × 2,279 h: 227.9 idle hours. January has 373 service hours."""
    srad.telemetry(unit, START, month_span(FEBRUARY)[1], 25)
    srad.telemetry(unit, at_local(date(2026, 2, 3), 9), at_local(date(2026, 2, 3), 10), 0)
    for month in (JANUARY, FEBRUARY):
        close.close_month("srad", month)
    upload = files.store(key, START, END, 0, seconds=60, actor=forja)
    assert changes(upload) == [(JANUARY, -1300 * (227 + Decimal("1.5") * 146)), (FEBRUARY, -650)]


@pytest.mark.slow
def test_many_waiting_posts_are_decided_at_once_and_no_later_one_with_them(key, forja, operator, client_of):
    clock.move_to(january(13, 10))
    for n in range(5):
        post(forja, samples(january(13, 9, n), n + 1))
    client, url = client_of(operator), f"{reverse('admin:metering_upload_waiting')}?company={forja.company_id}"
    assert url in client.get("/admin/").text
    hidden = dict(re.findall(r'name="(shown|last)" value="(\w+)"', client.get(url).text))
    later = post(forja, samples(january(13, 9, 30), 9))
    client.post(url, hidden | {"decision": "accept"})
    assert queries.load(key, START, END).decimals() == [1, 2, 3, 4, 5]
    with pytest.raises(Refused, match="not all waiting"):
        decisions.accept_uploads(actor=operator, ids=[later.pk - 1, later.pk])
    with pytest.raises(NotAllowed):
        decisions.accept_uploads(actor=forja, ids=[later.pk])
    decisions.reject_uploads(actor=operator, ids=[later.pk], reason="A test signal.")
    assert Upload.objects.get(pk=later.pk).state == State.REJECTED


def prices(scheduled, direct=""):
    rows = "".join(
        f"{at.isoformat()},{scheduled},{direct}\n" for at in periods(january(13, 10), january(13, 12), QUARTER)
    )
    source = Source.of("prices.csv", f"time,scheduled,direct\n{rows}".encode())
    return operations.send_files(actor=SYSTEM, files=[source], confirm=True)


def in_force(key, pin=None):
    return set(queries.load(key, START, END, pin).decimals())


def test_DAT_4_a_file_sent_again_takes_effect_and_its_page_says_what_replaced_it(db, operator, client_of):
    right, wrong = prices("120.50"), prices(1900)
    assert standing.replaced(right) == standing.Replaced(8, [wrong])
    assert wrong.path in client_of(operator).get(right.path).text
    again = prices("120.50")
    assert again != right and in_force(keys.SCHEDULED_PRICE) == {Decimal("120.50")}
    assert prices("120.50") == again and standing.replaced(right).values == 0


def test_DAT_4_an_empty_cell_erases_a_wrong_price(operator, client_of):
    prices(120)
    prices(120, 1900)
    pin, erasing = queries.current_pin(), prices(120)
    assert (in_force(keys.DIRECT_PRICE), in_force(keys.DIRECT_PRICE, pin)) == (set(), {1900})
    assert erasing.values == 8 and "erase: 8" in str(erasing.report["warnings"])
    assert not re.search(r"\b0\.00\s€/MWh", client_of(operator).get(erasing.path).text)  # no price is not a price of 0
    assert prices("").state == State.ACCEPTED and in_force(keys.SCHEDULED_PRICE) == set()
    assert prices("", " ").state == State.FAULTY  # nothing is left to erase


@pytest.mark.slow
@pytest.mark.parametrize("later", [HOUR, 400 * DAY], ids=["recent", "too old for the regular watch"])
def test_DAT_4_revoking_brings_back_what_was_replaced_and_offers_a_resettlement(unit, operator, forja, later):
    activation, _ = ignored_order(unit)
    srad.market_data(activation)
    wrong = prices(1900)
    run = close.close_month("srad", JANUARY)
    clock.move_to(clock.now() + later)
    published, pin, before = runs.current_statement(unit, JANUARY), queries.current_pin(), clock.now()
    found = effects.of(removed=[wrong.pk])
    assert [effect.change for effect in found] == [35 * (1900 - 100)]
    decision = {"upload": wrong, "reason": "Another day's prices.", "shown": effects.fingerprint(found)}
    with pytest.raises(NotAllowed):
        review.revoke(actor=forja, **decision)
    clock.move_to(before + HOUR)
    review.revoke(actor=operator, **decision)
    assert (in_force(keys.SCHEDULED_PRICE), in_force(keys.SCHEDULED_PRICE, pin)) == ({100}, {1900})
    assert queries.current_pin(before) == pin < queries.current_pin()
    jobs.run_pending()
    offered = runs.open_run("srad", JANUARY)
    assert offered != run and offered.statements.get().calculation.total - published.calculation.total == 63_000
    call_command("verify_ledger", stdout=io.StringIO())

    decisions.restore_upload(actor=operator, upload=wrong, reason="They were right.")
    assert in_force(keys.SCHEDULED_PRICE) == {1900}
    for undo in (decisions.restore_upload, decisions.revoke_upload):
        with pytest.raises(Refused):
            undo(actor=operator, upload=wrong, reason="Twice.")
