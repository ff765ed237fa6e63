from playwright.sync_api import expect

from tests.builders import participants
from tests.support.browser import snap


def test_the_operator_admits_a_company_from_the_queue(visit, operator):
    applicant = participants.applicant("FORJ")
    snap(visit(None), "welcome")
    snap(visit(None, "/account/login/"), "login")

    admin = visit(operator, "/admin/")
    snap(admin, "decisions")
    admin.get_by_role("link", name="Admit or refuse Test company FORJ").click()
    snap(admin, "company-review")
    admin.get_by_role("link", name="Admit", exact=True).click()
    admin.get_by_role("button", name="Admit").click()
    expect(admin.get_by_text("Company admitted.")).to_be_visible()
    admin.get_by_role("link", name="Companies").first.click()
    snap(admin, "companies")

    page = visit(applicant, "/company/")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Admitted")
