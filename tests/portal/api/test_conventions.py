"""What every route shares: errors, values, pages, idempotency keys and limits."""

from datetime import timedelta

import pytest
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.validation import validate_schema

from market.alerts.models import Contact
from market.credentials.models import Replay
from market.credentials.tasks import forget_old_requests
from market.foundation.models import AuditEntry
from market.foundation.tables import limits
from market.foundation.time import clock
from market.outages.models import Unavailability
from portal.api import replays, schema
from tests.builders import api, participants
from tests.builders.api import Caller, problems
from tests.builders.register import qualified_unit

CONTACT = {"name": "Desk", "phones": ["+34900000099", "+34700000099"], "emails": ["desk@forj.example"]}
PLACE = {"field": "", "file": "", "sheet": "", "row": None, "column": "", "cell": ""}


@pytest.fixture
def outage(forj):
    uf = qualified_unit(forj).physical_units.get()
    return {"physical_unit": uf.pk, "start": "2025-10-02T08:00:00Z", "end": "2025-10-02T09:00:00Z", "reason": "B20"}


def test_every_kind_of_error_has_the_same_shape(caller, forj):
    answers = {
        (400, "invalid"): caller.post("contacts/", "{"),
        (401, "unauthenticated"): Caller().get("units/"),
        (403, "forbidden"): api.caller(forj, "read").post("contacts/", CONTACT),
        (404, "not_found"): caller.get(f"units/{10**30}/"),
        (405, "method_not_allowed"): caller.send("PATCH", "units/"),
        (409, "refused"): caller.send("DELETE", "billing/agreement/"),
        (411, "length_required"): caller.client.generic("POST", "/api/v1/units/", HTTP_TRANSFER_ENCODING="chunked"),
        (415, "unsupported_media_type"): caller.client.post("/api/v1/contacts/", "a", "text/plain"),
    }
    for (status, code), response in answers.items():
        assert (response.status_code, response.json()["code"]) == (status, code)
        assert [set(problem) for problem in response.json()["problems"]] == [{"message", *PLACE}]


@pytest.mark.parametrize("path", ["/api/v2/units/", "/api/v1/units", "/api/v1/units/abc/", "/api/v1/nothing/"])
def test_an_unknown_route_answers_in_json(caller, path):
    assert problems(caller.client.post(path), 404)[0][1].startswith("There is no such route")


def test_messages_are_spanish_unless_english_is_asked_for(client, db):
    response = client.get("/api/v1/units/", headers={"Accept": "application/pdf", "Accept-Language": "fr"})
    assert response.json()["problems"][0]["message"].startswith("Envíe un token")
    assert response["Content-Language"] == "es"


def test_a_json_number_is_exact_and_comes_back_as_text(caller, outage):
    sent = caller.post("unavailabilities/", str({**outage, "mw": 4.35}).replace("'", '"'))
    assert (sent.status_code, sent.json()["mw"]) == (201, "4.350")
    assert caller.client.get(sent["Location"]).json() == sent.json()
    # As a float this would be 4.35 again, and pass.
    too_fine = str({**outage, "mw": 0}).replace("'", '"').replace(": 0}", ": 4.3500000000000000001}")
    assert problems(caller.post("unavailabilities/", too_fine), 400) == [("mw", "Give at most 3 decimals.")]


@pytest.mark.parametrize("mw", ["1,500", "NaN", "1e99", "", True, [1], "١٢", "1_0"])
def test_a_doubtful_number_is_refused(caller, outage, mw):
    assert [field for field, _ in problems(caller.post("unavailabilities/", {**outage, "mw": mw}), 400)] == ["mw"]


def test_a_time_with_no_offset_is_madrids_unless_the_clocks_change(caller, outage):
    local = {**outage, "mw": "1", "start": "2025-10-02T10:30:00", "end": "2025-10-02T12:00:00+01:00"}
    sent = caller.post("unavailabilities/", local).json()
    assert (sent["start"], sent["end"]) == ("2025-10-02T08:30:00Z", "2025-10-02T11:00:00Z")
    ((field, message),) = problems(caller.post("unavailabilities/", {**local, "end": "2025-10-26T02:30:00"}), 400)
    assert field == "end" and "add its offset" in message


def test_a_misspelt_key_or_filter_is_refused(caller):
    assert problems(caller.post("contacts/", {**CONTACT, "cup": "x"}), 400)[0][0] == "cup"
    assert problems(caller.get("units/", status="draft"), 400)[0][0] == "status"
    assert problems(caller.post("contacts/?confirm=true", CONTACT), 400)[0][0] == "confirm"
    assert not Contact.objects.exists()


def test_another_companys_id_reads_as_one_that_does_not_exist(outage):
    stranger, pk = api.caller(participants.company("CEME")), outage["physical_unit"]
    for named in (pk, pk + 1):
        response = stranger.post("unavailabilities/", {**outage, "mw": "1", "physical_unit": named})
        assert problems(response, 400) == [("physical_unit", f"Nothing that you can use here has the id {named}.")]


def test_a_body_over_the_limit_is_a_413(caller, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 50)
    assert caller.post("contacts/", CONTACT).json()["code"] == "too_large"


