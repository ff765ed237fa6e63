"""Price reports and distributors' files: their steps, and files of something else."""

import json
from datetime import date, time

import pytest

from market.foundation.errors import Refused
from market.foundation.tables.sources import TooLarge
from settlement.metering.formats import records
from settlement.metering.series import ESTIMATED, Kind
from tests.builders.files import workbook
from tests.settlement.metering.test_formats import CUPS, omie, only, p2, points, read, warned
from tests.support.layouts import LAYOUTS, short, table

DAY_AHEAD = {"kind": Kind.DAY_AHEAD_PRICE}


def indicator(id, name, *prices, **more):
    rows = [{"value": p, "datetime_utc": f"2026-06-16T{n:02}:00:00Z", "geo_id": 8741} for n, p in enumerate(prices)]
    return json.dumps({"indicator": {"id": id, "name": name, "values": rows, **more}})


@pytest.mark.parametrize(
    ("content", "options", "minutes"),
    [
        (table("time;direct", *range(8), seconds=3600), {}, 15),
        (table("time;price", 1, 2, 3, seconds=3600), {"kind": Kind.SCHEDULED_PRICE}, 15),
        (table("time;day_ahead", 1, 2, 3, seconds=3600), {}, 15),
        (table("time;direct", *range(8), seconds=1800), {}, 15),
        (indicator(10400, "Precio", 1, 2), {}, 15),
        (indicator(9, "Precio terciaria directa a subir", 1, 2), {"kind": Kind.DIRECT_PRICE}, 15),
        (table("time;minutes;direct", *["60;1"] * 20, seconds=3600), {}, 60),
        (table("time;direct", *range(20), seconds=3600).replace("2026", "2018"), {}, 60),
    ],
    ids=short,
)
def test_a_quarter_hourly_price_lasts_an_hour_only_where_the_file_says_so(content, options, minutes):
    assert {point[1] for point in only(content, **options)} == {minutes}


def entsoe(*changes):
    content = (LAYOUTS / "entsoe-day-ahead.xml").read_text()
    return content.replace(*changes)


def curve(*tails):
    return "".join(f"{CUPS};2026/06/16 0{n}:00;1;{tail}\n" for n, tail in enumerate(tails, 1))


REPORT = omie("16/06/2026", range(1, 25), ["1,5"] * 24)
ENTSOE_CSV = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","BZN|{}"\n"16.06.2026 00:00 - 16.06.2026 01:00","7.5",""'


