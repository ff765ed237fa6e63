"""A unit of 20 MW at 65 €, whose two sites of 15 and 5 MW are those of two customers."""

from datetime import date
from decimal import Decimal

import lxml.html
import pytest
from django.test import Client

from market.activations.operations import dispatch
from market.alerts.models import Delivery
from market.customer_sites import operations as reports
from market.customer_sites.models import OutageReport
from market.customer_sites.queries import sites as sites_of
from market.customers import logins
from market.customers.models import Customer
from market.customers.queries import own_customer
from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import AuditEntry, Job, Mail
from market.foundation.time import clock
from market.foundation.time.local import month_span
from market.outages.models import Unavailability
from market.outages.operations import cancel_unavailability
from market.participants import operations as people
from market.participants.models import User
from portal import areas, deadlines
from settlement.shares import operations, own
from tests.builders import participants
from tests.builders.customers import contract, drafted, login
from tests.builders.delivery import transfer
from tests.builders.participants import user_of
from tests.builders.register import qualified_unit
from tests.builders.srad import telemetry
from tests.support.srad_service import JANUARY, at, close, provider

pytestmark = pytest.mark.django_db


@pytest.fixture
def served():
    """The retailer, its unit, its sites, and the login of the second site's customer."""
    retailer, unit = provider(15, 5)
    sites = list(unit.installations.order_by("name"))
    for number, site in enumerate(sites, 1):
        contract(retailer, site.cups, number, fee_percent=10)
    clock.move_to(at(1, 10, 12))
    return retailer, unit, sites, login(retailer, 2)


def kept_for_the_operator():
    rows = [AuditEntry.objects.all(), Job.objects.all(), Mail.objects.filter(confidential=False)]
    return str([list(own.values()) for own in rows])


def test_a_customer_sees_its_issued_statements_and_no_other(served, client_of):
    retailer, unit, _, customer = served
    telemetry(unit, *month_span(JANUARY), 15)
    telemetry(unit, *month_span(JANUARY), 5, "UF2")
    close(JANUARY)
    sharing, client = drafted(retailer, unit, JANUARY), client_of(customer)
    other, mine = (f"/my/statements/{share.pk}/pdf/" for share in sharing.shares.all())
    assert client.get(mine).status_code == 404 and "not issued you" in client.get("/").text

    operations.issue(actor=retailer, sharing=sharing)
    pages = "".join(client.get(path).text for path in ("/", "/my/statements/", "/notices/"))
    assert "7,897.50" in pages  # 27 hours × 5 MW × 65 €, less 10 %
    assert not any(word in pages for word in ("35,100", "Customer 1", unit.code))
    assert client.get(mine).getvalue().startswith(b"%PDF") and client.get(other).status_code == 404
    assert Mail.objects.filter(to="c2@customer.example", subject__contains="is ready", confidential=True).count() == 1


def test_an_order_shows_a_customer_its_part_and_never_the_units(served, client_of):
    retailer, _, sites, customer = served
    clock.move_to(at(1, 10, 21, 5))
    dispatch(actor=SYSTEM, needed_mw=Decimal(20), reason="Lack of reserve")
    jobs.run_pending()
    client, delivery = client_of(customer), Delivery.objects.get(address="c2@customer.example")
    pages = [client.get(path).text for path in ("/", "/my/alerts/", f"/confirm/{delivery.token}/")]

    assert all("Cut 5 MW" in page for page in pages[:2]) and "ACTIVATION" in delivery.mail.subject
    assert not any("20 MW" in text for text in (*pages, delivery.mail.subject, delivery.mail.body))
    assert "customer.example" not in kept_for_the_operator()

    contract(retailer, sites[1].cups, 3, since=date(2026, 1, 11))
    clock.move_to(at(1, 11, 9))
    assert [order.mw for order in own.orders(customer)] == [5] and own.orders(login(retailer, 3)) == []
    assert "no site under contract" in client.get("/my/outages/new/").text


def test_a_site_that_passes_to_another_retailer_leaves_the_login(served):
    _, unit, _, customer = served
    transfer(unit, "UF2", qualified_unit(participants.company("CEME"), 5), 5, date(2026, 2, 10))
    for moment, count in ((at(2, 9, 12), 1), (at(2, 10, 12), 0)):
        clock.move_to(moment)
        assert len(sites_of(own_customer(customer))) == count


