import lzma
import re
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from market.auctions import verification
from market.auctions.models import Auction, Offer
from market.auctions.operations import calls, clearings
from market.auctions.rules import receipt
from market.credentials.models import Replay
from market.foundation.errors import Refused
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.interruptibility.models import Bid
from market.interruptibility.operations import auction as seasons
from market.reserves.models import BidRow, Submission
from market.reserves.operations import bidding
from market.reserves.tasks import open_old_receipts
from market.sealing import seals
from portal.admin.site import site
from portal.pages.reserves.grid import grid_url
from settlement.metering.models import MarkedFile
from tests.builders import api, auctions, interruptibility, participants, reserves
from tests.release.record import RECORDED_AT
from tests.release.test_data import HERE, open_release
from tests.support.commands import run

ANOTHER_KEY = ["k" * 50]


def whole_database():
    """Every value of every table, as someone with a backup reads it."""
    with connection.cursor() as cursor:
        tables = connection.introspection.table_names()
        values = [v for table in tables for row in cursor.execute(f'SELECT * FROM "{table}"').fetchall() for v in row]
    return "\n".join(str(bytes(value) if isinstance(value, memoryview) else value) for value in values)


def test_no_table_holds_a_sealed_price_or_the_salt_however_it_was_sent(db, client_of):
    (first, second), auction = auctions.bidders(), auctions.open_auction()
    body = {"unit": first.unit.pk, "blocks": [{"mw": "10", "price": "7654321.98", "divisible": True}]}
    caller, path = api.caller(first.actor), f"auctions/{auction.pk}/offers/"
    answer = caller.post(path, body, key="once").json()
    faulty = SimpleUploadedFile("offer.csv", b"mw,price,divisible\n10,7654321.987,yes\nx,7654321.98,yes\n")
    client_of(second.actor).post(f"/auctions/{auction.pk}/units/{second.unit.pk}/upload/", {"file": faulty})
    assert Replay.objects.exists() and MarkedFile.objects.exists()
    stored = whole_database()
    assert "7654321.98" not in stored and Offer.objects.get().salt not in stored
    assert first.unit.code in stored
    assert caller.post(path, body, key="once").json() == answer


def test_an_envelope_does_not_tell_how_many_blocks_it_holds(db):
    (first, second), auction = auctions.bidders(), auctions.open_auction()
    first.bid(auction, (1, 1))
    second.bid(auction, *((1, f"{n}000.01", False) for n in range(1, 41)))
    with connection.cursor() as cursor:
        assert len({len(blocks) for (blocks,) in cursor.execute("SELECT blocks FROM auctions_offer").fetchall()}) == 1


def test_without_the_key_nothing_is_cleared_and_after_the_clearing_none_is_needed(operator, settings, client_of):
    (first, _), auction, own_key = auctions.bidders(), auctions.open_auction(), settings.SEAL_KEYS
    offer = first.bid(auction, (12, "43.21"))
    settings.SEAL_KEYS = ANOTHER_KEY
    assert client_of(first.actor).get(f"/auctions/offers/{offer.pk}/").status_code == 409
    (todo,) = site.get_model_admin(Auction).todos(operator)
    assert "Restore the key" in str(todo.detail) and "Restore the key" in client_of(operator).get(todo.path).text
    clock.move_to(auction.closes_at)
    with pytest.raises(Refused, match="does not have: 1"):
        clearings.clear_if_due(actor=operator, auction=auction)

    settings.SEAL_KEYS = [*ANOTHER_KEY, *own_key]
    assert auctions.close(auction).price == Decimal("43.21")
    settings.SEAL_KEYS = ["a third key"]
    auctions.finalise(auction)
    assert list(verification.problems()) == []


def test_opening_one_auction_leaves_a_cancelled_one_sealed(operator, settings):
    (first, _), cancelled = auctions.bidders(), auctions.open_auction()
    first.bid(cancelled, (12, 1))
    calls.cancel_auction(actor=operator, auction=cancelled, reason="Wrong requirement")
    auction = auctions.called_auction()
    first.bid(auction, (12, 2))
    auctions.close(auction)
    settings.SEAL_KEYS = ANOTHER_KEY
    assert auction.offers.get().blocks == [["12", "2", True]]
    with pytest.raises(seals.Unreadable):
        assert cancelled.offers.get().blocks


def test_int_1_withdrawal_prices_are_sealed_until_their_auction(operator, settings):
    actor, season = participants.company("ALUM"), interruptibility.season()
    seasons.bid(actor=actor, provider=interruptibility.provider(actor, season), prices={5: [Decimal("73519.37")]})
    assert "73519.37" not in whole_database()
    clock.move_to(season.bids_until)
    seasons.clear(actor=operator, season=season)
    settings.SEAL_KEYS = ANOTHER_KEY
    assert Bid.objects.get().prices == {"5": ["73519.37"]}


