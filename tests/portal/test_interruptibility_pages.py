"""The service's pages and the operator's screens, as their users drive them."""

from datetime import date
from decimal import Decimal as D

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.operations import switch_service
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import HOUR, at_local
from market.interruptibility import tasks
from market.interruptibility.models import GridRequest, Order, Provider, Season
from market.interruptibility.operations import compliance
from portal.pages.interruptibility.agenda import todos
from portal.pages.interruptibility.forms import PricesField
from portal.pages.interruptibility.parts import url
from settlement.guarantees.models import Guarantee
from tests.builders import close, dispatch, participants
from tests.builders import interruptibility as build

EVENING = at_local(date(2026, 1, 14), 19)


@pytest.fixture
def alum(db):
    return participants.company("ALUM")


@pytest.fixture
def admin(operator, client_of):
    return client_of(operator)


def task(model, name, row=None):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{name}", args=[row.pk] if row else [])


def send(client, path, **data):
    """Open the form, send it, and return the page that follows."""
    assert client.get(path).status_code == 200
    response = client.post(path, data, follow=True)
    assert response.redirect_chain, response.context["form"].errors
    assert response.status_code == 200
    return response.text


def test_from_the_call_to_the_award(alum, admin, client_of):
    call = {"name": "2026", "rules": "interruptibility-2018", "first_day": "2026-01-01", "last_day": "2026-06-30"}
    lots = {"large_blocks": 0, "large_start_price": 0, "small_blocks": 1, "small_start_price": "125000"}
    prices = {"tertiary_price": "79,14", "ka": "0.952", "kb": "0.828", "budget": "987654"}
    send(admin, task(Season, "call"), bids_until="2025-12-01T11:00", **call, **lots, **prices)
    season, client = Season.objects.get(), client_of(alum)
    supply = {"site": "Smelter", "cups": build.invented_cups(1), "zone": "Lugo", "pmax_mw": "2,5"}
    blocks = {"large_blocks": 0, "small_blocks": 2}
    send(client, url("apply", season.pk), meets_requirements="on", **supply, **blocks)
    row = Provider.objects.get()
    send(admin, task(Provider, "qualify", row), business_group="Bruma", **blocks)
    assert [todo.key for todo in todos(alum)] == [f"adhere-{row.pk}"]
    send(client, url("adhere", row.pk), signatory="Ana")
    assert "61,000.00 · 88,400.50" in send(client, url("bid", row.pk), small="88.400,50\n61.000")
    assert "61,000" not in admin.get(task(Provider, "change", row)).text

    clock.move_to(season.bids_until)
    tasks.watch_the_close()
    jobs.run_pending()
    assert "Lone bidder" in admin.get(task(Season, "rounds", season)).text
    send(admin, task(Season, "publish", season))
    page = client.get(url("season", season.pk)).text
    assert "52,083.33" in page
    assert "987,654" not in page
    send(client, url("pmax", row.pk), pmax_mw="7")
    send(admin, task(Provider, "pmax", row), accept="1", reason="Checked")
    assert Provider.objects.get().pmax_mw == 7
    assert [todo.due for todo in todos(alum)] == [at_local(date(2025, 12, 15), 14)]


def test_spreadsheets(alum, admin, client_of):
    row = build.provider(alum, build.season())
    path, lines = (
        task(Season, "import_awards", row.season),
        f"CUPS;Producto;Potencia (MW);Precio\n{row.cups};5;%s;60000",
    )
    refused = admin.post(path, {"file": SimpleUploadedFile("a.csv", (lines % 7).encode())})
    assert "cell C2" in refused.text
    send(admin, path, file=SimpleUploadedFile("a.csv", (lines % 10).encode()))
    send(admin, task(Season, "publish", row.season))
    programme = SimpleUploadedFile("p.csv", b"time,mwh\n2026-01-01 00:00,30")
    assert "Hours missing: 743" in send(client_of(alum), url("programme", row.pk), file=programme)


def test_a_distributor_is_answered_with_an_order(alum, admin, client_of):
    grid = participants.company("DIST", kind="distributor")
    row = build.winner(alum, distributor=participants.company_of(grid))
    clock.move_to(EVENING - 2 * HOUR)
    terms = {"option": "B", "start": "2026-01-14T19:00", "minutes": 30, "mw": "8", "reason": "Overload"}
    send(client_of(grid), url("ask"), **terms)
    send(admin, task(GridRequest, "approve", GridRequest.objects.get()), option="A", providers=[row.pk])
    assert row.cups in client_of(grid).get(url("requests")).text
    assert "Cancelled" in send(admin, task(Order, "cancel", Order.objects.get()), reason="Solved")
    figures = {"need_mwh": 100, "tertiary_mwh": 600, "cost_without": 9000, "cost_of_rest": 1}
    assert "above 3,000 MWh" in admin.post(task(Order, "economic"), terms | figures).text


