from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from django.utils import translation

from portal.pages.guide import manual, places
from portal.web.blocks import Bar, Bars, Fold
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.screens import screen
from portal.web.values import about_megawatts, percent, plain_text, sentence, whole_euros


@pytest.fixture(autouse=True)
def english():
    with translation.override("en"):
        yield


def table(rf, rows, query=""):
    return Listing(rf.get(f"/?{query}"), "t", range(rows), [Column("N", lambda n: n)])


@pytest.mark.parametrize(("rows", "offered"), [(6, False), (7, True)])
def test_a_table_of_a_few_rows_has_no_sorting_or_export(rf, rows, offered):
    drawn = str(table(rf, rows))
    assert ("t-sort=" in drawn, "t-export=" in drawn) == (offered, offered)


def test_a_folded_table_opens_when_sorted_and_still_exports(rf):
    assert '"fold" open' not in str(Fold([table(rf, 9)]))
    assert '"fold" open' in str(Fold([None, table(rf, 9, "t-sort=0")]))
    asked = table(rf, 2, "t-export=csv")
    assert screen(asked.request, "", [Fold([asked])]).content.decode("utf-8-sig").split() == ["N", "0", "1"]


def test_figures_have_the_decimals_that_a_person_needs():
    figures = [whole_euros(Decimal("325565.80")), whole_euros(Decimal("0.4")), percent(Decimal("0.999"))]
    figures += [about_megawatts(Decimal(mw)) for mw in ("6.8421", "20.01", "0.0404")]
    assert [plain_text(one).split()[0] for one in figures] == ["325,566", "0.40", "99", "6.8", "20", "0.04"]
    assert sentence("At {name}", name="<b>") == "At &lt;b&gt;"


def test_a_waterfall_shares_one_scale_that_reaches_below_zero():
    bars = Bars("", [Bar("", 0, 100, ""), Bar("", 100, -100, ""), Bar("", 0, -100, "")])
    assert [place for _, *place in bars.placed] == [["50.0%", "50.0%"], ["0.0%", "100.0%"], ["0.0%", "50.0%"]]


@pytest.mark.parametrize(("day", "marked"), [(25, 1), (18, 0)])
def test_a_chart_tells_octobers_two_hours_apart(day, marked):
    points = [(datetime(2026, 10, day, tzinfo=UTC) + timedelta(hours=n), n) for n in range(-1, 4)]
    drawn = str(Chart("", [Line("", points)], "", ""))
    signs = ("02:00 (summer time)", "02:00 (winter time)", "02:00 is repeated")
    assert [drawn.count(sign) for sign in signs] == [marked] * 3


def test_every_place_in_the_guide_exists_in_both_languages():
    english, spanish = manual.page(manual.GUIDE), manual.page(manual.SPANISH_GUIDE)
    assert english.html.count("<h2") == spanish.html.count("<h2")
    assert [name for name in places.SECTIONS.values() if f'<h2 id="{name}"' not in spanish.html] == []
    assert {*places.PAGES.values(), places.OPERATOR_GUIDE} <= manual.names()


@pytest.mark.django_db
def test_the_portal_serves_the_guide_and_nothing_beside_it(client):
    assert "Guía para participantes" in client.get("/guide/").text
    assert 'href="/guide/#bid"' in client.get("/public/auctions/").text
    assert client.get("/guide/?page=../README").status_code == 404


def test_a_step_is_read_out_between_its_points():
    chart = Chart("", [Line("", [(n, n) for n in range(5)]), Line("", [(1, 77), (3, None)], "step")], "", "")
    assert ["77" in row.partition(">")[2] for row in chart.table.split("</tr>")[:5]] == [
        False,
        True,
        True,
        False,
        False,
    ]
