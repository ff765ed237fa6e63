import io
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook

from market.documents.operations import send_outage_document
from market.documents.queries import export
from market.foundation.access import SYSTEM, Role
from market.foundation.time import clock
from market.reserves import queries
from market.reserves.models import Gate, Provider
from market.reserves.operations import bidding, planning
from market.reserves.terms import Terms
from tests.builders import dispatch, participants, reserves
from tests.builders.reserves import END, HOUR, need, offer, proposal, run_gate

AT_HOUR = "?hour=2025-10-01T12:00:00Z"


@pytest.fixture
def trader(db):
    return participants.company("HIDR")


@pytest.fixture
def hydro(trader):
    return reserves.qualified_provider(trader)


def rows(*cells, **more):
    data = {"rows-TOTAL_FORMS": len(cells), "rows-INITIAL_FORMS": 0, **more}
    return data | {f"rows-{n}-{name}": value for n, row in enumerate(cells) for name, value in row.items()}


def test_every_page_is_closed_to_other_companies_and_lesser_roles(client_of, trader, hydro, operator):
    offer(hydro, proposal(hydro, "a", 70, 50))
    need(10)
    order = run_gate().orders.get()
    with clock.stopped_at(HOUR - timedelta(days=3)):
        sent, offered = bidding.send_file(actor=trader, name="x.csv", content=b"x"), queries.offers(trader).get()
    outage = dispatch.unavailability(reserves.plant_of(hydro), HOUR, END)
    document = send_outage_document(actor=trader, name="o.xml", content=export(outage))
    read = [
        hydro.path,
        order.path,
        f"{order.path}document/",
        f"/reserves/offers/{offered.pk}/",
        *(f"/reserves/receipts/{sent.pk}/{end}" for end in ("", "file/", "acknowledgement/")),
        *(f"/documents/outages/{document.pk}/{end}" for end in ("", "acknowledgement/")),
        f"/documents/unavailabilities/{outage.pk}/",
    ]
    write = [
        f"{hydro.path}grid/{AT_HOUR}",
        f"{hydro.path}leave/",
        f"/reserves/offers/{offered.pk}/withdraw/",
        f"/reserves/physical-units/{reserves.plant_of(hydro).pk}/limits/",
    ]
    forms = ["/reserves/upload/", "/reserves/template/", "/reserves/units/apply/", "/documents/outages/"]
    lists = ["/reserves/", "/reserves/units/", "/reserves/activations/"]
    staff = [
        "/reserves/account/",
        "/reserves/report/",
        order.gate.admin_path,
        "/admin/reserves/gate/",
        "/admin/reserves/provider/",
    ]
    people = [trader, participants.colleague(trader, Role.VIEWER), participants.company("RIVA"), operator]
    clients = [client_of(person) for person in people]
    for paths, statuses in [
        (read, [200, 200, 404, 200]),
        (write, [200, 403, 404, 403]),
        (forms, [200, 403, 200, 403]),
        (lists, [200] * 4),
        (staff, [403, 403, 403, 200]),
    ]:
        for path in paths:
            assert [client.get(path).status_code for client in clients] == statuses, path
    assert not any(b"HIDRB01" in clients[2].get(path).content for path in lists)


def test_staff_see_a_bid_only_once_its_gate_has_closed(client_of, trader, hydro, operator):
    sent = offer(hydro, proposal(hydro, "a", 70, "913.47"))
    refused = bidding.send_file(actor=trader, name="x.csv", content=b"x")
    offered, staff = queries.offers(trader).get(), client_of(operator)

    def seen():
        paths = [f"/reserves/offers/{offered.pk}/", *(f"/reserves/receipts/{row.pk}/" for row in (sent, refused))]
        return [staff.get(path).status_code for path in paths], "913.47" in staff.get(offered.gate.admin_path).text

    clock.move_to(HOUR - timedelta(minutes=55, seconds=1))
    assert seen() == ([404, 404, 404], False)
    clock.move_to(HOUR - timedelta(minutes=55))
    assert seen() == ([200, 200, 404], True)  # what was refused may be meant for a later hour
    clock.move_to(HOUR + timedelta(days=2))
    assert seen() == ([200, 200, 200], True)


def test_the_grid_keeps_what_was_typed_and_names_the_faulty_row(client_of, trader, hydro):
    client, path = client_of(trader), f"{hydro.path}grid/{AT_HOUR}"
    blank = {"direction": "up", "kind": "fully_divisible"}
    good = blank | {"price": "61,25", "mw_1": "12"}
    for faulty, words in [(good | {"kind": "exclusive"}, "Name the group"), (good | {"mw_1": "0.5"}, "Row 3: 0.5")]:
        page = client.post(path, rows(good, blank, faulty, hours=1)).text
        assert words in page
        assert 'value="61,25"' in page
    assert not queries.bids(trader).exists()
    assert client.post(path, rows(good, blank, hours=2)).status_code == 302
    assert [(row.start.hour, row.price) for row in queries.bids(trader)] == [
        (12, Decimal("61.25")),
        (13, Decimal("61.25")),
    ]
    assert 'value="61.25"' in client.get(path).text
    assert client.get(f"{hydro.path}grid/?hour=soon").status_code == 404
    assert "Nothing was sent" in client.post(path, {"hours": 1}).text


