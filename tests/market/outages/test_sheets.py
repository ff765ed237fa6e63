from decimal import Decimal

import pytest
from django.utils import translation

from market.foundation.errors import Refused
from market.foundation.models import AuditEntry
from market.foundation.tables.sources import Source
from market.outages import batches, sheets
from market.outages.models import Plan, Unavailability
from tests.builders import dispatch, participants, register
from tests.builders.delivery import owner
from tests.builders.dispatch import january

HEADER = "UF;Inicio;Fin;Potencia indisponible (kW);Motivo;Referencia"


@pytest.fixture
def unit(db):
    return dispatch.providers(FORJ=20, CEME=10)[0]


def read(unit, *rows):
    return sheets.read(owner(unit), Source.of("paradas.csv", "\n".join([HEADER, *rows]).encode()))[0]


def test_reading_stores_nothing_and_sending_stores_every_row(unit):
    entries = AuditEntry.objects.count()
    lines = read(
        unit, "uf1;13/01/2026 08:00;13/01/2026 14:00;2500;z03;", "UF1;14/01/2026 08:00;14/01/2026 09:00;800;Avería;"
    )
    assert (Plan.objects.count(), Unavailability.objects.count(), AuditEntry.objects.count()) == (0, 0, entries)
    batches.send(actor=owner(unit), lines=lines)
    assert Plan.objects.get().terms == dispatch.terms(january(13, 8), january(13, 14), "2.5", "Z03")
    assert Unavailability.objects.values_list("mw", "reason").get() == (Decimal("0.8"), "B18")


def test_every_faulty_cell_is_named_including_clashes_between_rows(unit):
    with pytest.raises(Refused) as refusal:
        read(
            unit,
            "UF1;13/01/2026 08:00;13/01/2026 14:00;2500;Z01;",
            "UF1;13/01/2026 13:00;13/01/2026 15:00;2500;Z01;",
            "UF9;15/01/2026 08:00;15/01/2026 09:00;2500;Z01;",
            "UF1;16/01/2026 08:00;16/01/2026 07:00;2500;B20;",
            "UF1;17/01/2026 08:00;17/01/2026 09:00;mucho;B20;",
            "UF1;18/01/2026 08:00;18/01/2026 09:00;2500;B19;",
            "UF1;19/01/2026 08:00;19/01/2026 09:00;2500;B20;I-x",
        )
    assert [problem.cell for problem in refusal.value.problems] == ["B3", "A4", "C5", "D6", "E7", "F8"]


@pytest.mark.parametrize("language", ["es", "en"])
def test_the_download_uploads_again_unchanged(unit, language):
    uf = unit.physical_units.get()
    dispatch.plan(uf, january(13, 8), january(13, 14), mw="1.125")
    dispatch.unavailability(uf, january(14, 8), january(14, 9, 30, 15))
    with translation.override(language):
        book = sheets.workbook(owner(unit))
    with pytest.raises(Refused, match="nothing new or changed"):
        sheets.read(owner(unit), Source.of("outages.xlsx", book))


def test_a_reference_changes_its_row_but_never_another_companys(unit):
    mine = dispatch.plan(unit.physical_units.get(), january(13, 8), january(13, 14), mw=3)
    other = dispatch.plan(type(unit).objects.get(code="CEMER01").physical_units.get(), january(13, 8), january(13, 14))
    shorter = "UF1;13/01/2026 08:00;13/01/2026 10:00;3000;Z01;P-{}"
    with pytest.raises(Refused, match="nothing of that kind"):
        read(unit, shorter.format(other.pk))
    batches.send(actor=owner(unit), lines=read(unit, shorter.format(mine.pk)))
    mine.refresh_from_db()
    assert (mine.end, mine.state) == (january(13, 10), "accepted")


def test_more_power_than_the_site_has_contracted_is_a_warning_at_its_cell(db):
    company = participants.company()
    register.qualified_unit(company, register.entry(mw=10, kw=12_000))
    rows = ["UF1;13/01/2026 08:00;13/01/2026 14:00;12000;B20;", "UF1;14/01/2026 08:00;14/01/2026 09:00;12500;B20;"]
    lines, (warning,) = sheets.read(company, Source.of("paradas.csv", "\n".join([HEADER, *rows]).encode()))
    assert (len(lines), warning.cell) == (2, "D3")
    assert "12.5 MW is more than the 12 MW contracted" in str(warning)
