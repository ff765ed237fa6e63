from datetime import date

from playwright.sync_api import expect

from market.foundation.time import clock
from market.foundation.time.local import HOUR, at_local
from tests.builders import close, participants
from tests.builders import interruptibility as build
from tests.support.browser import click, snap

EVENING = at_local(date(2026, 1, 14), 19)


def test_from_an_order_to_its_invoice(visit, operator):
    alum = close.ready_to_invoice(participants.company("ALUM"))
    row = build.winner(alum)
    clock.move_to(EVENING - HOUR / 4)

    admin = visit(operator, "/admin/interruptibility/order/")
    click(admin, "Give an order", "link")
    admin.get_by_label("MW needed").fill("10")
    admin.get_by_label("Reason").fill("Low reserve")
    click(admin, "See who would be called", "button")
    snap(admin, "interruptibility-order")
    click(admin, "Confirm and send the order", "button")
    expect(admin.get_by_role("row", name="ALUMI01")).to_contain_text("14/01/2026 19:00")

    page = visit(alum, "/interruptibility/executions/")
    click(page, "14/01/2026 19:00", "link")
    expect(page.get_by_text("Stay at or under 10 MW")).to_be_visible()
    build.steady_month(row, build.JANUARY)
    build.power(row, EVENING, EVENING + HOUR, 8)
    clock.move_to(at_local(build.FEBRUARY, 9))
    page.reload()
    expect(page.get_by_text("Execution met")).to_be_visible()

    admin.goto("/admin/runs/run/")
    click(admin, "Settle a month", "link")
    admin.get_by_label("Service").select_option("interruptibility")
    admin.get_by_label("Type").select_option("close")
    click(admin, "Settle a month", "button")
    click(admin, "Publish", "link")
    click(admin, "Publish", "button")

    page.goto("/invoices/")
    click(page, "ALUM-F-000001", "link")
    expect(page.get_by_text("61,468.00").first).to_be_visible()  # (50,000 + 10 MWh × 80) × 1.21
    click(page, "ALUMI01 · Variable pay for executions", "link")
    expect(page.get_by_text("10 MW × 1 h × 80.00 €/MWh")).to_be_visible()
    snap(page, "interruptibility-statement")
