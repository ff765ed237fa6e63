"""Each layout of series file, and the faults that others have had with them."""

import io
import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import polars as pl
import pytest

from market.foundation.errors import Refused
from market.foundation.tables.sources import Source, TooLarge
from market.foundation.time.local import at_local, to_local
from settlement.metering.series import Kind, from_ms
from settlement.metering.series_reader import read_series
from tests.builders.files import workbook, zipped

CUPS = "ES0031999900000001LR"
DISTRIBUTOR = "CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion\n"
DATADIS = "cups;fecha;hora;consumo_kWh;metodoObtencion\n"
OMIE = "OMIE - Mercado de electricidad;Fecha Emisión :30/09/2025 - 13:51;;{day};Precio del mercado diario;;;;\n\n"


def read(content, name="f.csv", **options):
    return read_series(Source.of(name, content.encode() if isinstance(content, str) else content), **options)


def points(series):
    """UTC start, minutes and value."""
    starts = (f"{from_ms(time):%m-%d %H:%M}" for time in series.times)
    return list(zip(starts, series.minutes.tolist(), (float(value) for value in series.decimals()), strict=True))


def only(content, name="f.csv", **options):
    [series] = read(content, name, **options).series
    return points(series)


def warned(reading):
    return " ".join(map(str, reading.warnings))


def f1(time, season=1, kwh=10, cups=CUPS, method=1):
    return f"{cups};11;{time};{season};{kwh};0;0;0;0;0;0;0;{method};1;\n"


def p2(time, kwh, quality=0):
    return f"{CUPS};11;{time};1;{kwh};{quality};" + "0;0;" * 5 + "0;128;0;128;1\n"


def omie(day, labels, prices, unit="EUR/MWh"):
    rows = [["", *labels], [f"Precio marginal en el sistema español ({unit})", *prices]]
    rows.append([f"Precio marginal en el sistema portugués ({unit})", *["1,00"] * len(prices)])
    return OMIE.format(day=day) + "".join(";".join(map(str, row)) + ";\n" for row in rows)


def indicator(id, *values):
    rows = [{"value": value, "datetime_utc": time, "geo_id": geo} for time, value, geo in values]
    return json.dumps({"indicator": {"id": id, "name": "Precio", "values": rows}})


def p48(side="UPSalida", unit="MWH", step="PT15M", positions=(1, 3), space="urn:sios.ree.es:p48:1:0"):
    values = "".join(f'<Intervalo><Pos v="{at}"/><Ctd v="1.500"/></Intervalo>' for at in positions)
    period = f'<IntervaloTiempo v="2026-01-27T23:00Z/2026-01-28T23:00Z"/><Resolucion v="{step}"/>{values}'
    block = f'<{side} v="FORJR01"/><UnidadMedida v="{unit}"/><Periodo>{period}</Periodo>'
    return f'<?xml version="1.0"?><P48 xmlns="{space}"><SeriesTemporales>{block}</SeriesTemporales></P48>'


def test_a_cups_with_or_without_its_ending_is_one_supply():
    rows = (f1(f"2026/07/01 0{n}:00", cups=cups) for n, cups in enumerate([CUPS, CUPS + "0F", CUPS.lower() + "1f"], 1))
    [series] = read("".join(rows), "F1_0031.0").series
    assert (series.id, len(series)) == (CUPS, 3)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("F1_0031.0", f1("2026/07/01 24:00")),
        ("P5D_0031.0", f"{CUPS};2026/07/01 24:00;1;10000;0;\n"),
        ("d.csv", f"{DATADIS}{CUPS};2026/07/01;24:00;10;Real\n"),
        ("d.json", json.dumps([{"cups": CUPS, "date": "2026/07/01", "time": "24:00", "consumptionKWh": 10}])),
        ("d.xlsx", workbook(D=[["cups", "fecha", "hora", "consumo_kWh"], [CUPS, date(2026, 7, 1), timedelta(1), 10]])),
        ("c.csv", f"CUPS;Fecha;Hora;AE_kWh;AS_KWh\n{CUPS};01/07/2026;24;10;3\n"),
        ("t.csv", f"cups;time;kwh\n{CUPS};2026/07/01 24:00;10\n"),
        ("i.csv", f"CUPS;FECHA-HORA;INV / VER;CONSUMO Wh\n{CUPS};2026/07/02 00:00;1;10000\n"),
    ],
    ids=lambda value: value if len(value) < 12 else "",
)
def test_the_hour_ending_at_24_is_the_last_of_its_day(name, content):
    assert only(content, name) == [("07-01 21:00", 60, 10)]