def test_lists_are_filtered_and_paged(caller, outage):
    for day in (2, 3, 4):
        times = {"start": f"2025-10-0{day}T08:00:00Z", "end": f"2025-10-0{day}T09:00:00Z"}
        caller.post("unavailabilities/", {**outage, **times, "mw": day})
    first = caller.get("unavailabilities/", since="2025-10-02T09:00:00Z", limit=1).json()
    second = caller.client.get(first["next"]).json()
    assert (first["count"], second["next"]) == (2, None)
    assert [page["results"][0]["mw"] for page in (first, second)] == ["4.000", "3.000"]
    assert not caller.rows("unavailabilities/", state="cancelled")
    assert problems(caller.get("unavailabilities/", limit=1001), 400)[0][0] == "limit"


def test_a_write_is_audited_under_its_token(caller, outage):
    caller.post("unavailabilities/", {**outage, "mw": "2"})
    (entry,) = caller.rows("audit/", action="unavailability.declare")
    assert entry["actor"].startswith("API: Test program") and (entry["channel"], entry["after"]["mw"]) == (
        "api",
        "2.000",
    )


def test_the_same_key_and_body_get_the_first_answer(caller):
    first = caller.post("contacts/", CONTACT, key="k1")
    audited = AuditEntry.objects.count()
    again = caller.post("contacts/", dict(reversed(CONTACT.items())), key="k1")
    assert (again.status_code, again.content, again["Location"]) == (201, first.content, first["Location"])
    assert again["Idempotent-Replayed"] == "true" and "Idempotent-Replayed" not in first
    assert (Contact.objects.count(), AuditEntry.objects.count()) == (1, audited)

    path = first["Location"].removeprefix("/api/v1/")
    assert [caller.send("DELETE", path, key="k2").status_code for _ in range(2)] == [204, 204]
    assert caller.post("contacts/", {**CONTACT, "name": "Other"}, key="k1").json()["code"] == "key_reused"


def test_a_key_is_its_tokens_alone(caller):
    own = caller.post("contacts/", CONTACT, key="k").json()
    theirs = api.caller(participants.company("CEME")).post("contacts/", CONTACT, key="k")
    assert "Idempotent-Replayed" not in theirs and theirs.json()["id"] != own["id"]
    assert Contact.objects.get(pk=theirs.json()["id"]).company.code == "CEME"


def test_a_refusal_leaves_its_key_free_and_a_day_frees_any(caller):
    assert caller.post("contacts/", {**CONTACT, "phones": []}, key="k").status_code == 400
    assert caller.post("contacts/", CONTACT, key="k").status_code == 201
    for hours, kept in ((23, 1), (2, 0)):
        clock.move_to(clock.now() + timedelta(hours=hours))
        forget_old_requests()
        assert Replay.objects.count() == kept


def test_a_write_whose_answer_cannot_be_stored_is_undone(caller, outage, monkeypatch):
    monkeypatch.setattr(replays, "_kept", lambda response: 1 / 0)
    caller.client.raise_request_exception = False
    assert caller.post("unavailabilities/", {**outage, "mw": "1"}, key="k").json()["code"] == "fault"
    assert not Unavailability.objects.exists() and not Replay.objects.exists()


def test_a_token_is_limited_in_each_area_for_the_rest_of_the_minute(caller, forj, settings):
    settings.API_TOKEN_RATE = 2
    clock.move_to(clock.now() + timedelta(seconds=45))
    answers = [caller.get("series-uploads/") for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert (answers[2]["Retry-After"], answers[2].json()["code"]) == ("15", "too_many_requests")
    assert caller.get("alerts/waiting/").status_code == api.caller(forj).get("series-uploads/").status_code == 200
    clock.move_to(clock.now() + timedelta(seconds=15))
    assert caller.get("series-uploads/").status_code == 200


def test_callers_with_no_valid_token_are_limited_by_address(caller, settings):
    settings.API_ADDRESS_RATE = 2
    tries = [Caller().get("public/auctions/"), Caller("da_wrong").get("units/"), Caller("da_wrong").get("units/")]
    assert [answer.status_code for answer in tries] == [200, 401, 429]
    assert Caller().client.get("/api/v1/", headers={"X-Forwarded-For": "192.0.2.9"}).status_code == 429
    assert Caller().client.get("/api/v1/", REMOTE_ADDR="192.0.2.9").status_code == 200
    assert caller.get("units/").status_code == 200


def test_the_schema_is_valid_and_generates_with_no_warning(client, db):
    GENERATOR_STATS.reset()
    document = schema.generate()
    assert not GENERATOR_STATS
    validate_schema(document)
    listed = [route for routes in client.get("/api/v1/").json()["areas"].values() for route in routes]
    described = {f"{method.upper()} {path}" for path, methods in document["paths"].items() for method in methods}
    assert described == {*listed, "GET /api/v1/", "GET /api/v1/token/"}
    assert document["paths"]["/api/v1/offers/"]["get"]["security"] == [{"token": []}]
    assert "security" not in document["paths"]["/api/v1/public/auctions/"]["get"]


def test_the_reference_is_in_the_readers_language_and_the_schema_in_english(db, client):
    spanish = client.get("/api/").text
    client.cookies["django_language"] = "en"
    english = client.get("/api/").text

    assert "Presentar una reclamación." in spanish and "File a claim." not in spanish
    assert "File a claim." in english and "Presentar una reclamación." not in english
    assert "File a claim." in client.get("/api/schema/", headers={"accept-language": "es"}).text


def test_an_outages_preview_warns_of_more_power_than_is_contracted(caller, outage):
    def warning(mw):
        return caller.post("unavailabilities/preview/", outage | {"mw": mw}).json()["warning"]

    assert warning("5") is None
    assert "Check that the figure is in MW." in warning("900")
