"""The worked layouts, and other files of each one's kind."""

import json
import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pytest
from django.core.management import CommandError

from market.foundation.errors import Refused
from market.foundation.tables.columns import Column
from market.foundation.tables.columns import Kind as Cells
from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source, TooLarge
from market.register.columns import COLUMNS as REGISTER_COLUMNS
from settlement.metering.formats import records, telemetry
from settlement.metering.series import ESTIMATED, Kind
from tests.builders.files import workbook
from tests.settlement.metering.test_formats import CUPS, omie, only, p2, points, read, warned
from tests.support.commands import CASES, run_json

LAYOUTS = CASES / "layouts"
EXPECTED = json.loads((LAYOUTS / "expected.json").read_text())
REFUSED_FOR = {
    "omie-intraday-session-1.txt": "intraday market",
    "esios-2197-grouped-by-hour.csv": "hourly means",
    "B5D_0031_0999_20260617.0": "B5D file holds generation",
    "I90DIA_20260616.xlsx": "I90 workbook",
}
WARNED_OF = {
    "historian-us-dates.csv": "month first",
    "meter-cumulative-register.csv": "running register",
    "scada-with-kvar.csv": "not read: UF1 (kvar)",
    "datadis-extra-0000-row.json": "Rows for 00:00 were left out",
    "datadis-0000-to-2300.json": "sources disagree",
    "pi-digital-states.csv": "States in words were left as gaps, not as zeros: 2",
}
DAY_AHEAD = {"kind": Kind.DAY_AHEAD_PRICE}


def short(value):
    return value[:40].partition("\n")[0] if isinstance(value, str) else ""


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "sips-ps.csv"])
def test_the_worked_layouts(name):
    arguments = ["read_series", LAYOUTS / name, *EXPECTED[name].get("option", "").split()]
    if name in REFUSED_FOR:
        with pytest.raises(CommandError, match=REFUSED_FOR[name]):
            run_json(*arguments)
        return
    result = run_json(*arguments)
    assert WARNED_OF.get(name, "") in " ".join(result["warnings"])
    for series, wanted in zip(result["series"], EXPECTED[name]["series"], strict=True):
        values = series["values"]
        assert {
            "id": "(any)" if wanted["id"] == "(any)" else series["id"],
            "unit": series["unit"],
            "count": len(values),
            "first_start": values[0]["start"],
            "last_start": values[-1]["start"],
            "minutes": {value["minutes"] for value in values},
            "sum": sum(Decimal(value["value"]) for value in values),
            "estimated": series["estimated"],
        } == {"estimated": 0} | wanted | {"sum": Decimal(wanted["sum"]), "minutes": {wanted["minutes"]}}


def table(header, *rows, seconds=12, mark=";"):
    """Each row after its time, from 13:00 on 4 March."""
    moments = (datetime.fromisoformat("2026-03-04 13:00") + timedelta(seconds=seconds * n) for n in range(len(rows)))
    return "\n".join([header, *(f"{moment}{mark}{row}" for moment, row in zip(moments, rows, strict=True))])


def values(content, name="f.csv", **options):
    found = read(content, name, **options).series
    return {series.id: [float(value) for value in series.valid().decimals()] for series in found}


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("UF1 quality", "Good", "Bad"),
        ("UF1_Quality", "216", "24"),
        ("UF1.Calidad", "Buena", "Mala"),
        ("Calidad UF1", "192", "64"),
        ("Calidad de UF1", "Válido", "No válido"),
        ("UF1 (kW) quality", "Good", "Bad_NotConnected"),
        ("UF1 (quality)", "0", "2147483648"),
        ("UF1 estado", "OK", "Fallo"),
        ("UF1 status", "Good", "Uncertain"),
        ("UF1.Q", "192", "0"),
        ("UF1 qualitat", "Bona", "Dolenta"),
        ("UF1 calidad", "1", "0"),
        ("UF1 estado", "1", "0"),
        ("UF1 questionable", "False", "True"),
        ("UF1Quality", "192.0", "0.0"),
    ],
)
def test_a_column_of_quality_belongs_to_its_series(header, good, bad):
    content = table(f"Timestamp;UF1 (kW);UF10 (kW);{header}", f"1000;5000;{good}", f"0;6000;{bad}", f"3000;7000;{good}")
    assert values(content) == {"UF1": [1, 3], "UF10": [5, 6, 7]}