def test_the_hour_ending_at_midnight_belongs_to_the_day_before():
    [series] = read(f1("2026/05/02 00:00"), "F1_0031.0").series
    assert [day for day, _ in series.by_day()] == [date(2026, 5, 1)]


@pytest.mark.parametrize(("day", "quarters"), [(date(2026, 10, 25), 100), (date(2026, 3, 29), 92)])
def test_the_days_of_the_clock_changes_are_complete(day, quarters):
    starts = [at_local(day) + timedelta(minutes=15 * n) for n in range(quarters)]
    ends = [to_local(start + timedelta(minutes=15)) for start in starts]
    numbered = list(enumerate(starts))
    files = {
        "F1QH_0031.0": "".join(f1(f"{end:%Y/%m/%d %H:%M}", int(bool(end.dst())), n) for n, end in enumerate(ends))[:-1],
        "local.csv": "time;kwh\n" + "".join(f"{to_local(start):%d/%m/%Y %H:%M};{n}\n" for n, start in numbered),
        "periods.csv": "fecha;periodo;kwh\n" + "".join(f"{day};{n + 1};{n}\n" for n in range(quarters)),
        "omie.txt": omie(f"{day:%d/%m/%Y}", [f"H{n // 4 + 1}Q{n % 4 + 1}" for n in range(quarters)], range(quarters)),
        "k": "Kestimqh;\n2026;11;02;10;00;00;\n"
        + "".join(f"{day};{n // 4 + 1};{n % 4 + 1};{n};\n" for n, _ in numbered)
        + "*",
    }
    for name, content in files.items():
        assert only(content, name) == [(f"{start:%m-%d %H:%M}", 15, n) for n, start in numbered], name


@pytest.mark.parametrize(
    ("day", "clocks", "starts"),
    [
        ("2026/10/25", "02:00 03:00 03:00 04:00", ["10-24 23:00", "10-25 00:00", "10-25 01:00", "10-25 02:00"]),
        ("2026/03/29", "01:00 02:00 04:00", ["03-28 23:00", "03-29 00:00", "03-29 01:00"]),
    ],
)
def test_datadis_repeats_or_lacks_three_oclock(day, clocks, starts):
    content = DATADIS + "".join(f"{CUPS};{day};{clock};{n};Real\n" for n, clock in enumerate(clocks.split()))
    assert only(content) == [(start, 60, n) for n, start in enumerate(starts)]


def test_a_null_an_invalid_quality_and_an_estimate_are_told():
    rows = [
        {"cups": CUPS, "date": "2026/07/01", "time": f"0{n}:00", "consumptionKWh": v} for n, v in ((1, None), (2, 0))
    ]
    gap = read(json.dumps(rows))
    assert points(gap.series[0]) == [("06-30 23:00", 60, 0)] and "gaps" in warned(gap)
    invalid = read(p2("2026/07/01 00:30", "1.500") + p2("2026/07/01 00:15", 9, 128), "P2D_0031.0")
    assert points(invalid.series[0]) == [("06-30 22:15", 15, 1.5)] and "invalid" in warned(invalid)
    assert "estimates" in warned(read(f1("2026/07/01 01:00", method=7), "F1_0031.0"))
    assert not warned(read(f1("2026/07/01 01:00", method=6), "F1_0031.0"))


def test_a_renamed_curve_is_told_by_its_columns():
    reading = read(f"{CUPS};2026/06/02 00:00;1;189500;;;;;;1;1;F1;\n", "download.txt")
    assert points(reading.series[0]) == [("06-01 21:00", 60, 189.5)] and "F5D, in Wh" in warned(reading)


def test_a_higher_version_replaces_a_lower_in_one_zip():
    versions = {f"F1_0031_20260701_20260702.{n}": f1("2026/07/01 01:00", kwh=n) for n in (10, 2)}
    assert only(zipped(versions)) == [("06-30 22:00", 60, 10)]


def test_quarter_hourly_period_5_is_one_oclock():
    assert only("MARGINALPDBC;\n2025;10;01;5;1.00;106.63;\n*\n") == [("09-30 23:00", 15, 106.63)]
    assert only("MARGINALPDBC;\n2025;09;30;5;1.00;106.63;\n*\n") == [("09-30 02:00", 60, 106.63)]
    assert only(omie("01/10/2025", range(1, 97), range(1, 97)))[4] == ("09-30 23:00", 15, 5)
    assert only("fecha;cuarto;mwh\n01/10/2025;5;2\n") == [("09-30 23:00", 15, 2000)]


def test_omie_in_latin_1_and_in_cents():
    content = omie("01/01/2009", range(1, 25), ["  3,997"] * 24, "Cent/kWh").encode("latin-1")
    assert only(content)[0] == ("12-31 23:00", 60, 39.97)


