"""A participant's work from end to end, through the API alone."""

import hashlib
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile

from market.auctions.rules import embargo
from market.claims import operations as claims
from market.claims.models import Claim
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.models import AuditEntry
from market.foundation.time import clock
from market.iec62325.header import PROVIDER, Header, Party, operator
from market.iec62325.reserve_bid import Block, write_bids
from market.outages.models import Unavailability
from market.register.columns import workbook
from market.register.models import RegisterUpload
from settlement.metering import keys, operations, queries
from tests.builders import api, auctions, reserves
from tests.builders.api import Caller, problems
from tests.builders.register import entry, qualified_unit

MOMENT = datetime(2025, 10, 1, 7, tzinfo=UTC)


def stored_watts(unit):
    key = keys.telemetry(unit.physical_units.get())
    return queries.load(key, MOMENT, MOMENT + timedelta(hours=1)).values.tolist()


def test_a_register_file_is_refused_by_cell_then_previewed_and_confirmed(caller):
    def send(site, key=None):
        file = SimpleUploadedFile("sites.xlsx", site)
        return caller.upload("register-uploads/", key, file=file)

    refused = send(workbook(["FORJR01"], [("FORJR01", entry(cups="ES123"))]))
    (problem,) = refused.json()["problems"]
    assert (refused.status_code, problem["file"], problem["row"], problem["cell"][1:]) == (400, "sites.xlsx", 2, "2")
    assert caller.client.get(f"{refused['Location']}marked/").content.startswith(b"PK")

    sound = workbook(["FORJR01"], [("FORJR01", entry(1, "7.5"))])
    path = f"register-uploads/{send(sound, 'k').json()['id']}/"
    assert send(sound, "k")["Idempotent-Replayed"] == "true" and RegisterUpload.objects.count() == 2
    (proposed,) = caller.rows(f"{path}changes/")
    assert (proposed["unit"], proposed["change"]["kind"]) == ("FORJR01", "added") and not caller.rows("units/")

    assert caller.post(f"{path}confirm/").json()["counts"] == {"added": 1}
    (site,) = caller.rows("installations/", listed="true")
    assert Decimal(site["minimum_mw"]) == Decimal("7.5")
    assert caller.post(f"units/{site['unit']}/submit/").json()["state"] == "submitted"


def test_an_offer_is_sealed_then_cleared_and_published_after_its_embargo(db):
    (forj, unit), (ceme, rival) = ((one.actor, one.unit) for one in auctions.bidders())
    auction = auctions.open_auction(max_price=Decimal("987.65"), budget=Decimal("876543210.98"))
    bidder, reader, stranger = api.caller(forj, "bids"), api.caller(forj, "read"), api.caller(ceme)
    path, block = f"auctions/{auction.pk}/offers/", {"mw": "30", "price": "57.31", "divisible": True}

    faulty = bidder.post(path, {"unit": unit.pk, "blocks": [block, {"mw": "x", "price": "1", "divisible": True}]})
    assert problems(faulty, 400)[0][0] == "blocks.1.mw"
    bidder.post(path, {"unit": unit.pk, "blocks": [{**block, "mw": "20"}]})
    offer = bidder.post(path, {"unit": unit.pk, "blocks": [block]}, key="k").json()
    auctions.bid(ceme, auction, rival, (40, "44.44"))
    assert [row["standing"] for row in bidder.rows("offers/")] == ["replaced", "stands"]
    assert hashlib.sha256(bidder.get(f"offers/{offer['id']}/receipt/").content).hexdigest() == offer["hash"]

    def all_that_is_read_by(caller):
        paths = ["offers/", "audit/", "notices/", "jobs/", "todos/", "auctions/", f"auctions/{auction.pk}/results/"]
        public = [f"public/auctions/{auction.pk}/{tail}" for tail in ("", "bids/", "participants/")]
        return "".join(caller.get(one).text for one in [*paths, *public])

    assert "57.31" in all_that_is_read_by(bidder)
    assert "57.31" not in "".join(map(all_that_is_read_by, (reader, stranger, Caller())))

    auctions.close(auction)
    assert bidder.post(path, {"unit": unit.pk, "blocks": [block]}).json()["code"] == "refused"
    assert bidder.post(path, {"unit": unit.pk, "blocks": [block]}, key="k").json() == offer  # a late retry
    auctions.finalise(auction)
    clock.move_to(embargo.bids_public_at(auction.last_day) - timedelta(seconds=1))
    assert "44.44" not in all_that_is_read_by(bidder)
    clock.move_to(embargo.bids_public_at(auction.last_day))
    assert [row["block"]["price"] for row in Caller().rows(f"public/auctions/{auction.pk}/bids/")] == ["44.44", "57.31"]
    assert not any(term in all_that_is_read_by(bidder) for term in ("987.65", "876543210"))


