from playwright.sync_api import expect

from market.auctions.models import Auction
from market.foundation.time import clock
from tests.builders import auctions
from tests.support.browser import click, snap


def test_a_call_is_published_bid_for_and_made_final(visit, operator):
    forj, ceme = auctions.bidders()
    admin = visit(operator, "/admin/auctions/auction/")
    click(admin, "New call")
    for label, value in {
        "Name": "SRAD 2026 H1",
        "First day of delivery": "2026-01-01",
        "Last day of delivery": "2026-06-30",
        "Requirement (MW)": "50",
        "Estimated hours of activation": "20",
        "Maximum price (€/MW)": "90",
        "Budget (€)": "16000000",
    }.items():
        admin.get_by_label(label).fill(value)
    admin.locator("[name=holidays]").fill("02/04/2026")
    snap(admin, "auction-call")
    click(admin, "Save the draft", "button")
    expect(admin.locator("#hours tfoot")).to_contain_text("2,279")
    click(admin, "Publish the call")
    click(admin, "Publish the call", "button")
    expect(admin.get_by_text("Call published.")).to_be_visible()

    auction = Auction.objects.get()
    clock.move_to(auction.opens_at)
    ceme.bid(auction, (40, 60))
    page = visit(forj.actor, f"/auctions/{auction.pk}/")
    click(page, "Make an offer")
    for number, (mw, price) in enumerate([("20", "38,5"), ("25", "52")], 1):
        page.get_by_label(f"Block {number}: power (MW)").fill(mw)
        page.get_by_label(f"Block {number}: price (€/MW)").fill(price)
    expect(page.locator("#offered")).to_have_text("45 MW")
    expect(page.locator("#too-much")).to_be_visible()
    page.get_by_label("Block 2: power (MW)").fill("15")
    page.get_by_label("Block 2: type").select_option("indivisible")
    expect(page.locator("#left")).to_have_text("5 MW")
    expect(page.locator("#curve .block")).to_have_count(2)
    snap(page, "auction-bid")
    click(page, "Review the offer", "button")
    page.go_back()
    expect(page.get_by_label("Block 1: price (€/MW)")).to_have_value("38,5")
    expect(page.get_by_label("Block 2: type")).to_have_value("indivisible")
    click(page, "Review the offer", "button")
    click(page, "Send the offer", "button")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Receipt: FORJR01, version 1")
    page.go_back()
    expect(page.locator("#offered")).to_have_text("35 MW")

    clock.move_to(auctions.close(auction).claims_until)
    admin.reload()
    expect(admin.locator("#merit tbody tr").last).to_contain_text("This block sets the price")
    click(admin, "Make the result final")
    click(admin, "Make the result final", "button")
    expect(admin.get_by_text("The result is final.")).to_be_visible()
    expect(visit(None, f"/public/auctions/{auction.pk}/").locator(".figures")).to_contain_text("6,837,000.00")


def test_a_claim_is_filed_discussed_and_upheld_with_a_new_clearing(visit, operator):
    forj, ceme = auctions.bidders()
    auction = auctions.provisional_auction(forj, ceme)
    page = visit(ceme.actor, f"/auctions/{auction.pk}/")
    snap(page, "auction-provisional")
    click(page, "File a claim")
    page.get_by_label("What is wrong").fill("The regulator set 55 MW.")
    page.get_by_label("Attachments").set_input_files({"name": "letter.txt", "mimeType": "text/plain", "buffer": b"55"})
    click(page, "Send the claim", "button")
    expect(page.get_by_role("link", name="letter.txt")).to_be_visible()

    admin = visit(operator, "/admin/")
    admin.get_by_role("link", name="Answer claim").click()
    click(admin, "Add an internal note")
    admin.get_by_label("Comment").fill("We mistyped it.")
    click(admin, "Add an internal note", "button")
    click(admin, "Decide the claim")
    admin.get_by_label("Uphold the claim", exact=True).check()
    admin.get_by_label("Reply").fill("You are right.")
    admin.get_by_label("Clear the auction again").check()
    snap(admin, "claim-decision")
    click(admin, "Decide the claim", "button")
    admin.get_by_label("Requirement (MW)").fill("55")
    admin.get_by_label("Maximum price").fill("100")
    admin.get_by_label("Budget").fill("50000000")
    admin.get_by_label("Reason").fill("The requirement was mistyped.")
    click(admin, "Clear again", "button")
    expect(admin.locator("#clearings tbody tr")).to_have_count(2)

    page.reload()
    expect(page.get_by_text("You are right.")).to_be_visible()
    expect(page.get_by_text("We mistyped it.")).to_have_count(0)
    click(page, "Provisional result of SRAD 2026 H1")
    expect(page.locator(".figures dd").first).to_have_text("25 MW")
