from django.db import connection
from django.test.utils import CaptureQueriesContext

from market.foundation.access import Role
from tests.builders import dispatch, participants
from tests.builders.dispatch import january

PLANS = "/admin/?kind=outages.plan"


def file_plans(uf, days):
    return [dispatch.plan(uf, january(day, 8), january(day, 9), accepted=False) for day in days]


def linked(page, plans):
    """Those that the page links to, in its order."""
    places = {plan: page.find(f"/admin/outages/plan/{plan.pk}/change/") for plan in plans}
    return sorted((plan for plan in plans if places[plan] >= 0), key=places.get)


def test_a_kind_shows_its_count_and_its_four_most_urgent_and_links_to_the_rest(operator, client_of):
    uf, admin = dispatch.providers(FORJ=20)[0].physical_units.get(), client_of(operator)
    plans = file_plans(uf, [20, 15, 19, 14, 16, 13])
    by_date = sorted(plans, key=lambda plan: plan.start)
    participants.applicant("QUIM")

    queue = admin.get("/admin/").text
    assert "Maintenance plans (6)" in queue and 'href="?kind=outages.plan">See all 6' in queue
    assert linked(queue, plans) == by_date[:4]
    assert queue.index("Maintenance plans (6)") < queue.index("Companies (1)")  # which has no deadline
    assert linked(admin.get(PLANS).text, plans) == by_date
    assert admin.get(f"{PLANS}&decisions-export=csv").text.count("Decide on the maintenance plan") == 6


def test_a_kind_is_closed_to_whoever_cannot_open_its_screen(db, client_of):
    finance = client_of(participants.staff(Role.OPERATOR_FINANCE))

    assert finance.get("/admin/?kind=payments.batch").status_code == 200
    assert finance.get(PLANS).status_code == finance.get("/admin/?kind=nothing").status_code == 404


def test_more_decisions_take_no_more_queries(operator, client_of):
    uf, admin = dispatch.providers(FORJ=20)[0].physical_units.get(), client_of(operator)

    def queries_after(days, code):
        file_plans(uf, days)
        participants.applicant(code)
        with CaptureQueriesContext(connection) as queries:
            admin.get("/admin/")
        return len(queries)

    assert queries_after([13], "QUIM") == queries_after([14, 15, 16], "CEME")
