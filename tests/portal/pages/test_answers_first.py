"""The first screens of a plan, a unit, a run and the operator's home, on the weekend calendar."""

from market.foundation.access import SYSTEM, Role
from market.outages.models import Unavailability
from portal.web.blocks import Answer
from portal.web.values import plain_text
from settlement.runs import comparison
from settlement.runs import queries as runs
from tests.builders import dispatch, participants
from tests.builders.srad import telemetry
from tests.support.srad_service import FEBRUARY, JANUARY, at, close, provider


def said(response):
    (answer,) = (block for block in response.context["blocks"] if isinstance(block, Answer))
    return " ".join(plain_text(part) for part in (answer.sentence, *answer.details) if part).replace("\u00a0", " ")


def test_an_accepted_plan_is_confirmed_with_one_click_and_only_once(db, client_of):
    (unit,) = dispatch.providers(FORJ=20)
    plan = dispatch.plan(unit.physical_units.get(), at(1, 13, 8), at(1, 13, 14))
    client, page = client_of(dispatch.owner(unit)), f"/outages/plans/{plan.pk}/"
    assert "Yes, as planned" in client.get(page).text
    assert "Yes, as planned" not in client.post(f"{page}declare/", {"as_planned": ""}, follow=True).text
    assert client.post(f"{page}declare/", {"as_planned": ""}).status_code == 409
    stored = Unavailability.objects.values_list("plan", "reason", "start", "end", "mw").get()
    assert stored == (plan.pk, "B19", plan.start, plan.end, plan.mw)


def test_a_run_stands_beside_the_month_before_and_the_home_adds_them_up(db, client_of, operator):
    actor, unit = provider(month=FEBRUARY)
    telemetry(unit, at(1, 1), at(3, 1), 20)
    telemetry(unit, at(2, 7, 21), at(2, 7, 22), 0)
    close(JANUARY, FEBRUARY)
    run = runs.current_statement(unit, FEBRUARY).run
    totals = comparison.by_concept(run, list(runs.statements(SYSTEM).filter(run=run)))
    assert [(row.concept, row.amount, row.last_month, row.prices) for row in totals] == [
        ("DCBANRAD", 24 * 1300, 27 * 1300, (65, 65)),
        ("OPBANRAD", -1300, 0, (65, 65)),
    ]
    month = client_of(actor).get(f"/settlements/{runs.current_statement(unit, FEBRUARY).pk}/")
    assert "5,200 € less than in January 2026. The largest cause: fewer paid hours." in said(month)  # 3 + 1 hours
    staff = client_of(operator)
    assert "29,900.00 € before VAT, against 35,100 €" in said(staff.get(f"/admin/runs/run/{run.pk}/change/"))
    assert "−11\u00a0%" in staff.get(f"/admin/runs/run/{run.pk}/change/").text  # 24 hours against 27
    assert "has cost 65,000 € so far" in said(staff.get("/admin/"))
    assert "has cost" not in client_of(participants.staff(Role.DISPATCHER)).get("/admin/").text
    assert "is consuming 21.5 MW" in said(client_of(actor).get(f"/units/{unit.pk}/"))