@pytest.mark.parametrize(
    ("name", "content", "options", "words"),
    [
        ("o", REPORT.replace("Precio del mercado diario", "Intraday market price"), {}, "intraday"),
        ("o", REPORT.replace("del mercado diario", "del mecanismo de ajuste"), {}, "mecanismo de ajuste"),
        ("o", REPORT.replace("español", "francés"), {}, "no row of marginal prices for Spain"),
        ("o", "MARGINALPIBC;\n2026;06;16;1;5.0;6.0;\n*", {}, "intraday"),
        ("o", "MARGINALPDBCPT;\n2026;06;16;1;5.0;6.0;\n*", {}, "MARGINALPDBCPT file"),
        ("o", "PDBC;\n2026;06;16;1;FORJR01;6.0;\n*", {}, "PDBC file"),
        ("t", table("time;Portugal", 5), DAY_AHEAD, "says “Portugal”"),
        ("t", table("time;Precio Francia (EUR/MWh)", 5), DAY_AHEAD, "not those of peninsular Spain"),
        ("t", table("time;zone;day_ahead", "PT;5"), {}, "says “PT”"),
        ("t", table("Precios de Portugal\ntime;day_ahead", 5), {}, "Precios de Portugal"),
        ("t", table("time;Intradiario (EUR/MWh)", 5), DAY_AHEAD, "intraday"),
        ("t", table("time;X;Y", "5;6"), DAY_AHEAD, "Several columns"),
        ("t", ENTSOE_CSV.format("FR"), {}, "BZN|FR"),
        ("x", entsoe("10YES-REE------0", "10YFR-RTE------C"), {}, "10YFR"),
        (
            "x",
            entsoe("<curveType>", "<contract_MarketAgreement.type>A07</contract_MarketAgreement.type><curveType>"),
            {},
            "intraday",
        ),
        ("x", entsoe(">A44<", ">A25<"), {}, "type A25"),
        ("x", entsoe(">EUR<", ">GBP<"), {}, "GBP/MWH"),
        ("j", indicator(612, "Precio mercado SPOT Intradiario Sesión 1", 1), DAY_AHEAD, "intraday"),
        ("j", indicator(676, "Precio marginal terciaria a bajar", 1), {"kind": Kind.DIRECT_PRICE}, "not that price"),
        ("j", indicator(2197, "Precio", 1, tiempo=[{"name": "Hora"}]), {}, "has it by hour"),
        ("j", indicator(1930, "Precio", 100.965, 110.205), {}, "hourly means"),
        ("t", table("time;scheduled", *range(24), seconds=3600), {}, "hourly means"),
        ("P2D_1.0", "".join(p2(f"2026/07/01 {n:02}:00", 1) for n in range(1, 24)), {}, "every time is on the hour"),
        ("MCIL345_0031_202606.0", curve("5;0;0;0;0;0;1;1;"), {}, "MCIL345 file holds generation"),
        ("renamed.csv", curve("0;1200;;;;;;;FE1;"), {}, "holds generation"),
        ("Z9_0031_0999_20260617.0", curve("5;0;"), {}, "type Z9"),
        ("F5D_1.0", curve("1200;0;1;1;"), {}, "The name says F5D"),
        ("F3_1.0", curve("5;0;1;1;", "5;0;1;1;", "5"), {}, "row 3: The row has 4 cells, and this curve needs 6"),
        ("t", table("time;UF1 (kvar);UF1 (A)", "1;2"), {}, "of something else: UF1 (kvar), UF1 (A)"),
        ("t", table("inicio;cups;Energía vertida (kWh)", f"{CUPS};2"), {}, "of something else"),
        ("t", table("time;tag;value", "A;1", "A;2", "A;3"), {}, "12 seconds apart"),
        ("t", table("time;A (MW);A quality", "1;0", "2;0", "3;1"), {}, "quality code is not clear"),
        ("t", table("time;cups;Lectura (kWh)", f"{CUPS};400,000"), {}, "“400,000” is ambiguous"),
        ("t", table("time;A (MW);A status", "1;0", "2;8", "3;0"), {}, "quality code is not clear"),
        ("t", table("time;España;Portugal", "1;2"), {}, "Say which price"),
        ("t", table("time;Precio mercado diario Portugal", 5), {}, "Say which price"),
        ("t", "id;geoid;geoname;value;datetime\n600;1;Portugal;5;2026-03-04T13:00Z", DAY_AHEAD, "says “Portugal”"),
        ("t", "Data,kW\nsoon,5", {}, "“soon” is not a date"),
        ("t", table("time;A (MW)", 1, "l5"), {}, "“l5” is not a number"),
        ("j", '{"timeCurve": [], "distributorError": [{"errorDescription": "Caído"}]}', {}, "with an error.*Caído"),
        ("A1_Kestimado", (LAYOUTS / "A1_Kestimado_20260601_20260630").read_text(), {}, "Keep that name"),
    ],
    ids=short,
)
def test_a_file_of_something_else_is_refused_for_what_it_is(name, content, options, words):
    with pytest.raises(Refused, match=words.replace("(", r"\(").replace(")", r"\)").replace("|", r"\|")):
        read(content, name, **options)


