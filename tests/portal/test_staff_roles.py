from datetime import date
from decimal import Decimal as D

import pytest

from market.activations.models import Dispatch
from market.foundation.access import SYSTEM, Role
from market.foundation.models import AuditEntry
from market.foundation.operations import set_working_day
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, at_local
from market.interruptibility.models import Order
from settlement.payments.operations import create_batch
from tests.builders import approvals, dispatch, interruptibility, participants
from tests.builders.close import JANUARY

LOG = "/admin/foundation/auditentry/"


def test_a_dispatcher_activates_at_once_under_four_eyes_and_decides_nothing_else(db, client_of):
    dispatch.providers(FORJ=20)
    approvals.four_eyes()
    clock.move_to(dispatch.january(13, 10))
    client = client_of(participants.staff(Role.DISPATCHER))
    asked = {"needed_mw": "20", "reason": "Low reserve", "confirm": "", "expected": "FORJR01"}

    assert client.post("/admin/activations/dispatch/activate/", asked, follow=True).status_code == 200
    assert Dispatch.objects.get().needed_mw == 20
    for path in ("/admin/auctions/auction/", "/admin/runs/run/", "/admin/payments/batch/", LOG):
        assert client.get(path).status_code == 403
    assert "FORJ" not in client.get("/audit/").text


def test_finance_reads_a_settlement_and_each_download_of_a_bank_file_is_logged(service, client_of):
    service.state(service.provider()[1], JANUARY, pay=[(10, 10)])
    run = service.close()
    clock.move_to(clock.now() + 22 * DAY)
    file = f"/admin/payments/batch/{create_batch(actor=SYSTEM, execute_on=clock.today()).pk}/file/"
    finance, auditor = participants.staff(Role.OPERATOR_FINANCE), client_of(participants.staff(Role.AUDITOR))
    client = client_of(finance)

    page = client.get(f"/admin/runs/run/{run.pk}/change/").text
    assert "100.00" in page and "/resettle/" not in page
    assert client.post(f"/admin/runs/run/{run.pk}/resettle/", {"cause": "x"}).status_code == 403
    assert [client.get(file).status_code, client.get(file).status_code, auditor.get(file).status_code] == [
        200,
        200,
        403,
    ]
    assert [entry.actor for entry in AuditEntry.objects.filter(action="batch.download")] == [finance.name] * 2
    assert auditor.get("/admin/foundation/mail/").status_code == 403


def test_the_audit_log_filters_by_madrids_days_and_by_person(operator, client_of):
    second = approvals.second_operator()
    for day, hour, actor in ((1, 23, operator), (2, 0, operator), (2, 23, second), (3, 0, second)):
        clock.move_to(at_local(date(2025, 11, day), hour, 30))
        set_working_day(actor=actor, day=date(2026, 3, 1 + len(AuditEntry.objects.all())), working=True, reason="x")
    client = client_of(participants.staff(Role.AUDITOR))

    def times(query):
        return [f"{row.at:%d %H}" for row in client.get(f"{LOG}?{query}").context["table"].rows]

    assert times("since=2025-11-02&until=2025-11-02") == ["02 22", "01 23"]  # in UTC
    assert times(f"since=2025-11-02&person={operator.name}") == ["01 23"]
    assert times("person=SECOND&until=2025-11-02&channel=admin") == ["02 22"]
    assert "Enter a valid date" in client.get(f"{LOG}?since=never").text
    assert "person=second" in client.get(f"{LOG}?person=second").text.split('class="choice"')[1]


@pytest.mark.parametrize("change", [{}, {"minutes": "30"}])
def test_an_interruptibility_order_is_sent_only_as_it_was_last_shown(db, client_of, change):
    interruptibility.winner(participants.company("ALUM"))  # two blocks of 5 MW
    clock.move_to(dispatch.january(14, 19) - HOUR)
    client, path = client_of(participants.staff(Role.DISPATCHER)), "/admin/interruptibility/order/give/"
    asked = {"criterion": "technical", "option": "A", "minutes": "60", "mw": "5", "reason": "Low reserve"}

    preview = client.post(path, asked)
    assert "You asked for 5 MW, and this calls 10 MW" in preview.text and not Order.objects.exists()

    client.post(path, asked | {"seen": preview.context["form"]["seen"].value()} | change)
    assert [order.executions.get().mw for order in Order.objects.all()] == ([] if change else [D(10)])


def test_a_companys_own_log_filters_by_person_and_month(db, client_of):
    forj = participants.company("FORJ")
    clock.move_to(at_local(date(2025, 11, 1), 0, 30))
    participants.colleague(forj, Role.VIEWER)
    client = client_of(forj)

    def actions(**query):
        asked = {f"log-{name}": value for name, value in query.items()}
        return [entry.action for entry in client.get("/audit/", asked).context["blocks"][0].page]

    assert actions(actor="system") == ["company.admit"]
    assert actions(at__gte="2025-11-01 00:00:00+01:00") == ["invitation.accept", "invitation.send"]
