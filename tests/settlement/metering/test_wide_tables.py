"""Tables that historians and power meters export: quality, other quantities, dates and running registers."""

from decimal import Decimal

import pytest

from market.foundation.tables.columns import Column
from market.foundation.tables.columns import Kind as Cells
from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source
from settlement.metering.formats import telemetry
from tests.builders.files import workbook
from tests.settlement.metering.test_formats import CUPS, only, read, warned
from tests.support.layouts import short, table, values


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


@pytest.mark.parametrize(
    ("top", "under", "row"),
    [
        ("UF1;;UF2;", "kW;Calidad;kW;Calidad", "{0};{1};7000;Good"),
        ("UF1;;UF2", "kW;Calidad;kW;Calidad", "{0};{1};7000;Good"),
        ("UF1;;UF2", "kW;Calidad;kW", "{0};{1};7000"),
        ("UF1;UF1;UF2;UF2", "kW;Calidad;kW;Calidad", "{0};{1};7000;Good"),
        ("UF1;;UF2;", "Calidad;kW;Calidad;kW", "{1};{0};Good;7000"),
        ("UF1;;;UF2;", "kvar;kW;Quality;kW;kvar", "30;{0};{1};7000;40"),
    ],
)
def test_a_name_may_span_the_columns_of_a_second_header_row(top, under, row):
    rows = (row.format(*cells) for cells in ((1000, "Good"), (0, "Bad"), (3000, "Good")))
    assert values(table(f"Timestamp;{top}\n;{under}", *rows)) == {"UF1": [1, 3], "UF2": [7, 7, 7]}