@pytest.mark.parametrize(
    "content",
    [
        table("time;Portugal;España;Francia", "5;7,5;9"),
        table("time;PT (EUR/MWh);ES (EUR/MWh)", "5;7,5"),
        "time;País;Precio\n2026-03-04 13:00;Portugal;5\n2026-03-04 13:00;España;7,5",
        "id;name;geoid;geoname;value;datetime\n"
        + "".join(f"600;P;;{zone};2026-03-04T13:00+01:00\n" for zone in ("Francia;5", "España;7.5")),
        ENTSOE_CSV.format("ES"),
    ],
    ids=short,
)
def test_spains_price_is_picked_from_among_others(content):
    assert [value for *_, value in only(content, **DAY_AHEAD)] == [7.5]


def test_curves_in_kwh_and_in_wh_are_told_apart_with_no_name():
    assert only(curve("1200;0;1;1;"), "x.csv")[0][2] == only(curve("1200000;0;"), "x.csv")[0][2] == 1200
    [series] = read(curve(*(f"5;0;0;0;0;0;{method};0;FE1;" for method in range(1, 7))), "RF5D_1.0").series
    assert (series.flags == ESTIMATED).tolist() == [False, True, False, True, True, True]


def test_datadis_newer_reply_with_a_distributors_error():
    curve = [{"cups": CUPS, "date": "2026/07/01", "time": "24:00", "consumptionKWh": 10, "obtainMethod": "Estimada"}]
    errors = [{"distributorCode": "2", "errorDescription": "Sin respuesta"}]
    for document in ({"timeCurve": curve, "distributorError": errors}, {"response": {"timeCurveList": curve}}):
        reading = read(json.dumps(document))
        assert points(reading.series[0]) == [("07-01 21:00", 60, 10)]
        assert ("Sin respuesta" in warned(reading)) == ("timeCurve" in document)


@pytest.mark.parametrize(
    "names",
    [
        [f"Hora {n}" for n in range(1, 26)],
        [*range(1, 25), "Total"],
        [f"H{n:02}" for n in range(24)],
        [f"{n:02}:00" for n in range(1, 25)],
        [time(n) for n in range(24)],
        [f"{n:02}-{n + 1:02}" for n in range(24)],
        [f"H{n // 4 + 1}Q{n % 4 + 1}" for n in range(96)],
    ],
    ids=lambda names: str(names[0]),
)
def test_a_row_a_day_under_any_labels(names):
    count = 96 if len(names) > 25 else 24
    found = only(workbook(D=[["CUPS", "Fecha", *names], [CUPS, date(2026, 6, 16), *range(count)]]), "m.xlsx")
    assert (len(found), found[0], found[-1][2]) == (count, ("06-15 22:00", 1440 // count, 0), count - 1)


def test_a_row_a_day_when_the_clocks_change():
    header = "Fecha;" + ";".join(f"H{n} (MWh)" for n in range(1, 26))
    march = ["29/03/2026", 1, 2, "", *range(3, 24)]
    found = only("\n".join([header, ";".join(map(str, march)), ";".join(map(str, ["25/10/2026", *range(1, 26)]))]))
    assert (len(found), found[2], found[-1]) == (48, ("03-29 01:00", 60, 3000), ("10-25 22:00", 60, 25000))


def test_json_of_too_many_objects_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr(records, "MOST_OBJECTS", 3)
    with pytest.raises(TooLarge, match="over 3 rows"):
        read("[{}, {}, {} and no end")


def test_what_a_file_shows_of_itself_outweighs_what_its_type_usually_is():
    hours = "MARGINALPDBC;\n" + "".join(f"2026;06;16;{n};5.0;6.0;\n" for n in range(1, 25)) + "*"
    assert only(hours)[-1] == ("06-16 21:00", 60, 6)
    assert only(f"{CUPS},6/7/2026 1:00 AM,1,10000,0", "P5D_1.0") == [("06-06 22:00", 60, 10)]
    described = (
        f"CUPS;Data;Hora;Consum_kWh\nCodi de 22 caràcters;dd/mm/aaaa;1-24;Amb 3 decimals\n{CUPS};16/06/2026;1;1,5"
    )
    assert only(described) == [("06-15 22:00", 60, 1.5)]