def test_an_altered_envelope_is_refused():
    envelope = seals.close("auction-1", b"43.21\0")
    assert seals.read(envelope) == b"43.21\0"
    for altered in (envelope.replace("auction-1", "auction-2"), envelope[:-8] + "AAAAAAAA", "sealed:"):
        with pytest.raises(seals.Unreadable):
            seals.read(altered)


def open_offers():
    offers = Offer.objects.filter(auction__state=Auction.State.CALLED)
    stored = whole_database()
    return [[offer.salt, offer.salt in stored, receipt.digest(offer.receipt) == offer.digest] for offer in offers]


def rr_prices():
    with connection.cursor() as cursor:
        stored = dict(cursor.execute("SELECT id, price FROM reserves_bidrow").fetchall())
    rows = BidRow.objects.select_related("offer__gate")
    return sorted({(row.offer.gate.state == "open", stored[row.pk].startswith("sealed:"), row.mw > 0) for row in rows})


@pytest.mark.slow
def test_the_upgrade_encrypts_the_open_offers_of_0_1_and_leaves_no_trace_of_them(new_site, tmp_path):
    released = lzma.decompress((HERE / "0.1.0.sqlite3.xz").read_bytes())
    (tmp_path / "released.sqlite3").write_bytes(released)
    site = new_site()
    site.set_time(RECORDED_AT)
    site.call(open_release, str(tmp_path / "released.sqlite3"))
    site.call(run, "migrate")
    offers = site.call(open_offers)
    assert [offer[1:] for offer in offers] == [[False, True]] * 2
    assert list(map(list, site.call(rr_prices))) == [[False, False, True], [True, True, True]]
    site.call(checkpoint)
    files = b"".join(path.read_bytes() for path in (site.folder / "data").glob("demanda.sqlite3*"))
    assert all(salt.encode() in released and salt.encode() not in files for salt, *_ in offers)


def checkpoint():
    """As when `migrate` ends."""
    connection.close()


RR_FILE = (
    "reference,unit,start,direction,mw,price\n"
    "a,{unit},2025-10-01T12:00Z,up,83.7,6543.21\n"
    "b,{unit},2025-10-01T13:00Z,up,83.7,6543.21\n"
    "c,{unit},2025-10-01T12:00Z,up,83.7,6543.21 or so\n"
)


def test_rr_bids_are_sealed_until_their_own_gate_and_their_file_until_the_last_it_could_name(db, settings):
    trader = participants.company("HIDR")
    content = RR_FILE.format(unit=reserves.qualified_provider(trader).unit.code).encode()
    sent = bidding.send_file(actor=trader, name="bids.csv", content=content)
    assert (sent.accepted, sent.refused) == (2, 1) and "6543.21 or so" in str(sent.findings)
    assert not re.search(r"6543\.21|\b83\.7", whole_database())

    reserves.run_gate()
    own_key, settings.SEAL_KEYS = settings.SEAL_KEYS, ANOTHER_KEY
    closed, still_open = BidRow.objects.all()
    assert (closed.mw, str(closed.price), still_open.is_readable) == (Decimal("83.7"), "6543.21", False)

    for moment, readable in ((at_local(date(2025, 10, 2), 23), False), (at_local(date(2025, 10, 3)), True)):
        clock.move_to(moment)
        settings.SEAL_KEYS = own_key
        open_old_receipts()
        settings.SEAL_KEYS = ANOTHER_KEY
        assert (Submission.objects.values_list("content", flat=True).get() == content) is readable


def test_rr_bids_whose_key_is_lost_are_not_sent_and_the_gate_clears_with_the_others(operator, settings, client_of):
    lost, other = (reserves.qualified_provider(participants.company(code)) for code in ("HIDR", "RIVA"))
    reserves.offer(lost, reserves.proposal(lost, "cheap", 10, 20))
    settings.SEAL_KEYS = ANOTHER_KEY
    owner = client_of(reserves.owner(lost.unit))
    assert owner.get(grid_url(lost.pk, "2025-10-01T12:00:00Z")).status_code == 200  # to enter them again
    reserves.offer(other, reserves.proposal(other, "dear", 10, 90))
    reserves.need(10)
    gate = reserves.run_gate()
    assert reserves.activated(gate) == [("dear", 10, 90)]
    assert "lost the key" in owner.get(f"/reserves/offers/{lost.offers.get().pk}/").text
    assert "Unreadable" in client_of(operator).get(gate.admin_path).text
    assert f"The RR bids of {lost} for" in client_of(operator).get("/notices/").text