def test_telemetry_counts_at_once_only_from_a_control_centre(forj, caller):
    unit = qualified_unit(forj)
    batch = '{"records": [{"uf": "UF1", "time": "2025-10-01T07:00:00Z", "mw": 12.500001}]}'
    assert caller.post("telemetry/", batch).json()["state"] == "pending" and stored_watts(unit) == []

    centre = api.caller(forj, "data", control_centre=True)
    first, again = (centre.post("telemetry/", batch).json() for _ in range(2))
    assert (first["state"], again["id"], stored_watts(unit)) == ("accepted", first["id"], [12_500_001])


def test_a_faulty_batch_is_refused_whole_with_its_records_number(forj):
    unit, centre = qualified_unit(forj), api.caller(forj, "data", control_centre=True)
    records = [{"uf": "UF1", "time": f"2025-10-01T07:0{n}:00Z", "mw": mw} for n, mw in enumerate(["1", "2", "x"])]
    (problem,) = centre.post("telemetry/", {"records": records}).json()["problems"]
    assert (problem["row"], problem["column"], stored_watts(unit)) == (3, "mw", [])
    assert problems(centre.post("telemetry/", {"records": [records[0], 7]}), 400)[0][0] == "records.1"


def test_a_large_file_is_read_by_a_job_that_the_token_can_follow(forj, monkeypatch):
    unit, centre = qualified_unit(forj), api.caller(forj, "data", control_centre=True)
    monkeypatch.setattr(operations, "AT_ONCE_BYTES", 10)
    file = SimpleUploadedFile("t.csv", b"uf,time,mw\nUF1,2025-10-01T07:00:00Z,3\n")
    assert centre.upload("series-uploads/", files=file, confirm="true").json()["state"] == "reading"
    jobs.run_pending()
    assert [job["state"] for job in centre.rows("jobs/")] == ["done"] and stored_watts(unit) == [3_000_000]


def test_previewing_an_outage_file_under_a_key_leaves_no_trace(forj, caller):
    qualified_unit(forj)
    content, audited = (
        b"UF,Start,End,MW,Reason\nUF1,2025-10-03 08:00,2025-10-03 10:00,2,B20\n",
        AuditEntry.objects.count(),
    )
    preview = caller.upload("outage-file/", "k1", file=SimpleUploadedFile("o.csv", content)).json()
    assert (preview["sent"], preview["lines"][0]["start"]) == (False, "2025-10-03T06:00:00Z")
    assert (Unavailability.objects.count(), AuditEntry.objects.count()) == (0, audited)
    caller.upload("outage-file/", "k2", file=SimpleUploadedFile("o.csv", content), confirm="true")
    assert (Unavailability.objects.count(), AuditEntry.objects.count()) == (1, audited + 1)


def test_the_operators_internal_notes_on_a_claim_stay_hidden(db):
    first, second = auctions.bidders()
    auction, caller = auctions.provisional_auction(first, second), api.caller(first.actor, "claims")
    filed = caller.post("claims/", {"kind": "auction", "reference": auction.pk, "text": "Wrong order"}).json()
    for text, internal in (("We are looking", False), ("They are right", True)):
        claims.comment(actor=SYSTEM, claim=Claim.objects.get(), text=text, internal=internal, files=[(text, b"a")])
    assert [row["text"] for row in caller.rows(f"claims/{filed['id']}/comments/")] == ["We are looking"]
    assert [row["name"] for row in caller.rows("attachments/")] == ["We are looking"]


def test_a_reserve_bid_document_is_answered_with_its_acknowledgement(forj, caller):
    code, hour = reserves.qualified_provider(forj).unit.code, reserves.HOUR
    header = Header("DOC-1", 1, clock.now(), Party("FORJ", PROVIDER), operator("TSO"))
    document = write_bids(header, hour, reserves.END, [Block("A", code, hour, True, Decimal(10), Decimal("61.5"))])

    def send(content):
        return caller.client.post("/api/v1/reserves/documents/", content, "text/xml").text

    assert "<code>A01</code>" in send(document)
    assert "<code>A02</code>" in send(document) and "<code>A02</code>" in send(b"<broken")
    (offer,) = caller.rows("reserves/offers/")
    assert [(bid["mw"], bid["price"]) for bid in caller.rows(f"reserves/offers/{offer['id']}/bids/")] == [
        ("10.000", "61.50")
    ]
