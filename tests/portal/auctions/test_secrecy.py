"""AUC-3 and AUC-9, by following every link that each person is given."""

import re
from datetime import date, timedelta
from decimal import Decimal
from html import unescape
from urllib.parse import urljoin

import pytest
from django.core import serializers

from market.auctions.operations import calls
from market.foundation.models import AuditEntry, Job, Mail, Notice
from market.foundation.time import clock
from market.foundation.time.local import at_local
from tests.builders import auctions

_FOLLOWED = re.compile(r"/(admin/)?(public/)?(auctions|claims)/")


@pytest.fixture
def bidders(db):
    return auctions.bidders()


def everything_shown(client, *starts):
    """The text of every auction page and CSV export that can be reached from `starts`."""
    seen, waiting, shown = set(starts), list(starts), []
    while waiting:
        address = waiting.pop()
        response = client.get(address)
        assert response.status_code in (200, 409), address
        shown.append(re.sub(r' d="[^"]*"| [xy]="[^"]*"', "", response.content.decode(errors="ignore")))
        for link in re.findall(r'href="([^"#]+)', shown[-1]):
            link = urljoin(address, unescape(link))
            if _FOLLOWED.match(link) and link not in seen and ("?" not in link or link.endswith("export=csv")):
                seen.add(link)
                waiting.append(link)
    return "\n".join(shown)


def test_auc_3_before_the_close_only_its_owner_sees_a_bid(bidders, operator, client_of, client, caplog):
    auction, (owner, rival) = auctions.open_auction(), bidders
    offer = owner.bid(auction, (37, "43.21"))
    secrets = ("43.21", "43,21", "37\xa0MW", offer.salt)
    own = everything_shown(client_of(owner.actor), "/auctions/")
    assert all(secret in own for secret in ("43.21", "37\xa0MW", offer.salt))
    stored = [row for model in (AuditEntry, Job, Mail, Notice) for row in model.objects.all()]
    elsewhere = (
        everything_shown(client_of(operator), "/admin/", "/auctions/"),
        everything_shown(client_of(rival.actor), "/", "/auctions/"),
        everything_shown(client, "/public/auctions/"),
        serializers.serialize("python", stored).__repr__() + caplog.text,
    )
    assert offer.digest[:16] in elsewhere[0]
    assert [secret for text in elsewhere for secret in secrets if secret in text] == []
    for actor in (operator, rival.actor):
        for path in (
            f"offers/{offer.pk}/",
            f"offers/{offer.pk}/file/",
            f"{auction.pk}/units/{owner.unit.pk}/workbook/",
        ):
            assert client_of(actor).get(f"/auctions/{path}").status_code == 404
    for task in ("clearing", "bundle", "regulator-copy", "clear"):
        assert client_of(operator).post(f"/admin/auctions/auction/{auction.pk}/{task}/").status_code == 409


def test_auc_3_an_auction_cancelled_before_its_close_is_never_opened(bidders, operator, client_of):
    auction = auctions.open_auction()
    bidders[0].bid(auction, (37, "43.21"))
    calls.cancel_auction(actor=operator, auction=auction, reason="Called in error")
    auctions.close(auction)
    clock.move_to(at_local(date(2027, 1, 1)))
    assert "43.21" not in everything_shown(client_of(operator), "/admin/auctions/auction/", "/public/auctions/")


def test_auc_3_a_bidder_is_never_told_of_the_maximum_or_the_budget(bidders, operator, client_of):
    # The budget pays for 45 MW at 57.31, so it cuts that block; 88.88 is over the maximum.
    auction = auctions.provisional_auction(*bidders, max_price=Decimal("77.77"), budget=Decimal(5_900_001))
    hints = ("77.77", "5,900,001", "5900001", "budget", "maximum", "margin<", "± 5", "requirement applied", "43.21")
    told = everything_shown(client_of(operator), f"/admin/auctions/auction/{auction.pk}/change/").lower()
    assert all(hint in told for hint in hints if hint != "5900001")
    loser = client_of(bidders[1].actor)
    shown = everything_shown(loser, "/auctions/")
    auctions.finalise(auction)
    shown += everything_shown(loser, "/auctions/")
    shown += repr(list(AuditEntry.objects.filter(company=bidders[1].actor.company_id).values()))
    shown += repr(list(Mail.objects.filter(to=bidders[1].actor.name).values()))
    assert "Not awarded" in shown and "Awarded in part" in shown
    assert [hint for hint in hints if hint in shown.lower()] == []


def test_auc_9_each_part_is_public_from_its_date_and_not_a_second_before(bidders, client):
    auction = auctions.provisional_auction(*bidders)
    client.cookies["django_language"] = "en"

    def public():
        page = f"/public/auctions/{auction.pk}/"
        text = everything_shown(
            client, "/public/auctions/", f"{page}?participants-export=csv", f"{page}?bids-export=csv"
        )
        return "57.31" in text, "Test company FORJ" in text, "43.21" in text

    assert public() == (False, False, False)
    auctions.finalise(auction)
    assert public() == (True, False, False)
    for day, before, after in (
        (date(2026, 7, 30), (True, False, False), (True, True, False)),
        (date(2026, 9, 28), (True, True, False), (True, True, True)),
    ):
        clock.move_to(at_local(day) - timedelta(seconds=1))
        assert public() == before
        clock.move_to(at_local(day))
        assert public() == after
    exported = client.get(f"/public/auctions/{auction.pk}/?participants-export=csv").content.decode()
    assert exported.splitlines()[1].startswith("Test company FORJ,30")
