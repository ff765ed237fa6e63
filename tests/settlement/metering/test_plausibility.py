"""The guard behind the readers. UF1 has 17 MW contracted."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from market.foundation.errors import Refused
from market.foundation.tables.sources import Source
from market.foundation.time import clock
from market.foundation.time.local import day_span
from market.register.models import PhysicalUnit
from settlement.metering import keys, operations, queries, rereading
from settlement.metering.models import Upload
from settlement.metering.plausibility import Guard, likely_unit
from settlement.metering.reports import Report
from settlement.metering.series import Series
from tests.builders import live, participants, register, reserves

START, END = day_span(date(2026, 1, 28))
UF = keys.telemetry(1)


def series(key, values, minutes):
    times = (START + n * timedelta(minutes=minutes or 1) for n in range(len(values)))
    return Series.from_values(key.kind, dict(zip(times, values, strict=True)), minutes)


def judged(key, values, minutes=0, over=None, contracted=17):
    guard, new = Guard(), series(key, values, minutes)
    guard.see(key, new)
    if over:
        guard.compare(key, new, series(key, over, minutes and 15))
    found = guard.findings({key: "UF1"}, {key: Decimal(contracted)} if contracted else {})
    return " ".join(f"{'STOP ' * bool(one.times_too_large)}{one.message}" for one in found)


@pytest.mark.parametrize(
    ("key", "values", "more", "words"),
    [
        (UF, [0, 12, -17, 25], {}, ""),
        (UF, [0, 0], {}, ""),
        (UF, [-17_000] * 3, {}, "STOP UF1 is at about 17,000 MW, with 17 MW contracted"),
        (UF, [0] * 30 + [400], {}, "STOP"),
        (UF, [12] * 30 + [17_000], {}, "UF1 reaches 17,000 MW at 28/01/2026 00:30"),
        (UF, ["0.012"] * 3, {}, "UF1 never passes 0.012 MW"),
        (UF, [900], {"contracted": None}, ""),
        (UF, [17_000], {"contracted": None}, "STOP UF1 is at about 17,000 MW, which no site is"),
        (keys.meter("ES"), [4000], {"minutes": 15}, ""),
        (keys.meter("ES"), [400_000], {"minutes": 15}, "STOP UF1 is at about 1,600 MW"),
        (keys.meter("ES"), [0, 0], {"minutes": 60, "over": [3000] * 8}, "UF1 is zero wherever it replaces"),
        (keys.meter("ES"), [12_000], {"minutes": 60, "over": [3000] * 4}, ""),
        (keys.meter("ES"), [3000], {"minutes": 60, "over": [3000] * 4}, "UF1 is about 0.25 times the accepted"),
        (keys.DIRECT_PRICE, [90, -5, 9000, 0, 120], {"minutes": 15}, ""),
        (keys.DIRECT_PRICE, ["0.09"] * 4, {"minutes": 15}, "The prices are about 0.09 €/MWh"),
        (keys.DIRECT_PRICE, [9000] * 4, {"minutes": 15}, "The prices are about 9,000"),
        (keys.DIRECT_PRICE, [90_000] * 4, {"minutes": 15}, "STOP The prices"),
        (keys.DIRECT_PRICE, [90], {"minutes": 60, "over": [80] * 4}, "These prices last longer"),
    ],
)
def test_what_is_said_of_a_series(key, values, more, words):
    said = judged(key, values, **more)
    assert said.startswith(words) if words else not said


@pytest.mark.parametrize(
    ("read_in", "times", "unit"),
    [("MW", 600, "kW"), ("MW", 600_000, "W"), ("kWh", 600, "Wh"), ("W", 9, ""), ("", 9, "")],
)
def test_the_unit_that_would_make_it_possible(read_in, times, unit):
    assert likely_unit(read_in, times) == unit


@pytest.fixture
def forja(db):
    actor = participants.company("FORJ")
    register.qualified_unit(actor, *(register.entry(number, 10, kw=17_000) for number in (1, 2)))
    clock.move_to(END)
    return actor


def send(actor, content, **options):
    return operations.send_files(actor=actor, files=[Source.of("t.csv", content.encode())], **options)


def test_kilowatts_cannot_be_stored_as_megawatts_and_the_page_offers_to_read_them_so(forja, client_of):
    refused = send(forja, "uf,time,mw\nUF1,2026-01-28 08:00,17000\n", confirm=True)
    with pytest.raises(Refused, match="not waiting to be confirmed"):
        operations.confirm_upload(actor=forja, upload=refused)
    client = client_of(forja)
    page = client.get(refused.path).text
    assert "17,000 MW, with 17 MW contracted" in page and "Read them as kW" in page

    again = client.post(f"{refused.path}read-as/", {"unit": "kW"}).url
    assert "read as kW, as their sender said" in client.get(again).text
    client.post(f"{again}confirm/")
    upload = Upload.objects.get(state="pending")
    assert Report.from_json(upload.report).series[0].headline == 17


def test_a_uf_is_judged_by_its_site_though_the_register_has_changed_the_case_of_its_name(forja):
    PhysicalUnit.objects.filter(name="UF1").update(name="Uf1")
    refused = send(forja, "uf,time,mw\nUf1,2026-01-28 08:00,17000\n")
    assert "with 17 MW contracted" in str(Report.from_json(refused.report).problems[0])


def test_every_kind_is_judged_by_its_own_site(forja):
    plant = reserves.qualified_provider(forja, mw=100)
    for content, unit in [
        (f"cups,start,minutes,kwh\n{register.entry(1).cups},2026-01-28 08:00,60,12000000\n", "Wh"),
        ("unit,time,minutes,mwh\nFORJR01,2026-01-28 08:00,15,6000\n", "kWh"),
        ("uf,time,mw\nG1,2026-01-28 08:00,2001\n", "kW"),
    ]:
        refused = send(forja, content)
        assert (refused.state, Report.from_json(refused.report).likely_unit) == ("faulty", unit)
        assert rereading.read_again(actor=forja, upload=refused, read_as=unit).state == "preview"
    assert "with 34 MW contracted" in str(Report.from_json(Upload.objects.filter(state="faulty")[1].report).problems[0])
    assert not Report.from_json(send(forja, "uf,time,mw\nG1,2026-01-28 08:00,99\n", unit=plant.unit).report).warnings


def test_a_control_centres_impossible_series_waits_and_its_others_count(forja):
    at = END - timedelta(minutes=5)
    records = [*live.samples(at, 17_000), *live.samples(at, 12, uf="UF2")]
    upload = live.post(live.centre(forja), records)
    assert upload.state == "pending" and "17,000 MW" in str(Report.from_json(upload.report).warnings[0])
    stored = queries.load_many(map(keys.telemetry, PhysicalUnit.objects.all()), START, END)
    assert [value for one in stored.values() for value in one.decimals()] == [12]
    with pytest.raises(Refused, match="17 MW contracted"):
        live.post(forja, records)


def test_a_file_that_would_replace_good_data_with_far_less_says_so(forja, operator):
    send(operator, "uf,time,mw\nUF1,2026-01-28 08:00,12\n", confirm=True)
    preview = send(forja, "uf,time,mw\nUF1,2026-01-28 08:00,1.2\n")
    assert "0.1 times the accepted values" in str(Report.from_json(preview.report).warnings[0])
