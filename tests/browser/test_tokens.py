import re

from playwright.sync_api import expect

from tests.builders import participants
from tests.builders.api import Caller
from tests.support.browser import click, snap


def test_an_administrator_makes_a_token_and_reads_the_reference(visit, operator):
    page = visit(participants.company(), "/tokens/")
    click(page, "Create a token")
    page.get_by_label("Name").fill("SCADA")
    for label in ("(data)", "(alerts)", "It is for our control centre"):
        page.get_by_label(label).check()
    snap(page, "token-form")
    click(page, "Create a token", "button")
    expect(page.get_by_text("it is shown only once")).to_be_visible()
    secret = re.search(r"da_[\w-]{43}", page.content())[0]
    snap(page, "token-secret")

    admin = visit(operator, "/admin/")
    admin.get_by_role("link", name="Approve or refuse a control centre's token").click()
    snap(admin, "token-review")
    click(admin, "Approve as a control centre's")
    click(admin, "Approve", "button")
    click(page, "Back")
    expect(page.get_by_role("cell", name="Approved")).to_be_visible()
    snap(page, "tokens")

    hosts = set()
    page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    click(page, "API reference")
    page.get_by_text("/api/v1/telemetry/", exact=True).click()
    expect(page.locator("#send_telemetry").get_by_text("records", exact=True)).to_be_visible()
    assert hosts == {page.url.split("/")[2]}
    assert Caller(secret).get("token/").json()["control_centre"] == "approved"
