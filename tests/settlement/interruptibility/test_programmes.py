import io
from datetime import date

import openpyxl
import pytest

from market.foundation.errors import Refused
from market.foundation.tables.sources import Source
from market.foundation.tables.writer import book_bytes
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, at_local, month_span
from settlement.interruptibility import programmes
from settlement.metering import keys
from tests.builders import interruptibility as build
from tests.builders.files import store

OCTOBER, EVENING = date(2026, 10, 1), at_local(date(2026, 1, 14), 19)


def send(actor, row, *lines):
    source = Source.of("programa.csv", "\n".join(["Inicio de la hora;Consumo (kWh)", *lines]).encode())
    return programmes.send(actor=actor, provider=row, source=source)


def test_the_template_of_a_month_with_a_repeated_hour_is_filled_and_stored(alum):
    row = build.winner(alum, linked_generation=True)
    book = openpyxl.load_workbook(io.BytesIO(programmes.template(row, OCTOBER)))
    for number in range(745):
        book.worksheets[0].cell(number + 2, 2, number)
        book.worksheets[0].cell(number + 2, 3, 4)
    programmes.send(actor=alum, provider=row, source=Source.of("october.xlsx", book_bytes(book)))
    stored = programmes.stored(row, month_span(OCTOBER))
    assert list(stored["consumption"].values()) == list(range(745))
    assert set(stored["generation"].values()) == {4}


def test_faults_are_named_by_cell_and_nothing_is_stored(alum):
    row = build.winner(alum)
    lines = [
        "01/01/2026 00:00;5",
        "01/01/2026 00:00;6",
        "01/01/2026 01:30;5",
        "01/01/2027 00:00;5",
        "02/01/2026 00:00;-1",
    ]
    with pytest.raises(Refused) as refusal:
        send(alum, row, *lines)
    assert [problem.cell for problem in refusal.value.problems] == ["A3", "A4", "A5", "B6"]
    assert programmes.stored(row, month_span(build.JANUARY)) == {"consumption": {}}


def test_int4_no_change_to_a_past_hour_or_while_an_order_stands(alum):
    row, later = build.winner(alum), (EVENING + DAY, EVENING + DAY + HOUR)
    clock.move_to(EVENING - DAY)
    (warning,) = send(alum, row, "01/01/2026 00:00;5000", "15/01/2026 19:00;5000")
    assert "has begun: 1" in str(warning)
    assert programmes.stored(row, month_span(build.JANUARY)) == {"consumption": {later[0]: 5}}

    build.order([row], EVENING)
    with pytest.raises(Refused, match="until the reduction order ends"):
        send(alum, row, "15/01/2026 19:00;6000")
    with pytest.raises(Refused, match="until the reduction order ends"):
        store(keys.programme(row.unit), *later, 6, seconds=3600, unit="MWh", actor=alum)
    clock.move_to(later[1])
    with pytest.raises(Refused, match="once that time has come"):
        store(keys.programme(row.unit), *later, 6, seconds=3600, unit="MWh", actor=alum)


def test_int3_a_past_hour_with_no_programme_cannot_be_filled_as_a_series(alum):
    row = build.winner(alum, linked_generation=True)
    clock.move_to(EVENING)
    for key in (keys.programme(row.unit), keys.uf_programme(row.generator_id)):
        with pytest.raises(Refused, match="14/01/2026 18:00 cannot be sent once that time has come"):
            store(key, EVENING - HOUR, EVENING + HOUR, 6, seconds=3600, unit="MWh", actor=alum)
    assert programmes.stored(row, month_span(build.JANUARY)) == {"consumption": {}, "generation": {}}

    store(keys.programme(row.unit), EVENING - HOUR, EVENING, 6, seconds=3600, unit="MWh")  # the operator may
    store(keys.programme(row.unit), EVENING - HOUR, EVENING + HOUR, 6, seconds=3600, unit="MWh", actor=alum)
