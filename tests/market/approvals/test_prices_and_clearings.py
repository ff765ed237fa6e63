from decimal import Decimal as D

import pytest

from market.activations.models import Activation
from market.approvals.models import Approval
from market.approvals.operations import approve, do_or_ask, refuse
from market.auctions.models import Offer
from market.auctions.operations.clearings import clear_again, finalise
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.models import Notice
from market.foundation.tables.sources import Source
from market.foundation.time import clock
from settlement.metering import decisions, keys, operations, queries
from settlement.srad.voiding import void
from tests.builders import approvals, auctions, dispatch, participants, register, srad
from tests.support.srad_service import JANUARY, at, provider

QUARTER = at(1, 24, 22)


def send_price(actor, price):
    file = Source.of("prices.csv", f"time,scheduled\n{QUARTER.isoformat()},{price}\n".encode())
    upload = operations.send_files(actor=actor, files=[file], confirm=True)
    jobs.run_pending()
    return upload


def in_force():
    return queries.load(keys.SCHEDULED_PRICE, QUARTER, at(1, 24, 22, 15)).decimals()


@pytest.fixture
def forj(db):
    """It delivers its 5 MWh in that quarter, at 100 €/MWh."""
    actor, unit = provider(month=JANUARY)
    srad.telemetry(unit, at(1, 24, 20), at(1, 25), 0)
    srad.market_data(dispatch.activation(unit, at(1, 24, 21), 20))
    return actor


def test_prices_that_replace_accepted_ones_wait_for_a_second_person_who_sees_the_euros(forj, client_of):
    first, second = approvals.four_eyes()
    assert send_price(first, 100).state == "accepted"  # it changes nothing

    upload = send_price(first, 1900)

    asked = Approval.objects.get()
    assert (upload.state, in_force(), asked.effect.euros) == ("pending", [100], 9000)
    page = client_of(second).get(asked.path).text
    assert "22:00: 100.00 becomes 1,900.00" in page and f'href="/admin/metering/upload/{upload.pk}/change/"' in page
    assert "19 times" in page and "counts only once" not in page
    with pytest.raises(Refused, match="second member of staff"):
        operations.accept_upload(actor=second, upload=upload)
    with pytest.raises(Refused, match="second member of staff"):
        decisions.accept_uploads(actor=second, ids=[upload.pk])
    assert "counts only once" in client_of(first).get(upload.path).text
    assert approve(actor=second, approval=asked) and in_force() == [1900]
    assert "counts only once" not in client_of(first).get(upload.path).text

    with pytest.raises(Refused, match="second member of staff"):
        decisions.revoke_upload(actor=first, upload=upload, reason="Wrong file")
    client_of(first).post(f"/admin/metering/upload/{upload.pk}/revoke/", {"reason": "Wrong file", "shown": "x"})
    undoing = Approval.objects.get(state="waiting")
    assert (in_force(), undoing.effect.euros) == ([1900], -9000)
    assert approve(actor=second, approval=undoing) and in_force() == [100]
    jobs.run_pending()
    assert "corrected data that bear on FORJR01" in str(Notice.objects.filter(user=forj.user_id).latest("pk").subject)


def test_prices_that_were_refused_or_overtaken_never_count(forj, client_of):
    first, second = approvals.four_eyes()
    send_price(first, 1900)
    refuse(actor=second, approval=Approval.objects.get(), reason="A typing error")
    assert "do not count until two people" in client_of(first).get("/admin/").text
    send_price(first, 200)
    send_price(SYSTEM, 150)
    assert not approve(actor=second, approval=Approval.objects.get(state="waiting")) and in_force() == [150]
    operations.reject_upload(actor=second, upload=send_price(first, 300), reason="Another day's")
    operations.discard_upload(actor=first, upload=send_price(first, 400))
    assert [asked.state for asked in Approval.objects.order_by("pk")] == ["refused", "stale", "stale", "stale"]


def test_clearing_again_shows_each_units_pay_and_waits(db, client_of):
    bidders = [participants.company(code) for code in ("FORJ", "CEME", "LUZA")]
    units = [register.qualified_unit(actor, 20) for actor in bidders]
    auction = auctions.open_auction(requirement_mw=D(20))
    for actor, unit, price in zip(bidders, units, (40, 50, 70), strict=True):
        auctions.bid(actor, auction, unit, (20, price))
    clock.move_to(auctions.close(auction).cleared_at)
    first, second = approvals.four_eyes()
    terms = {"requirement_mw": D(20), "max_price": auction.max_price, "budget": auction.budget, "reason": "Ineligible"}

    asked = do_or_ask(
        clear_again, actor=first, auction=auction, excluded=[Offer.objects.get(unit=units[0]).pk], **terms
    )

    hours = len(auction.calendar.hours)
    assert [(str(line.words), line.euros) for line in asked.effect.lines] == [
        ("The offer of FORJR01 is left out", None),
        ("CEMER01: from 0 MW to 20 MW", 20 * 50 * hours),
        ("FORJR01: from 20 MW to 0 MW", -20 * 40 * hours),
    ]
    assert auction.clearings.count() == 1
    with clock.stopped_at(auction.clearings.get().claims_until), pytest.raises(Refused, match="awaits a second person"):
        finalise(actor=second, auction=auction)
    assert f'href="{asked.path}"' in client_of(second).get(f"/admin/auctions/auction/{auction.pk}/change/").text
    approving = asked.path.replace("change", "approve")
    assert "someone else must decide" in client_of(first).get(approving).text
    assert approve(actor=second, approval=asked) and auction.clearings.latest("number").price == 50
    again = client_of(second).post(approving)
    assert again.status_code == 409 and f'href="{asked.path}">Go back' in again.text


def test_an_order_and_the_request_to_void_it_lead_to_each_other(forj, client_of):
    first, second = approvals.four_eyes()
    activation = Activation.objects.get()
    clock.move_to(max(clock.now(), activation.end))
    asked = do_or_ask(void, actor=first, activations=[activation], reason="In error")
    order, client = f"/admin/activations/dispatch/{activation.dispatch_id}/change/", client_of(second)
    assert f'href="{order}"' in client.get(asked.path).text and f'href="{asked.path}"' in client.get(order).text
