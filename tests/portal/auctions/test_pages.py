import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from market.auctions.models import Auction, Offer
from market.auctions.operations import offers
from market.claims import operations as claims
from market.claims.models import Attachment
from market.foundation.access import Role
from market.foundation.time import clock
from portal import areas
from portal.admin.site import site
from portal.pages.auctions import agenda
from tests.builders import auctions, participants, register


@pytest.fixture
def bidders(db):
    return auctions.bidders()


def place(auction, bidder, page):
    return f"/auctions/{auction.pk}/units/{bidder.unit.pk}/{page}/"


def row(number, mw, price, kind="divisible"):
    return {f"mw_{number}": mw, f"price_{number}": price, f"kind_{number}": kind}


def test_the_form_puts_each_fault_on_its_row_across_empty_ones(bidders, client_of):
    auction = auctions.open_auction()
    client, address = client_of(bidders[0].actor), place(auction, bidders[0], "bid")
    assert set(client.post(address, row(1, "10", "")).context["form"].errors) == {"price_1"}
    errors = client.post(address, row(2, "10", "40,5") | row(7, "2,5", "50")).context["form"].errors
    assert errors == {"mw_7": ["A block must be a multiple of 1 MW. (AUC-2)"]}
    assert client.post(address, row(2, "10", "40,5", "indivisible")).status_code == 302
    assert Offer.objects.get().blocks == [["10", "40.5", False]]


def test_a_form_posted_late_keeps_what_was_typed(bidders, client_of):
    auction = auctions.open_auction()
    clock.move_to(auction.closes_at)
    client, address = client_of(bidders[0].actor), place(auction, bidders[0], "bid")
    page = client.post(address, row(1, "10", "47.11")).text
    assert "Offers closed at" in page and 'value="47.11"' in page
    assert client.get(address).status_code == 409


def test_the_workbook_of_an_offer_uploads_again_unchanged(bidders, client_of):
    auction, client = auctions.open_auction(), client_of(bidders[0].actor)
    bidders[0].bid(auction, (10, "40.50", False), (5, 61))
    file = SimpleUploadedFile("offer.xlsx", client.get(place(auction, bidders[0], "workbook")).content)
    form = client.post(place(auction, bidders[0], "upload"), {"file": file}).context["form"]
    assert Offer.objects.count() == 1
    client.post(place(auction, bidders[0], "bid"), form.initial)
    first, second = Offer.objects.all()
    assert first.blocks == second.blocks


def test_an_upload_names_the_cell_that_auc_2_refuses(bidders, client_of):
    file = SimpleUploadedFile("o.csv", b"Unidad;Potencia;Precio;Divisible\nOTRAR01;1;1;S\nFORJR01;10;-4,50;N\n")
    page = client_of(bidders[0].actor).post(place(auctions.open_auction(), bidders[0], "upload"), {"file": file}).text
    assert "price cannot be negative" in page and "row 3, column Precio" in page


def test_another_company_gets_404_and_a_lesser_role_403(bidders, operator, client_of):
    auction, (own, other) = auctions.provisional_auction(*bidders), bidders
    filed = claims.file_claim(actor=own.actor, kind="auction", reference=str(auction.pk), text="x", files=[("a", b"x")])
    claims.comment(actor=operator, claim=filed, text="Between us", internal=True, files=[("memo", b"y")])
    shared, internal = (f"/claims/attachments/{file.pk}/" for file in Attachment.objects.all())
    writes = [
        place(auction, own, "bid"),
        place(auction, own, "upload"),
        f"/auctions/offers/{Offer.objects.get(unit=own.unit).pk}/withdraw/",
        f"/claims/{filed.pk}/comment/",
        f"/claims/{filed.pk}/withdraw/",
    ]
    viewer, rival = client_of(participants.colleague(own.actor, Role.VIEWER)), client_of(other.actor)
    assert {rival.get(path).status_code for path in (*writes, shared, f"/claims/{filed.pk}/")} == {404}
    assert {viewer.post(path).status_code for path in writes} == {403}
    assert (viewer.get(shared).content, viewer.get(internal).status_code) == (b"x", 404)
    assert "Between us" not in viewer.get(f"/claims/{filed.pk}/").text
    finance = client_of(participants.staff(Role.OPERATOR_FINANCE))
    assert {finance.get(path).status_code for path in ("/admin/auctions/auction/", "/admin/claims/claim/", shared)} == {
        403
    }


