"""Deadlines by arrival, without a server. `tests/servers/test_arrival.py` has one."""

import io
from datetime import timedelta

import pytest
from django.db import OperationalError, connection

from market.auctions import queries, verification
from market.auctions.operations import clearings, offers
from market.claims import operations as claims
from market.credentials import usage
from market.credentials.models import Usage
from market.foundation import arrivals
from market.foundation.errors import Refused
from market.foundation.time import clock
from market.register import changes, columns
from market.register.entries import Terms
from market.register.operations import uploads
from portal.reception import Reception
from tests.builders import api, auctions, register

SECOND = timedelta(seconds=1)


@pytest.fixture
def marks(monkeypatch):
    """What the web processes show. Waiting for them takes no time."""
    shown, answered = [], arrivals.answered
    monkeypatch.setattr(arrivals, "_marks", lambda: shown)
    monkeypatch.setattr(arrivals, "answered", lambda deadline, seconds=0: answered(deadline, 0))
    return shown


class SlowLine(io.BytesIO):
    def read(self, size):
        clock.move_to(clock.now() + SECOND)
        return super().read(1)


def test_a_request_arrives_with_its_last_byte_and_one_cut_short_never_does(monkeypatch):
    monkeypatch.setattr(arrivals, "show_mark", lambda: None)
    start, statuses = clock.now(), []

    def application(environ, start_response):
        clock.move_to(clock.now() + 60 * SECOND)
        return [clock.arrival(), environ["wsgi.input"].read()]

    def post(sent):
        environ = {"REQUEST_METHOD": "POST", "CONTENT_LENGTH": "3", "wsgi.input": SlowLine(sent)}
        return Reception(application)(environ, lambda status, headers: statuses.append(status))

    assert post(b"abc") == [start + 3 * SECOND, b"abc"]
    assert b"cut short" in post(b"ab")[0] and statuses == ["400 Bad Request"]


def test_the_clearing_and_the_final_result_wait_for_what_arrived_in_time(operator, marks):
    (first, _), auction = auctions.bidders(), auctions.open_auction()
    clock.move_to(auction.closes_at + 30 * SECOND)
    marks[:] = [auction.closes_at - SECOND]
    with pytest.raises(Refused, match="still being stored"):
        clearings.clear_if_due(actor=operator, auction=auction)
    with clock.arrived_at(marks[0]):
        assert first.bid(auction, (12, 40)).received_at == marks[0]
    marks[:] = [auction.closes_at]
    clearing = clearings.clear_if_due(actor=operator, auction=auction)
    assert clearing.awarded_mw == 10

    marks[:] = [clearing.claims_until - SECOND]
    with pytest.raises(Refused, match="still being stored"):
        auctions.finalise(auction)
    with clock.arrived_at(marks.pop()):
        claims.file_claim(actor=first.actor, kind="auction", reference=str(auction.pk), text="Why only 10?")
    with pytest.raises(Refused, match="is open"):
        auctions.finalise(auction)


def test_a_frozen_web_process_holds_a_deadline_for_five_minutes_only(marks):
    deadline = clock.now()
    marks.append(deadline - SECOND)
    clock.move_to(deadline + 299 * SECOND)
    assert not arrivals.answered(deadline)
    clock.move_to(deadline + 300 * SECOND)
    assert arrivals.answered(deadline)


def test_auc_2_the_offer_that_arrived_last_stands_whichever_is_stored_last(db):
    (first, second), auction = auctions.bidders(), auctions.open_auction()
    later, withdrawn = first.bid(auction, (24, 40)), second.bid(auction, (24, 1))
    offers.withdraw_offer(actor=second.actor, offer=withdrawn)
    with clock.arrived_at(clock.now() - SECOND):
        first.bid(auction, (12, 30))
        second.bid(auction, (12, 2))
    assert list(queries.standing(auction.offers.all())) == [later]
    assert [standing for _, standing in queries.with_standing(first.unit.auction_offers.all())] == [
        "replaced",
        "stands",
    ]
    assert auctions.close(auction).price == 40
    auctions.finalise(auction)
    assert list(verification.problems()) == []


@pytest.mark.skipif("os.environ.get('TEST_DATABASE_URL')", reason="Only SQLite has one lock for every write.")
def test_requests_made_while_the_database_is_busy_are_limited_and_counted_later(db, monkeypatch):
    def busy(*arguments):
        raise OperationalError("database is locked")

    assert usage.wait("busy", 4) is None
    with monkeypatch.context() as patch:
        patch.setattr(usage, "_add", busy)
        assert [usage.wait("busy", 3) for _ in range(3)] == [None, None, 60 * SECOND]
    assert usage.wait("busy", 4) is None
    assert (Usage.objects.get().requests, usage.wait("busy", 4)) == (4, 60 * SECOND)


def test_a_register_and_an_offer_are_read_and_judged_before_any_transaction(db, monkeypatch):
    (first, _), auction, depths = auctions.bidders(), auctions.open_auction(), []
    caller, outside = api.caller(first.actor), len(connection.atomic_blocks)
    for module, name in ((queries, "register_faults"), (changes, "between")):
        slow = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *a, slow=slow: depths.append(len(connection.atomic_blocks)) or slow(*a)
        )
    offer = {"unit": first.unit.pk, "blocks": [{"mw": "10", "price": "50", "divisible": True}]}
    assert caller.post(f"auctions/{auction.pk}/offers/", offer, key="offer").status_code == 201
    content = columns.workbook(["FORJR02"], [("FORJR02", register.entry(7))])
    upload = uploads.send(actor=first.actor, name="register.xlsx", content=content, terms=Terms())
    assert caller.post(f"register-uploads/{upload.pk}/confirm/", key="register").status_code == 200
    assert len(depths) >= 2 and set(depths) == {outside}