def test_a_unit_applies_and_the_operator_takes_it_through_its_life(client_of, trader, operator):
    client_of(trader).post(
        "/reserves/units/apply/", rows({"name": "Kiln", "consumption_mw": "12,5"}, {}, kind="demand")
    )
    provider, admin = Provider.objects.get(), client_of(operator)
    assert "Test HIDRB01 for RR" in admin.get("/admin/").text

    def do(task, **data):
        assert admin.post(f"/admin/reserves/provider/{provider.pk}/{task}/", data).status_code == 302, task

    do("record-test", day="2025-09-30", up_mw="10", down_mw="0", minutes=20, passed="on")
    do("qualify")
    do("limit", start="2025-10-01T14:00", end="2025-10-01T15:00", most_mw="-4", reason="Line out")
    do("lift", limits=provider.security_limits.get().pk)
    do("notice", reason="Too slow", until="2025-10-02")
    assert "Too slow" in client_of(trader).get("/").text
    clock.move_to(HOUR.replace(day=3))
    admin = client_of(operator)
    do("withdraw", reason="Still slow")
    assert Provider.objects.get().is_closed
    book = load_workbook(io.BytesIO(admin.get("/reserves/report/?month=2025-10&workbook=1").content))
    assert [row[3] for row in book["Notices and withdrawals"].values][1:] == ["Too slow", "Still slow"]


def test_the_operator_plans_exports_and_imports_a_gate(client_of, hydro, operator):
    admin = client_of(operator)
    settings = {name: str(value) for name, value in vars(Terms(uses_platform=True)).items()}
    assert admin.post("/admin/reserves/gate/terms/", settings).status_code == 302
    offer(hydro, proposal(hydro, "a", 20, 50))
    needs = {f"direction_{n}": "up" for n in range(4)} | {"mw_0": "20"}
    plan, base = f"/admin/reserves/gate/plan/{AT_HOUR}", f"/admin/reserves/gate/{Gate.objects.get().pk}"
    assert "Only an inelastic" in admin.post(plan, needs | {"tolerance_mw_0": "1", "limit_price_0": "9"}).text
    assert admin.post(plan, needs).status_code == 302
    links = {f"control_direction_{n}": "up" for n in range(4)} | {"export_mw_0": "8"}
    assert admin.post(f"{base}/portugal/", links).status_code == 302
    gate = run_gate()

    admin = client_of(operator)
    assert admin.get(f"{base}/export/")["Content-Type"] == "application/zip"
    book = load_workbook(io.BytesIO(admin.get(f"{base}/blank/").content))
    sheet, filled = book.worksheets[0], io.BytesIO()
    sheet["E2"], sheet["F2"], sheet["E6"], sheet["F6"], sheet["E10"] = 12, 55, 8, 60, 20
    book.save(filled)
    assert admin.post(f"{base}/results/", {"file": SimpleUploadedFile("r.xlsx", filled.getvalue())}).status_code == 302
    assert reserves.activated(gate) == [("a", 20, 55)]
    assert "115.00" in admin.get("/reserves/account/?month=2025-10").text  # 2 MWh at 55, and half of them at 5
    assert admin.get("/reserves/account/?month=x").status_code == 404


def test_a_gates_pages_make_no_query_a_row(client_of, trader, hydro, operator):
    def queries_for(hour, count):
        offer(hydro, *(proposal(hydro, f"b{n}", 2, n, hour=hour) for n in range(count)), hour=hour)
        need(2 * count, hour=hour)
        gate = run_gate(hour=hour)
        paths = [gate.admin_path, gate.orders.get().path, f"/reserves/offers/{gate.offers.get().pk}/", "/reserves/"]
        client = client_of(operator)
        with CaptureQueriesContext(connection) as made:
            for path in [*paths, f"/reserves/report/?month={date(2025, 10, 1):%Y-%m}&workbook=1"]:
                client.get(path)
        return len(made)

    planning.change_terms(actor=SYSTEM, terms=Terms())
    assert queries_for(HOUR, 2) == queries_for(END, 20)


def test_rr3_the_home_page_asks_for_a_missing_programme(client_of, trader, hydro):
    offer(hydro, proposal(hydro, "a", 5, 50))
    assert "Send the programme" not in client_of(trader).get("/").text
    offer(hydro, proposal(hydro, "a", 5, 50, hour=END), programme=None)
    assert "Send the programme of HIDRB01 for 01/10/2025 15:00" in client_of(trader).get("/").text


def test_results_are_public_at_once_and_who_gave_them_after_the_embargo(client, hydro):
    offer(hydro, proposal(hydro, "a", 20, "47.11"), proposal(hydro, "b", 20, "61.25"))
    need(30, limit_price=Decimal("93.17"))

    def shown():
        both = (client.get(path, headers={"Accept-Language": "en"}).text for path in (page, f"/api/v1{page}"))
        found = {tuple(word for word in words if word in text.replace(",25", ".25")) for text in both}
        (only,) = found
        return only

    page, words = "/public/reserves/?day=2025-10-01", ("61.25", hydro.unit.company.name, "HIDRB01", "47.11", "93.17")
    assert shown() == ()
    run_gate()
    assert shown() == words[:1]
    first = client.get("/api/v1/public/reserves/").json()["quarters"][0]
    assert [Decimal(first[name]) for name in ("need_mw", "offered_mw", "met_mw", "up_mwh")] == [30, 40, 30, 7.5]
    clock.move_to(HOUR + timedelta(days=33))
    assert shown() == words[:2]
    clock.move_to(HOUR + timedelta(days=92))
    assert shown() == words[:3]
