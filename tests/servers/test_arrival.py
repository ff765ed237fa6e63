"""A long write holds the database across the close of an auction."""

import json
import time
from contextlib import ExitStack, closing
from datetime import datetime, timedelta
from http.client import HTTPConnection

import pytest
from django.db import transaction
from django.test import Client

from market.auctions.models import Auction, Clearing, Offer
from market.foundation import audit, jobs
from market.foundation.time import clock
from portal.management.preparation import migrate
from portal.reception import THREADS
from tests.builders import api, auctions, participants, register
from tests.conftest import START
from tests.support.servers import wait_for

pytestmark = pytest.mark.slow

BIDDERS = 3 * THREADS  # so that most wait for a thread, and not only for the lock
_held = ExitStack()


def open_auction():
    migrate()
    with clock.stopped_at(START), jobs.without_workers():
        actor = participants.company("FORJ")
        units = [register.qualified_unit(actor, 40).pk for _ in range(BIDDERS + 2)]
        secret, auction = api.token(actor)[1], auctions.open_auction()
    client = Client()
    client.force_login(participants.user_of(actor))
    headers = {"Authorization": f"Bearer {secret}", "Cookie": f"sessionid={client.cookies['sessionid'].value}"}
    return auction.pk, auction.closes_at, units, headers | {"Content-Type": "application/json"}


def begin_long_write():
    _held.enter_context(transaction.atomic())
    audit.lock(Auction.objects.get())


def end_long_write():
    _held.close()


def units_cleared():
    offers = [line[0] for clearing in Clearing.objects.all() for line in clearing.outcomes]
    return sorted(Offer.objects.filter(pk__in=offers).values_list("unit", flat=True))


def answer(connection):
    with closing(connection):
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_what_arrived_in_time_counts_what_did_not_is_late_and_no_read_waits(new_site):
    site = new_site()
    auction, closes, (*timely, slow, late), headers = site.call(open_auction)
    closes = datetime.fromisoformat(closes)
    site.set_time(closes - timedelta(minutes=30))
    site.serve()

    def send(method, path, body=b"", **more):
        connection = HTTPConnection("127.0.0.1", site.port, timeout=40)  # under SQLite's own patience
        connection.request(method, path, body, headers | more)
        return connection

    def offer(unit, blocks=1):
        return json.dumps({"unit": unit, "blocks": [{"mw": "10", "price": "50", "divisible": True}] * blocks}).encode()

    path = f"/api/v1/auctions/{auction}/offers/"
    site.call(begin_long_write)
    status, said = answer(send("POST", path, offer(late, 200_000), **{"Idempotency-Key": "huge"}))
    assert (status, json.loads(said)["problems"][0]["field"]) == (400, "blocks")
    waiting = [send("POST", path, offer(unit), **{"Idempotency-Key": str(unit)}) for unit in timely]
    unfinished = send("POST", path, offer(slow)[:-1], **{"Content-Length": len(offer(slow))})
    for read in ("/healthz", "/readyz", "/api/v1/alerts/waiting/", "/api/v1/offers/", "/", "/notices/"):
        assert answer(send("GET", read))[0] == 200

    site.set_time(closes + timedelta(seconds=1))
    unfinished.send(b"}")
    too_late = [unfinished, send("POST", path, offer(late))]
    time.sleep(3)  # on PostgreSQL, long enough for the clearing to begin and to find the offers in flight
    site.call(end_long_write)

    answers = [answer(connection) for connection in waiting]
    assert [status for status, _ in answers] == [201] * BIDDERS
    assert all(datetime.fromisoformat(json.loads(said)["received_at"]) < closes for _, said in answers)
    assert [answer(connection)[0] for connection in too_late] == [409, 409]
    assert wait_for(lambda: site.call(units_cleared), "the clearing") == timely