def test_bare_columns_of_quality_follow_their_series_and_a_lone_one_serves_all():
    rows = ["1;Good;5;Bad", "2;Bad;6;Good"]
    assert values(table("time;A (MW);Quality;B (MW);Quality", *rows)) == {"A": [1], "B": [6]}
    assert values(table("time;A (MW);Calidad horno;B (MW);Quality2", *rows)) == {"A": [1], "B": [6]}
    assert values(table("time;A (MW);A status;B (MW);B estado", "1;Bad;5;Marcha")) == {"A": [], "B": [5]}
    assert values(table("time;A (MW);B (MW);Estado", "1;5;Bueno", "2;6;Malo")) == {"A": [1], "B": [5]}


@pytest.mark.parametrize("series", ["{} P (MW)", "Potencia {} (MW)", "{}.PV"])
def test_a_mark_that_names_part_of_a_header_is_not_given_to_the_column_before_it(series):
    header = f"time;{series.format('UF1')};{series.format('UF10')};UF1 calidad;UF10 calidad"
    assert list(values(table(header, "1;5;0;192", "2;6;192;192", "3;7;192;0")).values()) == [[2, 3], [5, 6]]


@pytest.mark.parametrize(
    ("mark", "good", "bad"),
    [("_Status", 192, 0), ("_Status", 192, 24), (".Q", 192, 0), (" quality", 192, 0), (" Estado", "OK", "Comm Fail")],
)
def test_the_zeros_of_a_link_that_was_down_throughout_do_not_count(mark, good, bad):
    content = table(f"time;A (MW);A{mark};B (MW);B{mark}", f"1;{good};0;{bad}", f"2;{good};0;{bad}")
    assert values(content) == {"A": [1, 2], "B": []}


def test_phases_prices_and_reliability_with_no_unit_are_not_megawatts():
    header = "time;UF1;I L1;V L1;Q total;Precio OMIE;Fiabilidad UF1"
    assert values(table(header, "1;230;400;3;50;192", "2;230;400;3;50;0")) == {"UF1": [1]}


@pytest.mark.parametrize("name", ["kWh", "Índice (kWh)", "Total (kWh)"])
def test_the_young_register_of_a_large_site_gives_differences(name):
    rows = (f"{CUPS};{400_000 + 12_000 * hour}" for hour in range(13))
    assert values(table(f"Fecha y hora;CUPS;{name}", *rows, seconds=3600)) == {CUPS: [12_000] * 12}


def test_a_meters_quality_is_good_below_128():
    content = table("inicio;cups;kwh;calidad", f"{CUPS};1;0", f"{CUPS};2;132", f"{CUPS};3;0", seconds=900)
    assert values(content) == {CUPS: [1, 3]}


@pytest.mark.parametrize(
    "other",
    [
        "UF1 (kvar)",
        "UF1 kVAr",
        "UF1_MVAR",
        "UF1 (kVA)",
        "UF1 (A)",
        "UF1 [V]",
        "UF1 (kV)",
        "UF1 (kWh)",
        "UF1.Q",
        "UF1_I",
        "UF1 energía",
        "Corriente",
        "Intensidad L1",
        "Potencia reactiva",
        "UF1 ReactivePower",
        "UF1 reactiva (kW)",
        "Frecuencia (Hz)",
        "cos phi",
        "UF1 PF",
        "Carga (%)",
        "Temperatura horno",
        "UF1 max (kW)",
        "UF1 consigna (kW)",
        "Voltage",
        "Energía (kWh)",
        "UF3_A",
    ],
)
def test_another_quantity_is_left_out_by_name(other):
    reading = read(table(f"Fecha y hora;UF1 (kW);{other}", "1000;7", "2000;8"))
    assert [(series.id, series.decimals()) for series in reading.series] == [("UF1", [1, 2])]
    assert f"not read: {other}" in warned(reading)


