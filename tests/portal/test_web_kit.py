import io
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pytest
from django.core.exceptions import ValidationError
from django.utils import translation
from django.utils.html import format_html

from market.foundation.errors import Problem
from market.foundation.months import month_text
from market.foundation.text import Text, verbatim
from market.participants.models import Company
from portal.web.blocks import Problems
from portal.web.charts import Chart, Line
from portal.web.forms import MomentField, NumberField
from portal.web.listing import Column, Listing
from portal.web.values import Link, Month, euros
from tests.builders import participants

ROWS = [("b", Decimal("10.5")), ("=1+1", Decimal("-2")), ("<b>", None)]
COLUMNS = [Column("Name", lambda row: row[0]), Column("Amount", lambda row: euros(row[1]))]


def listing(rf, query=""):
    return Listing(rf.get(f"/?{query}"), "t", ROWS, COLUMNS)


def test_a_listing_sorts_by_value_and_searches(rf):
    assert [row[0] for row in listing(rf, "t-sort=-1").cells] == ["b", "=1+1", "<b>"]
    assert [row[0] for row in listing(rf, "t-q=10.50").cells] == ["b"]
    assert len(listing(rf, "t-sort=x&t-page=99").cells) == 3


def test_a_search_reads_the_words_and_not_the_markup_and_neither_it_nor_the_order_minds_accents(rf):
    def towns(query):
        table = Listing(rf.get(f"/?{query}"), "t", ["Burgos", "Ávila", "Soria"], [Column("", lambda t: Link(t, "/x"))])
        return list(table.page)

    assert (towns("t-q=avila"), towns("t-q=href")) == (["Ávila"], [])
    assert towns("t-sort=0") == ["Ávila", "Burgos", "Soria"]


def test_a_queryset_sorts_and_searches_by_a_worked_out_column_while_it_is_short(rf, db, monkeypatch):
    for code in ("AAAZ", "BBBX", "CCCY"):
        participants.company(code)

    def table(query):
        return Listing(rf.get(f"/?{query}"), "t", Company.objects.all(), [Column("", lambda row: row.code[-1])])

    assert (table("t-sort=0").cells, table("t-q=y").cells) == ([["X"], ["Y"], ["Z"]], [["Y"]])
    monkeypatch.setattr("portal.web.listing.MOST_IN_MEMORY", 2)
    assert table("").heads[0]["url"] == ""


def test_a_month_is_written_out_in_the_readers_language_and_sorts_by_date(rf):
    sentence = Text("{month}", month=month_text(date(2026, 9, 1)))
    assert sentence.stored() == {"es": "septiembre de 2026", "en": "September 2026"}
    months = [date(2026, 4, 1), date(2025, 12, 1), date(2026, 1, 1)]
    table = Listing(rf.get("/?t-sort=0"), "t", months, [Column("Month", lambda month: Link(Month(month), "/"))])
    assert [row[0].raw() for row in table.cells] == ["December 2025", "January 2026", "April 2026"]


def test_text_stays_text_on_the_page_and_in_both_exports(rf):
    assert "&lt;b&gt;" in str(listing(rf))
    sheet = openpyxl.load_workbook(io.BytesIO(listing(rf, "t-export=xlsx").export().content)).active
    assert (sheet["A3"].value, sheet["A3"].data_type, sheet["B2"].value) == ("=1+1", "s", 10.5)
    with translation.override("es"):
        lines = listing(rf, "t-export=csv").export().content.decode("utf-8-sig").splitlines()
    assert lines == ["Name;Amount", "b;10,5", "'=1+1;-2", "<b>;"]


def test_a_cell_of_markup_is_exported_as_its_words(rf):
    links = Column("Action", lambda row: format_html("{} · {}", Link("R&D", "/a"), Link("Remove", "/b")))
    exported = Listing(rf.get("/?t-export=csv"), "t", [1], [links]).export()
    assert exported.content.decode("utf-8-sig").splitlines() == ["Action", "R&D · Remove"]


def test_an_admin_list_exports_what_its_filter_shows_and_takes_no_other_filter(operator, client_of):
    participants.company("FORJ")
    participants.applicant("CEME")
    client, url = client_of(operator), "/admin/participants/company/"
    lines = client.get(f"{url}?state__exact=applied&export=csv").text.splitlines()
    assert [line.split(",")[:2] for line in lines[1:]] == [["Test company CEME", "CEME"]]
    assert client.get(f"{url}?iban__startswith=ES").status_code == 400


@pytest.mark.parametrize(
    ("language", "typed", "value"),
    [
        ("es", "12,5", "12.5"),
        ("es", "1.250,50", "1250.5"),
        ("es", "1,500", "1.5"),
        ("en", "1.500", "1.5"),
        ("en", "12,5", "12.5"),
    ],
)
def test_a_number_field_takes_what_people_type(language, typed, value):
    with translation.override(language):
        assert NumberField(decimal_places=2).clean(typed) == Decimal(value)


@pytest.mark.parametrize("typed", ["1.500", "12,345", "1e40", "doce"])
def test_a_number_field_refuses_what_it_would_have_to_guess_or_round(typed):
    with translation.override("es"), pytest.raises(ValidationError):
        NumberField(decimal_places=2).clean(typed)


def test_a_time_is_typed_in_madrid_and_the_missing_hour_is_refused():
    assert MomentField().clean("2026-07-01T10:00") == datetime(2026, 7, 1, 8, tzinfo=UTC)
    with pytest.raises(ValidationError):
        MomentField().clean("2026-03-29T02:30")


def test_problems_with_the_same_words_are_shown_once():
    problems = [Problem(verbatim("Other" if row == 5 else "Same"), row=row) for row in range(1, 12)]
    groups = Problems(problems).groups
    assert [(group["message"], len(group["places"]), group["more"]) for group in groups] == [
        ("Same", 8, 2),
        ("Other", 1, 0),
    ]


def test_a_chart_breaks_its_line_at_a_gap_and_lists_its_data():
    points = [(date(2026, 1, day), value) for day, value in enumerate([Decimal("1.5"), None, 3, 4], 1)]
    chart = Chart("Title", [Line("Power", points)], "Day", "MW")
    ((_, path),) = chart.drawing["paths"]
    assert (path.count("M"), path.count("L")) == (2, 1)
    assert '<td>01/01/2026</td><td class="number">1.5</td>' in str(chart)