def test_an_indicator_gives_the_peninsula_and_its_kind():
    [series] = read(indicator(2197, ("2026-01-28T07:00:00Z", 5, 8742), ("2026-01-28T07:00:00Z", 130.61, 8741))).series
    assert (series.kind, points(series)) == (Kind.SCHEDULED_PRICE, [("01-28 07:00", 15, 130.61)])
    weighted = indicator(10400, ("2026-01-28T07:15:00Z", 1, 8741))
    assert "weighted average" in warned(read(weighted)) and read(weighted).series[0].kind is Kind.OTHER
    assert read(weighted, kind=Kind.DIRECT_PRICE).series[0].kind is Kind.DIRECT_PRICE
    assert "use 2197" in warned(read(indicator(677, ("2024-12-11T07:15:00Z", 1, 8741))))


def test_an_indicator_that_repeats_a_utc_time_in_october():
    rows = [
        {"value": n, "datetime": f"2026-10-25T02:00:00.000+0{n}:00", "datetime_utc": "2026-10-25T00:00:00Z"}
        for n in (2, 1)
    ]
    assert only(json.dumps({"indicator": {"id": 600, "values": rows}})) == [
        ("10-25 00:00", 60, 2),
        ("10-25 01:00", 60, 1),
    ]


def test_a_market_that_passes_from_hours_to_quarters():
    hours = [at_local(date(2025, 9, 30), hour) for hour in range(24)]
    quarters = [at_local(date(2025, 10, 1), 0, 15 * n) for n in range(96)]
    found = only(indicator(600, *((time.isoformat(), 1, 3) for time in hours + quarters)))
    assert [minutes for _, minutes, _ in found] == [60] * 24 + [15] * 96


def test_a_programme_in_energy_or_power_with_a_position_left_out():
    assert only(p48()) == [("01-27 23:00", 15, -1500), ("01-27 23:30", 15, -1500)]
    assert only(p48("UPEntrada", "MAW", positions=[2], space="other")) == [("01-27 23:15", 15, 375)]
    [stated] = read(p48(unit="MAW", step="PT60M"), as_stated=True).series
    assert (stated.unit, stated.direction, points(stated)[1]) == ("MW", "buys", ("01-28 01:00", 60, 1.5))


