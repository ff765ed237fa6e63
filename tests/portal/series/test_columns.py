"""A layout that was never seen: on the page, remembered, and through the API."""

import json
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from market.foundation.time import clock
from market.foundation.time.local import at_local
from settlement.metering import instructions, operations
from settlement.metering.models import SavedMapping, Upload
from settlement.metering.reports import Report
from settlement.metering.series import from_ms
from tests.builders import api, participants, register
from tests.support.browser import click, snap

ANSWERS = {"role_A": "time", "role_C": "values", "whose_C": "UF1", "unit": "kW", "zone": "UTC", "times": "start"}
MAPPING = {"time": "Zeit", "values": {"Ofen": "UF1"}, "unit": "kW", "zone": "UTC"}


@pytest.fixture
def forja(db):
    actor = participants.company("FORJ")
    register.qualified_unit(actor, 20)
    clock.move_to(at_local(date(2026, 2, 1)))
    return actor


def content(day, header="Zeit;Schicht;Ofen"):
    return f"Exportiert\n{header}\n{day}.01.2026 08:00:00;früh;12500\n{day}.01.2026 08:00:12;früh;13500\n".encode()


def file(day, **more):
    return SimpleUploadedFile("ofen.csv", content(day, **more))


def sent(client, day, **more):
    client.post("/series/send/", {"files": file(day, **more)})
    return Upload.objects.first()


def reading(upload):
    [digest] = Report.from_json(upload.report).series
    return digest.label, f"{from_ms(digest.start):%d %H:%M}", digest.headline


def test_the_answers_give_a_preview_and_serve_the_companys_next_file(forja, client_of):
    client = client_of(forja)
    refused = sent(client, 20)
    assert f"{refused.path}columns/" in client.get(refused.path).text
    page = client.get(f"{refused.path}columns/").text
    assert all(words in page for words in ("C · Ofen", "20.01.2026 08:00:12", '<option value="time" selected>'))
    for wrong, words in [
        ({"role_B": "time"}, "Only one column"),
        ({"kind": "meter"}, "cannot be turned into kWh"),
        ({"owners": "früh"}, "Write each line"),
        ({"role_C": ""}, "holds the values"),
    ]:
        assert words in client.post(f"{refused.path}columns/", ANSWERS | wrong).text

    mistaken = client.post(f"{refused.path}columns/", ANSWERS | {"zone": "+02:00"}).url
    assert '<option value="+02:00" selected>' in client.get(f"{mistaken}columns/").text
    client.post(f"{mistaken}columns/", ANSWERS)
    preview, earlier = Upload.objects.all()[:2]
    assert (reading(preview), earlier.state) == (("FORJR01/UF1", "20 08:00", 13), "discarded")
    assert sent(client, 21).state == "faulty"  # nothing is remembered from a mere preview

    client.post(f"{preview.path}confirm/")
    following = sent(client, 21)
    assert reading(following) == ("FORJR01/UF1", "21 08:00", 13)
    assert "chose for an earlier one" in client.get(following.path).text
    assert sent(client, 22, header="Zeit;Ofen;Schicht").state == "faulty"

    rival = participants.company("RIVA")
    assert Report.from_json(sent(client_of(rival), 21).report).unknown_layout
    assert client_of(rival).get(f"{preview.path}columns/").status_code == 404
    instructions.forget_mappings(actor=rival, mappings=list(SavedMapping.objects.all()))

    client = client_of(forja)
    assert "Zeit; Schicht; Ofen: in kW" in client.get("/series/mappings/").text
    client.post("/series/mappings/", {"mappings": SavedMapping.objects.get().pk})
    assert sent(client, 23).state == "faulty"
    following = operations.confirm_upload(actor=forja, upload=following)  # as it was previewed
    assert (following.state, reading(following)[1]) == ("pending", "21 08:00")


def test_the_api_takes_a_mapping_with_the_files_or_afterwards(forja):
    caller = api.caller(forja)
    refused = caller.upload("series-uploads/", files=file(20))
    again = f"series-uploads/{Upload.objects.get().pk}/read-again/"
    assert (refused.status_code, caller.post(again, {"mapping": MAPPING}).json()["state"]) == (400, "preview")
    assert api.problems(caller.post(again, {"mapping": MAPPING | {"zone": "Mars"}}), 400)[0][0] == "mapping"
    assert api.problems(caller.upload("series-uploads/", files=file(20), mapping="{"), 400)[0][0] == "mapping"

    for zone, start in (("UTC", "2026-01-21T08:00:00Z"), ("+01:00", "2026-01-21T07:00:00Z")):
        said = json.dumps(MAPPING | {"zone": zone})
        stored = caller.upload("series-uploads/", files=file(21), mapping=said, confirm=True).json()
        assert (stored["state"], stored["series"][0]["start"]) == ("pending", start)
    assert caller.upload("series-uploads/", files=file(22)).json()["series"][0]["start"] == "2026-01-22T07:00:00Z"


def test_a_mapping_that_overrules_the_headers_unit_is_not_remembered(forja):
    said = json.dumps(MAPPING | {"values": {"C": "UF1"}})
    sent = api.caller(forja).upload(
        "series-uploads/", files=file(20, header="Zeit;x;Ofen MW"), mapping=said, confirm=True
    )
    assert (sent.json()["series"][0]["total_or_mean"], SavedMapping.objects.count()) == ("13.000", 0)


def test_in_a_browser(forja, visit):
    page = visit(forja, "/series/send/")
    page.get_by_label("Files", exact=True).set_input_files(
        {"name": "ofen.csv", "mimeType": "text/csv", "buffer": content(20)}
    )
    click(page, "Read and preview", "button")
    snap(page, "series-unknown")
    click(page, "Say which column is which")
    page.get_by_label("Whose values are in column C").fill("UF1")
    page.get_by_label("Their unit").select_option("MW")
    snap(page, "series-columns")
    click(page, "Read and preview", "button")
    snap(page, "series-too-large")
    click(page, "Read them as kW", "button")
    snap(page, "series-mapped")
    click(page, "Confirm", "button")
    page.get_by_text("Awaiting the operator").first.wait_for()
    assert SavedMapping.objects.get().mapping["unit"] == "kW"