def test_the_2022_call_is_typed_and_edited_without_loss(operator, client_of):
    typed = {
        "name": "SRAD 2022",
        "rules": "srad-2022-meter",
        "first_day": "2022-11-01",
        "last_day": "2023-10-31",
        "requirement_mw": "2700",
        "activation_hours": "42",
        "max_price": "80",
        "budget": "100000000",
        "excluded_days": "0",
        "months_1": [9, 10, 11, 12, 1, 2],
        "working_1": "8:00 a 0:00",
        "months_2": [3, 4, 5, 6, 7, 8],
        "working_2": "18-24",
        "holidays": "1/11/2022 6/12/2022 8/12/2022 26/12/2022\n2/1/2023, 6/1/2023, 20/3/2023; 6/4/2023 7/4/2023 "
        "1/5/2023 15/8/2023 12/10/2023",
    }
    client = client_of(operator)
    wrong = client.post("/admin/auctions/auction/new/", typed | {"working_2": "25-26", "holidays": "31/2/2023"})
    assert set(wrong.context["form"].errors) == {"working_2", "holidays"}
    assert "2,714" in client.post("/admin/auctions/auction/new/", typed, follow=True).text
    address = f"/admin/auctions/auction/{Auction.objects.get().pk}/revise/"
    shown = {name: value for name, value in client.get(address).context["form"].initial.items() if value is not None}
    assert "2,714" in client.post(address, shown | {"name": "Renamed"}, follow=True).text
    assert Auction.objects.get().name == "Renamed"


def test_a_2022_annulment_goes_from_the_bidder_to_the_operators_queue(bidders, operator, client_of):
    auction, client = auctions.open_auction(rules="srad-2022"), client_of(bidders[0].actor)
    offer = bidders[0].bid(auction, (10, 40), ("1.5", 50))
    assert "faulty blocks below" in client.get(f"/auctions/offers/{offer.pk}/").text
    assert "Change the offer" not in client.get(f"/auctions/{auction.pk}/").text
    client.post(f"/auctions/offers/{offer.pk}/withdraw/")
    (todo,) = site.get_model_admin(Auction).todos(operator)
    client_of(operator).post(todo.path, {"offer_id": offer.pk})
    assert "Make an offer" in client.get(f"/auctions/{auction.pk}/").text


def test_the_home_page_asks_for_a_bid_and_then_for_a_look_at_the_result(bidders):
    auction, actor = auctions.open_auction(), bidders[0].actor
    assert [todo.due for todo in agenda.todos(actor)] == [auction.closes_at]
    bidders[0].bid(auction, (10, 40))
    assert list(agenda.todos(actor)) == []
    auctions.close(auction)
    assert [todo.due for todo in agenda.todos(actor)] == [auction.claims_until]
    assert list(agenda.todos(bidders[1].actor)) == []


def test_a_draft_unit_is_one_task_on_the_home_page(db):
    actor = participants.company()
    unit, auction = register.draft_unit(actor, 5), auctions.called_auction()
    tasks = [(str(todo.title), todo.due) for todo in areas.todos(actor) if unit.code in str(todo.title)]
    assert tasks == [(f"Ask for the qualification of {unit.code}", auction.qualified_by)]


def test_the_merit_order_takes_no_query_an_offer(bidders, operator, client_of):
    units = [register.qualified_unit(bidders[0].actor, 5) for _ in range(6)]
    auction = auctions.open_auction()
    for unit in units:
        offers.submit_offer(actor=bidders[0].actor, auction=auction, unit=unit, blocks=[auctions.block(5, 40)])
    auctions.close(auction)
    with CaptureQueriesContext(connection) as captured:
        page = client_of(operator).get(f"/admin/auctions/auction/{auction.pk}/change/").text
    assert "This block sets the price" in page
    assert sum("register_unit" in query["sql"] or "auctions_offer" in query["sql"] for query in captured) < len(units)