def test_telemetry_long_wide_and_parquet_agree():
    times = [datetime(2026, 1, 28, 7, 0, second, tzinfo=UTC) for second in (0, 12)]
    frame = pl.DataFrame({"uf": ["A", "A", "B", "B"], "time": times * 2, "mw": [12.532, 12.0, 0.000001, 3.0]})
    frame.with_columns(valid=True).write_parquet(parquet := io.BytesIO())
    wide = "Fecha;Hora;A (kW);B [W];Notas\n28/01/2026;8:00:12;12000;3000000;ok\n28/01/2026;08:00:00;12.532,0;1;\n"
    for content in (frame.write_csv(), parquet.getvalue(), wide, frame.write_ndjson().replace(" 07", "T07")):
        found = {
            id: ([from_ms(t) for t in s.times], s.values.tolist())
            for id, s in read(content).of_kind(Kind.TELEMETRY).items()
        }
        assert found == {"A": (times, [12_532_000, 12_000_000]), "B": (times, [1, 3_000_000])}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("uf,time,mw\nA,2026-01-28T07:00:00Z,12500\n", "not plausible"),
        ("time;mwh\n28/01/2026 08:00;4.000\n28/01/2026 08:15;4.000\n", "read as decimals"),
        ("uf,time,mw,estado\nA,2026-01-28T07:00:00Z,1,mal\n", "not read: estado"),
        ("time,mwh\n28/01/2026 08:00,4\n", "15 minutes was taken"),
        (
            f"{DISTRIBUTOR}{CUPS};1/8/2026;1;1;R\n{CUPS};2/8/2026;1;1;R\n".replace("1/8", "8/1").replace("2/8", "8/2"),
            "day first",
        ),
        (f"{DISTRIBUTOR}{CUPS[:-1]}X;01/08/2026;1;1;R\n", "check letters"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_what_had_to_be_assumed_is_said(content, words):
    assert words in warned(read(content))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("c", f"{DISTRIBUTOR}{CUPS};29/03/2026;24;1;R\n", "cell C2: 29/03/2026 has periods 1 to 23"),
        ("c", f"{DISTRIBUTOR}{CUPS};28/03/2026;0;1;R\n", "there is no 0"),
        ("c", f"{DISTRIBUTOR}{CUPS};28/03/2026;1;1.500;R\n", "cell D2: “1.500” is ambiguous"),
        ("c", f"{DATADIS}{CUPS};2026/03/29;03:00;1;R\n", "does not exist"),
        ("c", DATADIS + "".join(f"{CUPS};2026/07/01;{n:02}:00;1;R\n" for n in range(24)), "may be starts or ends"),
        ("c", "fecha;periodo;mwh\n01/10/2025;5;2\n", "may be hours or quarters"),
        ("c", "time,mwh\n2026-01-28T07:05:00Z,1\n", "cannot start at 28/01/2026 08:05"),
        ("c", "time,mwh\n2026-01-28 00:00,1\n2026-01-29 00:00,1\n", "Daily values"),
        ("c", "uf;time;mw\nA;28/01/2026 08:00;1.500\n", "cell C2: “1.500” is ambiguous"),
        ("c", "uf,time,mw\nA,2026-01-28 08:00,1\nA,2026-01-28T07:00Z,2\n", "row 3: Row 2 gives another value"),
        ("c", "uf,time,mw\nA,2026-03-29 02:30,1\n", "cell B2: 29/03/2026 02:30 does not exist"),
        ("c", "uf,time,mw,quality\nA,2026-01-28 08:00,1,0\n", "quality code"),
        ("c", "uf,time,Potencia (kVA)\nA,2026-01-28 08:00,1\n", "cannot be turned into MW"),
        ("c", "uf,time,mw,valid\n", "no values"),
        ("c", "a;b\n1;2\n", "not recognised"),
        ("F1_1.0", f1("2026/07/01 01:00", season=0), "cell C1: Season 0 does not fit"),
        ("F1_1.0", f1("2026/07/01 01:15"), "cannot start"),
        ("F1_1.0", f1("2026/07/01 01:00", kwh=-1), "cell E1: The energy taken from the grid cannot be negative"),
        ("F1_1.0", f1("2026/07/01 01:00") + f1("2026/07/01 02:00")[:44], "row 2: The row has 5 cells"),
        ("F5D_1.0", f1("2026/07/01 01:00"), "The name says F5D"),
        ("k", "Kestimqh;\n2026;11;02;\n28/01/2026;1;1;0.9;\n", "cut short"),
        ("p", p48(positions=[97]), "Position 97 lies outside"),
        ("p", p48(unit="MAR"), "cannot be turned"),
        ("p", p48()[:-4], "XML is broken"),
        ("j", '{"indicator": {"values": [1]}}', "no list of values"),
        ("q", b"PAR1" + b"\0" * 20, "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 and "\n" not in value else "",
)
def test_a_doubt_is_refused_with_its_place_and_cause(name, content, words):
    with pytest.raises(Refused) as refusal:
        read(content, name)
    assert words in str(refusal.value)


def test_xml_entities_are_refused():
    with pytest.raises(TooLarge, match="entities"):
        read('<?xml version="1.0"?><!DOCTYPE P48 [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><P48>&b;</P48>')


def test_values_are_shared_or_added_between_hours_and_quarters():
    start = at_local(date(2026, 1, 28), 8)
    [hourly] = read("time,minutes,mwh\n2026-01-28 08:00,60,10\n").series
    assert list(hourly.by_period(15, "MWh").values()) == [Decimal("2.5")] * 4
    rows = "".join(f"{start + timedelta(minutes=15 * n)},{n}\n" for n in range(7))
    assert read("time,kwh\n" + rows).series[0].by_period(60) == {start: 0 + 1 + 2 + 3}
    assert read("time,day_ahead\n" + rows).series[0].by_period(60) == {start: Decimal("1.5")}


@pytest.mark.parametrize("content", ["{}\xa0\n{}", "[{}]", "\x1c\n", '[{"time": "\\ud800", "mw": 1e999999999}]'])
def test_what_fuzzing_found_is_refused_in_words(content):
    with pytest.raises(Refused) as refusal:
        read(content)
    assert str(refusal.value).encode()


def test_a_line_of_control_characters_is_empty():
    assert only(f1("2026/07/01 01:00") + "\x1c", "F1_1.0") == [("06-30 22:00", 60, 10)]


def test_an_indicator_of_energy_is_given_in_kwh():
    rows = [{"value": 1.5, "datetime_utc": "2026-01-28T07:15:00Z", "geo_id": 8741}]
    [series] = read(json.dumps({"indicator": {"id": 1, "magnitud": [{"name": "Energía"}], "values": rows}})).series
    assert (series.unit, series.decimals()) == ("kWh", [1500])


@pytest.mark.parametrize("hour", ["2", "2.0", "2E+00"])
def test_an_ordinal_hour_written_as_any_number(hour):
    assert only(f"{DISTRIBUTOR}{CUPS};01/07/2026;{hour};5;R\n") == [("06-30 23:00", 60, 5)]