@pytest.mark.parametrize(
    ("header", "ids"),
    [
        ("Horno A;Horno B", ["Horno A", "Horno B"]),
        ("Horno (MW);Horno 2", ["Horno", "Horno 2"]),
        ("Alta tensión (MW);Planta Calidad (MW)", ["Alta tensión", "Planta Calidad"]),
        ("UF1 Potencia activa (MW);UF2.ActivePower [MW]", ["UF1", "UF2"]),
        ("UF1.P (MW);Planta\\UF2\\MW", ["UF1", "Planta\\UF2"]),
        ("UF1_MW;UF2:MW", ["UF1", "UF2"]),
        ("A;Cal", ["A", "Cal"]),
        ("A.M W;B \uff08MW\uff09", ["A", "B"]),
    ],
)
def test_a_series_keeps_its_name_less_its_unit(header, ids):
    assert values(table(f"time;{header}", "1;2")) == {ids[0]: [1], ids[1]: [2]}


@pytest.mark.parametrize(
    "content",
    [
        table("time;Tag;Value", "UF1.kW;1500", "UF1.kvar;9", "UF1.kWh;9", "UF1.MW;2"),
        table("time;Tag Name;Value;Units", "UF1;1500;kW", "UF1;9;A", "UF1;9;kvar", "UF1;2;MW"),
        table("time;UF;Valor;Unidad", "UF1;1500;kW", "UF1;2000;kW"),
        table("time;UF;Potencia media (kW);Reactiva (kvar)", "UF1;1500;9", "UF1;2000;9"),
        table("time;UF1\nHora de la muestra;Potencia activa, en kW", "1500", "2000"),
        table("time;UF1;UF2\n;kW;A", "1500;9", "2000;9"),
        table("time;UF1;UF2\nHora;Horno;Reactiva del horno\n;kW;kvar", "1500;9", "2000;9"),
        table("Fecha:;05/03/2026\nDevice Name:;UF1\n\nTimestamp;Active Power (kW)", "1500", "2000"),
        table("Data i hora;Unitat física;Potència (kW)", "UF1;1500", "UF1;2000"),
        table("time;UF1 (kW)", "1500", "Comm Fail", "[-11059] No Good Data For Calculation", "Sin datos", "2000"),
        workbook(D=[["time", "tag", "value", "uom"], [46085.5, "UF1", 1500, "kW"], [46085.6, "UF1", 2.0, "MW"]]),
    ],
    ids=short,
)
def test_what_historians_and_power_meters_export(content):
    assert values(content) == {"UF1": [1.5, 2]}


@pytest.mark.parametrize(
    ("header", "written", "start"),
    [
        ("time", "3/4/2026 1:00 pm", "03-04 12:00"),
        ("time", "03/04/26 12:00:00 AM", "03-03 23:00"),
        ("Date;Time", "3/4/2026;1:00:00 PM", "03-04 12:00"),
        ("time", "3/4/2026 1:00:00 p. m.", "04-03 11:00"),
        ("time", "13/4/2026 1:00:00 PM", "04-13 11:00"),
        ("time", "3/4/2026 13:00", "04-03 11:00"),
        ("time", "3-4-2026 1:00:00PM", "03-04 12:00"),
        ("Time (UTC);Time (Local)", "2026-10-25 01:30;2026-10-25 02:30", "10-25 01:30"),
        ("Timestamp;Timestamp UTC", "2026-10-25 02:30;2026-10-25 01:30", "10-25 01:30"),
        ("time", "Mar 4, 2026 1:00:00 PM", "03-04 12:00"),
        ("UTC Offset (minutes);Local Time Stamp", "120;2026-10-25 02:30:00", "10-25 00:30"),
        ("UTC Offset (minutes);Local Time Stamp", "0;2026-03-29 02:30:00", "03-29 02:30"),
    ],
)
def test_the_order_of_a_date_and_its_offset(header, written, start):
    assert only(f"{header};A (MW)\n{written};1\n") == [(start, 0, 1)]


