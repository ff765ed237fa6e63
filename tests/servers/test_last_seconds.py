import re
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest
from django.test import Client

from market.auctions.models import Clearing, Offer
from market.foundation import jobs
from market.foundation.time import clock
from portal.management.preparation import migrate
from tests.builders import auctions, participants, register
from tests.conftest import START
from tests.support.servers import wait_for

CLIENTS = 50
CSRF = "a" * 32


def open_auction(units):
    """When it closes, and each unit's bid page with a session for it."""
    migrate()
    with clock.stopped_at(START), jobs.without_workers():
        actors = [participants.company(f"BID{number}") for number in range(5)]
        bidders = [(actors[n % 5], register.qualified_unit(actors[n % 5], 40)) for n in range(units)]
        auction = auctions.open_auction()
    pages = []
    for actor, unit in bidders:
        client = Client()
        client.force_login(participants.user_of(actor))
        pages.append([f"/auctions/{auction.pk}/units/{unit.pk}/bid/", client.cookies["sessionid"].value])
    return auction.closes_at, pages


def outcome():
    cleared = [sorted({line[0] for line in clearing.outcomes}) for clearing in Clearing.objects.all()]
    return {"cleared": cleared, "received": list(Offer.objects.values_list("pk", "received_at"))}


def send_offer(site, page, price):
    """The id on the receipt, or None if the offer was refused for being late."""
    path, session = page
    body = urlencode({"mw_1": 10, "price_1": price, "kind_1": "divisible", "csrfmiddlewaretoken": CSRF})
    headers = {"Cookie": f"sessionid={session}; csrftoken={CSRF}", "Content-Type": "application/x-www-form-urlencoded"}
    connection = HTTPConnection("127.0.0.1", site.port, timeout=120)
    try:
        connection.request("POST", path, body, headers)
        response = connection.getresponse()
        if response.status == 302:
            return int(re.fullmatch(r"/auctions/offers/(\d+)/", response.headers["Location"])[1])
        assert response.status in (200, 409) and "closed" in response.read().decode()
        return None
    finally:
        connection.close()


@pytest.mark.slow
def test_of_200_offers_around_the_close_each_acknowledged_one_counts_and_no_late_one(new_site):
    site = new_site()
    closes, pages = site.call(open_auction, CLIENTS)
    closes = datetime.fromisoformat(closes)
    site.set_time(closes - timedelta(minutes=30))
    site.serve()
    last_second = threading.Barrier(CLIENTS, lambda: site.set_time(closes - timedelta(seconds=0.7)), timeout=120)

    def client(page):
        """One offer in good time, then three that race the close and the clearing."""
        receipts = [send_offer(site, page, 50)]
        last_second.wait()
        return [*receipts, *(send_offer(site, page, price) for price in (51, 52, 53))]

    with ThreadPoolExecutor(CLIENTS) as pool:
        receipts = list(pool.map(client, pages))
    wait_for(lambda: site.call(outcome)["cleared"], "the clearing")
    assert send_offer(site, pages[0], 1) is None

    found = site.call(outcome)
    acknowledged = [[receipt for receipt in own if receipt] for own in receipts]
    assert all(own[0] for own in receipts)
    assert sorted(pk for pk, _ in found["received"]) == sorted(pk for own in acknowledged for pk in own)
    assert all(datetime.fromisoformat(received) < closes for _, received in found["received"])
    assert found["cleared"] == [sorted(own[-1] for own in acknowledged)]  # AUC-2: a later offer replaces an earlier


@pytest.mark.slow
def test_a_bid_one_second_late_is_refused_with_no_worker_running(new_site):
    site = new_site()
    closes, (page,) = site.call(open_auction, 1)
    site.set_time(datetime.fromisoformat(closes) - timedelta(minutes=30))
    site.serve("web")
    on_time = send_offer(site, page, 50)
    site.set_time(datetime.fromisoformat(closes) + timedelta(seconds=1))
    assert send_offer(site, page, 49) is None
    found = site.call(outcome)
    assert (found["cleared"], [pk for pk, _ in found["received"]]) == ([], [on_time])