def test_force_majeure_breaches_and_guarantees(alum, admin, client_of):
    row, client = build.winner(alum), client_of(alum)
    outage = dispatch.unavailability(row.load, EVENING, EVENING + HOUR)
    clock.move_to(EVENING)
    send(
        client,
        url("plead", row.pk),
        unavailability=outage.pk,
        account="Flood",
        file=SimpleUploadedFile("f.txt", b"wet"),
    )
    plea = row.pleas.get()
    assert admin.get(url("plea_evidence", plea.pk)).content == b"wet"
    assert "Accepted" in send(admin, task(type(plea), "decide", plea), accept="1", reason="Shown")
    send(admin, task(Provider, "breach", row), kind="relay", day="2026-01-10", account="It did not trip")
    send(admin, task(Provider, "annul", row), breach=row.breaches.get().pk, reason="It did trip")
    assert "It did trip" in client.get(row.path).text

    send(client, url("lodge", row.pk) + "?kind=cash", amount="1.500,50", reference="T-1")
    cash = Guarantee.objects.get()
    send(admin, task(Guarantee, "decide", cash), accept="1", reason="Received")
    send(admin, task(Guarantee, "execute", cash), amount="500,50", reason="Unpaid")
    send(admin, task(Guarantee, "release", cash), amount="1000", reason="Season over")
    assert Guarantee.objects.values_list("state", "remaining").get() == ("released", D(0))


def test_the_indices_show_before_the_month_ends(alum, client_of):
    row = build.winner(alum, large=1, small=0)
    start = at_local(build.JANUARY)
    build.power(row, start, start + 9 * HOUR, 120)
    build.power(row, start + 9 * HOUR, start + 10 * HOUR, 50)
    clock.move_to(EVENING)
    page = client_of(alum).get(url("monitor", row.pk)).text
    assert all(words in page for words in ("up to 01/01/2026 10:00", "90.00\u00a0%", "Short so far"))


def test_another_company_gets_404_and_a_viewer_403(alum, client_of):
    row = build.winner(alum)
    execution = build.order([row], EVENING).executions.get()
    breach = compliance.record_breach(
        actor=SYSTEM, provider=row, kind="relay", day=build.JANUARY, account="x", file=("log.txt", b"x")
    )
    reads = [url(name, row.pk) for name in ("supply", "monitor", "programme", "programme_template")]
    reads += [execution.path, url("breach_evidence", breach.pk)]
    writes = [url(name, row.pk) for name in ("adhere", "bid", "pmax", "withdraw", "plead", "lodge", "season_only")]
    stranger, viewer = client_of(participants.company("ZINC")), client_of(participants.colleague(alum, Role.VIEWER))
    assert {stranger.get(path).status_code for path in reads + writes} == {404}
    assert {viewer.get(path).status_code for path in reads} == {200}
    assert {viewer.post(path).status_code for path in [*writes, url("ask"), task(Order, "give")]} == {403}
    assert "ALUMI01" not in "".join(stranger.get(url(name)).text for name in ("index", "executions", "guarantees"))


def test_the_list_of_orders_tells_a_failed_execution_once_it_is_settled(alum, client_of):
    row = build.winner(alum)
    build.steady_month(row, build.JANUARY)
    build.order([row], EVENING)
    assert "Failed execution" not in client_of(alum).get(url("executions")).text
    close.ready_to_invoice(alum)
    close.close_month(Service.INTERRUPTIBILITY, build.JANUARY)
    assert "Failed execution" in client_of(alum).get(url("executions")).text


def test_option_c_is_not_offered_under_the_2018_rules(alum, admin):
    build.winner(alum, build.season("interruptibility-2018"))
    form = admin.get(task(Order, "give")).context["form"]
    assert [option for option, _ in form.fields["option"].choices] == ["A", "B"]


@pytest.mark.parametrize(
    ("service", "path"),
    [(Service.INTERRUPTIBILITY, "/interruptibility/"), (Service.RESERVES, "/admin/reserves/gate/plan/")],
)
def test_the_pages_of_a_service_that_is_off_say_so(admin, service, path):
    assert "switched this service off" not in admin.get(path).text
    switch_service(actor=SYSTEM, service=service, on=False)
    assert "switched this service off" in admin.get(path).text


@pytest.mark.parametrize(
    ("typed", "price"), [("120.500", "120500"), ("120,500", "120500"), ("120,50", "120.5"), ("0,500", "0.5")]
)
def test_three_digits_after_a_separator_are_thousands_unless_a_zero_leads(typed, price):
    assert PricesField().clean(typed) == [D(price)]