def test_one_date_that_has_no_other_reading_settles_its_column_on_both_paths(monkeypatch):
    rows = [f"03/{day:02}/2026 13:{minute:02}:00,1.5" for day in (4, 14) for minute in range(60)]
    slow = only("\n".join(["time,A (MW)", *rows]))
    monkeypatch.setattr(telemetry, "FAST_FROM_BYTES", 100)
    assert (slow[0], only("\n".join(["time,A (MW)", *rows]))) == (("03-04 12:00", 0, 1.5), slow)
    assert only("time,A (MW)\n3/4/2026 1:00 PM,1\n13/4/2026 1:00 PM,2")[0][0] == "04-03 11:00"
    assert "were read day first" in warned(read("time,A (MW)\n03/04/2026 13:00,1"))


def test_any_table_may_have_american_dates_and_a_row_of_descriptions():
    columns = [
        Column("start", "Inicio", "Start", Cells.TIME),
        Column("mw", "Potencia", "Power", Cells.NUMBER, unit="MW"),
    ]
    content = b"Start;Power\nWhen it begins;What is lost, in kW\n3/4/2026 1:00 PM;1500\n"
    found = read_table(Source.of("t.csv", content), columns).check()
    assert [(f"{row['start']:%m-%d %H}", row["mw"]) for row in found.rows] == [("03-04 12", Decimal("1.5"))]
    assert "describes the columns" in warned(found) and "month first" in warned(found)


@pytest.mark.parametrize(
    ("name", "readings", "energies"),
    [
        ("Energía acumulada (kWh)", [0, 300, 605], [300, 305]),
        ("Contador (MWh)", ["400", "400,3", "400,3", "400,65"], [300, 0, 350]),
        ("Active Energy Delivered (kWh)", [400000, 400300, 400605], [300, 305]),
        ("kWh", [400000, 400300, 400605, 400900, 401000], [300, 305, 295, 100]),
        ("Totalizer kWh", [900, 950, 990, 5, 25, 55], [50, 40, 20, 30]),  # it rolls over
        ("Lectura (kWh)", [400000, 400300, "", 400900, 401000], [300, 100]),
        ("Lectura (kWh)", [1200, 1237, 1274, 1311], [1200, 1237, 1274, 1311]),
        ("Lectura (kWh)", [1000, 1300, 1610, 1900, 2200], [300, 310, 290, 300]),
        ("Lectura (kWh)", [300] * 9, [300] * 9),
        ("Consumo (kWh)", [5000, 5001, 5002, 5003, 5004], [5000, 5001, 5002, 5003, 5004]),
    ],
)
def test_a_running_register_gives_differences_and_a_rising_load_does_not(name, readings, energies):
    content = table(f"Fecha y hora;CUPS;{name}", *(f"{CUPS};{kwh}" for kwh in readings), seconds=900)
    assert values(content) == {CUPS: energies}
    assert only(content)[0][:2] == ("03-04 12:00", 15)


def test_a_register_newest_first_under_ends_or_read_every_minute():
    header, *rows = table("Fin;UF1 acumulado (kWh)", 100, 130, 170, seconds=3600).split("\n")
    assert only("\n".join([header, *rows[::-1]])) == [("03-04 12:00", 60, 30), ("03-04 13:00", 60, 40)]
    minutely = table("time;Counter (kWh)", *range(0, 320, 10), seconds=60)
    assert only(minutely) == [("03-04 12:00", 15, 150), ("03-04 12:15", 15, 150)]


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


def test_the_distributors_own_file_gives_the_register_its_contracted_powers():
    with pytest.raises(CommandError) as refusal:
        run_json("check_register", LAYOUTS / "sips-ps.csv")
    missing = re.findall("The column “(.*?)” is missing", str(refusal.value))
    assert missing == ["Installation", "Address", "Expected minimum consumption (MW)"]
    header, row = (LAYOUTS / "sips-ps.csv").read_text().splitlines()
    content = f"{header},Nombre,Dirección,Consumo mínimo\n{row},Forja,Calle 1,12".encode()
    [site] = read_table(Source.of("s.csv", content), REGISTER_COLUMNS).check().rows
    assert [site[f"p{period}"] for period in range(1, 7)] == [18_000] * 6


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
