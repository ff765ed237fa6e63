import io
from datetime import date, timedelta

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from market.foundation import jobs
from market.foundation.access import Role
from market.foundation.time import clock
from market.foundation.time.local import at_local
from settlement.metering import keys, operations, queries
from settlement.metering.models import Upload
from tests.builders import auctions, dispatch, participants, register

DAY = date(2026, 1, 28)
CSV = b"uf;time;mw\nUF1;28/01/2026 08:00:00;12,5\nUF1;28/01/2026 08:00:12;13,5\n"


@pytest.fixture
def forja(db):
    return participants.company("FORJ")


@pytest.fixture
def unit(forja):
    unit = register.qualified_unit(forja, 30, 10)
    clock.move_to(at_local(DAY, 9))
    return unit


def post(client, content=CSV, name="t.csv"):
    return client.post("/series/send/", {"files": [SimpleUploadedFile(name, content)]}, follow=True)


def test_a_file_is_previewed_confirmed_and_accepted(forja, unit, operator, client_of):
    client, admin = client_of(forja), client_of(operator)
    preview = post(client).text
    upload = Upload.objects.get()
    assert all(part in preview for part in ("FORJR01/UF1", "13.000", "28/01/2026", "<svg", "nothing has been stored"))
    assert "Confirm or discard t.csv" in client.get("/").text
    assert "once the operator accepts" in client.post(f"{upload.path}confirm/", follow=True).text
    assert "Accept or reject t.csv" in admin.get("/admin/").text
    assert "Upload accepted" in admin.post(f"/admin/metering/upload/{upload.pk}/accept/", follow=True).text
    key = keys.telemetry(unit.physical_units.get(name="UF1"))
    assert queries.load(key, at_local(DAY), at_local(DAY, 24)).values.tolist() == [12_500_000, 13_500_000]
    assert "already sent these files" in post(client).text
    assert b"".join(client.get(f"/series/files/{upload.originals.get().pk}/").streaming_content) == CSV


def test_a_large_file_shows_its_job_and_then_its_preview(forja, unit, client_of, monkeypatch):
    monkeypatch.setattr(operations, "AT_ONCE_BYTES", 1)
    client = client_of(forja)
    assert "Waiting for a worker" in post(client).text
    jobs.run_pending()
    assert "nothing has been stored" in client.get(Upload.objects.get().path).text


def test_a_faulty_file_comes_back_with_its_cells_marked(forja, unit, client_of):
    client = client_of(forja)
    page = post(client, CSV.replace(b"13,5", b"<b>=1+1</b>"), "<i>.csv").text
    assert "cell C3" in page and "<b>=" not in page and "<i>" not in page
    link = f"/series/files/{Upload.objects.get().originals.get().pk}/marked/"
    sheet = openpyxl.load_workbook(io.BytesIO(client.get(link).content)).worksheets[0]
    assert link in page and "is not a number" in sheet["C3"].comment.text and sheet["C2"].comment is None


def test_another_company_finds_nothing_and_a_viewer_sends_nothing(forja, unit, client_of):
    post(client_of(forja))
    upload = Upload.objects.get()
    file = f"/series/files/{upload.originals.get().pk}/"
    reading = [upload.path, file, f"/series/coverage/{unit.pk}/"]
    writing = [f"{upload.path}confirm/", f"{upload.path}discard/"]
    other, viewer = client_of(participants.company("CEME")), client_of(participants.colleague(forja, Role.VIEWER))
    finance = client_of(participants.staff(Role.OPERATOR_FINANCE))
    assert {other.post(path).status_code for path in [*reading, *writing, f"{file}marked/"]} == {404}
    assert {viewer.post(path).status_code for path in [*writing, "/series/send/"]} == {403}
    assert {viewer.get(path).status_code for path in reading} == {200}
    assert {finance.get(path).status_code for path in [*reading, "/series/"]} == {403}
    assert "t.csv" not in other.get("/series/").text


def test_the_coverage_pages_name_what_stops_the_settlement(forja, unit, operator, client_of):
    auctions.final_auction({unit: 20})
    dispatch.activation(unit, at_local(DAY, 10), 20)
    with clock.stopped_at(at_local(DAY) + timedelta(days=7)):
        client = client_of(forja)
        assert "stops until this arrives: Programme, Tertiary prices" in client.get(f"/series/coverage/{unit.pk}/").text
        assert f"/series/coverage/{unit.pk}/?month=2026-01" in client.get("/series/coverage/").text
        assert "The programme of FORJR01 is missing" in client.get("/").text
        assert "Tertiary prices are missing" in client_of(operator).get("/admin/").text
        assert "nothing to be settled" in client.get(f"/series/coverage/{unit.pk}/?month=2030-01").text
