from datetime import date
from decimal import Decimal

from market.auctions.models import Auction
from market.auctions.operations import calls
from market.claims import operations as claims
from market.foundation.models import Notice
from market.foundation.time import clock
from market.foundation.time.local import to_local
from portal.admin.site import site
from tests.builders import auctions


def task(auction, name):
    return f"/admin/auctions/auction/{auction.pk}/{name}/"


def test_the_operator_puts_the_auction_back_a_week_and_sets_its_limits(operator, client_of):
    auction, client = auctions.called_auction(), client_of(operator)
    form = client.get(task(auction, "timetable")).context["form"]
    times = {field.name: f"{to_local(field.initial):%Y-%m-%dT%H:%M}".replace("11-28", "12-05") for field in form}
    wrong = client.post(task(auction, "timetable"), times | {"final_by": "2025-12-05T13:00"})
    assert set(wrong.context["form"].errors) == {"final_by"}
    client.post(task(auction, "timetable"), times)
    assert set(client.post(task(auction, "limits"), {}).context["form"].errors) == {"max_price", "budget"}
    client.post(task(auction, "limits"), {"max_price": "80,5", "budget": "1.300.000.000,25", "margin": "7,5"})
    auction.refresh_from_db()
    assert auction.auction_day == date(2025, 12, 5)
    assert (auction.max_price, auction.budget) == (Decimal("80.5"), Decimal("1300000000.25"))
    assert auction.margin == Decimal("7.5")


def test_auc_4_the_pages_publish_no_call_without_limits_and_a_program_that_does_is_warned(operator, client_of):
    auction, client = calls.draft_call(actor=operator, call=auctions.call()), client_of(operator)
    assert client.post(task(auction, "publish")).status_code == 409
    calls.publish_call(actor=operator, auction=auction)
    assert "no maximum price" in str(Notice.objects.get(user=operator.user_id, path=task(auction, "limits")).body)
    assert [todo.path for todo in site.get_model_admin(Auction).todos(operator)] == [task(auction, "limits")]
    auctions.close(auction)
    assert all("There is no budget" in client.get(task(auction, name)).text for name in ("change", "finalise"))


def test_with_no_worker_the_queue_leads_to_clearing_by_hand_even_with_no_offers(operator, client_of):
    auction, client = auctions.called_auction(), client_of(operator)
    clock.move_to(auction.closes_at)
    (todo,) = site.get_model_admin(Auction).todos(operator)
    assert "Clear now" in client.get(todo.path).text
    assert "No offer was sent." in client.post(task(auction, "clear"), follow=True).text
    assert "may claim until" in client.post(task(auction, "finalise"), {"number": 1}).text
    clock.move_to(auction.claims_until)
    client.post(task(auction, "finalise"), {"number": 1})
    assert "Final result" in client.get(f"/public/auctions/{auction.pk}/").text
    assert client.get(task(auction, "clearing") + "?number=2").status_code == 404


def test_a_draft_is_discarded_and_a_call_is_cancelled_in_public(operator, client_of, client):
    draft, staff = calls.draft_call(actor=operator, call=auctions.call()), client_of(operator)
    assert client.get(f"/public/auctions/{draft.pk}/").status_code == 404
    assert "There is no auction yet" in staff.post(task(draft, "discard"), follow=True).text
    auction = auctions.called_auction()
    staff.post(task(auction, "cancel"), {"reason": "Called in error"})
    assert "Called in error" in client.get(f"/public/auctions/{auction.pk}/").text


def test_a_claim_withdrawn_after_the_operators_comment_no_longer_holds_the_result(operator, client_of):
    bidders = auctions.bidders()
    auction = auctions.provisional_auction(*bidders)
    claim = claims.file_claim(actor=bidders[0].actor, kind="auction", reference=str(auction.pk), text="Why?")
    staff, company = client_of(operator), client_of(bidders[0].actor)
    assert claim.number in staff.get("/admin/claims/claim/?export=csv").content.decode()
    staff.post(f"/admin/claims/claim/{claim.pk}/comment/", {"text": "See the timetable."})
    assert f"commented on claim {claim.number}" in company.get("/").text
    assert "<b>" not in company.post(f"/claims/{claim.pk}/comment/", {"text": "<b>Thanks"}, follow=True).text
    company.post(f"/claims/{claim.pk}/withdraw/")
    auctions.finalise(auction)
    assert auction.awards.count() == 2