def test_a_reported_outage_is_the_retailers_task_until_it_declares_it(served, client_of, operator):
    retailer, _, sites, customer = served
    typed = {"start": "2026-01-11T08:00", "end": "2026-01-11T20:00", "mw": "2", "comment": "Secret kiln"}
    client, trader = client_of(customer), client_of(retailer)
    assert client.post("/my/outages/new/", typed | {"installation": sites[0].pk}).context["form"].errors
    client.post("/my/outages/new/", typed | {"installation": sites[1].pk})
    (todo,) = [todo for todo in areas.todos(retailer) if "Customer 2" in str(todo.title)]
    assert todo.urgent and "Secret kiln" in trader.get(todo.path).text and not Unavailability.objects.exists()
    assert client_of(operator).get(todo.path).status_code == 404
    deadlines.remind()

    page = trader.get(f"{todo.path}declare/")
    for _step in ("see the cost", "send it"):
        (form,) = lxml.html.fromstring(page.text).xpath("//main//form[@method='post']")
        page = trader.post(f"{todo.path}declare/", dict(form.form_values()))
    declared, report = Unavailability.objects.get(), OutageReport.objects.get()
    assert (declared.physical_unit.name, declared.start, declared.mw, declared.comment) == ("UF2", at(1, 11, 8), 2, "")
    assert todo not in areas.todos(retailer) and "Declared to the operator" in client.get("/my/outages/").text
    with pytest.raises(Refused, match="already been answered"):
        reports.withdraw_report(actor=customer, report=report)
    cancel_unavailability(actor=retailer, unavailability=declared)
    assert "Declared, and then cancelled" in client.get("/my/outages/").text
    Client().post("/account/password/reset/", {"email": "c2@customer.example"})
    seen = kept_for_the_operator() + client_of(operator).get("/admin/participants/user/").text
    assert not any(word in seen for word in ("Customer 2", "customer.example", "Clara", "Secret kiln"))


def test_a_faulty_report_is_refused_and_a_sound_one_can_be_closed_or_withdrawn(served, client_of):
    retailer, _, sites, customer = served
    sound = {"actor": customer, "installation": sites[1], "start": at(1, 11), "end": at(1, 12), "mw": Decimal(1)}
    contract(retailer, sites[1].cups, 2, last_day=date(2026, 1, 20))
    first = reports.report_outage(**sound)
    for fault, words in (
        ({}, "already reported"),
        ({"start": at(1, 9), "end": at(1, 10)}, "must not have passed"),
        ({"start": at(1, 21), "end": at(1, 22)}, "does not cover"),
        ({"mw": Decimal(500)}, "1,000 kW"),
        ({"mw": Decimal(0)}, "above 0"),
    ):
        with pytest.raises(Refused, match=words):
            reports.report_outage(**sound | fault)
    neighbour = login(retailer, 1)
    with pytest.raises(NotFound):
        reports.withdraw_report(actor=neighbour, report=first)
    assert client_of(neighbour).get(f"/my/outages/{first.pk}/withdraw/").status_code == 404

    reports.dismiss_report(actor=retailer, report=first, reason="The others cover it.")
    reports.withdraw_report(actor=customer, report=reports.report_outage(**sound))
    assert "The others cover it." in client_of(customer).get("/my/outages/").text
    assert [row.state for row in OutageReport.objects.all()] == ["withdrawn", "dismissed"]


def test_withdrawing_a_login_ends_it_and_leaves_the_persons_other_seats(served, client_of, operator):
    retailer, _, _, customer = served
    client, second = client_of(customer), Customer.objects.get(name="Customer 2")
    with pytest.raises(NotAllowed):
        logins.withdraw(actor=participants.colleague(retailer, Role.TRADER), login=user_of(customer))
    with pytest.raises(NotFound):
        people.change_access(actor=operator, user=user_of(customer), role=Role.AUDITOR, is_active=True)
    logins.withdraw(actor=retailer, login=user_of(customer))
    assert client.get("/my/alerts/").url.startswith("/account/login/") and not User.objects.filter(name="Clara")

    person = user_of(participants.company("CEME"))
    for _time in range(2):
        seat = people.join(person=person, token=logins.invite(actor=retailer, customer=second, email=person.email))
        client = client_of(person.as_actor())
        client.post("/switch/", {"to": seat.pk})
        assert (client.get("/my/alerts/").status_code, client.get("/company/").status_code) == (200, 403)
        logins.withdraw(actor=retailer, login=seat)
        assert (client.get("/my/alerts/").status_code, client.get("/company/").status_code) == (403, 200)


def test_a_customers_invitation_goes_with_the_administrator_who_sent_it(served):
    retailer = served[0]
    goes = participants.colleague(retailer, Role.ADMINISTRATOR)
    token = logins.invite(actor=goes, customer=Customer.objects.first(), email="c1@customer.example")
    people.change_access(actor=retailer, user=user_of(goes), role=Role.VIEWER, is_active=True)
    assert Client().get(f"/invitation/{token}/").status_code == 409
