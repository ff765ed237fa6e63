import pytest
from playwright.sync_api import expect

from market.activations.models import Activation
from tests.builders import approvals, dispatch, srad
from tests.support.browser import click, snap
from tests.support.srad_service import JANUARY, at, provider

pytestmark = pytest.mark.slow


def test_one_operator_asks_to_void_an_order_and_another_approves_its_euros(visit):
    _, unit = provider(month=JANUARY)
    order = dispatch.activation(unit, at(1, 24, 21), 20)
    srad.market_data(order)
    srad.telemetry(unit, at(1, 24, 20), at(1, 25), 30)
    first, second = approvals.four_eyes()

    asker = visit(first, f"/admin/activations/dispatch/{order.dispatch_id}/change/")
    click(asker, "Void the order")
    asker.get_by_label("Reason").fill("Meant for the test system")
    snap(asker, "void")
    click(asker, "Void the order", "button")
    expect(asker.get_by_text("Nothing has been done yet")).to_be_visible()

    approver = visit(second, "/admin/")
    approver.get_by_role("link", name="asks you to approve: Voiding an order").click()
    expect(approver.get_by_text("from -3,583.30 € to 0.00 €")).to_be_visible()  # 35.833 MWh, paid once, charged twice
    snap(approver, "approval")
    click(approver, "Approve")
    click(approver, "Approve", "button")
    expect(approver.get_by_text("Approved and done.")).to_be_visible()
    assert Activation.objects.get().voided
