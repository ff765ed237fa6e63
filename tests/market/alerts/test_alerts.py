import re
from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from market.activations import orders
from market.activations.models import Activation, Dispatch
from market.alerts import contacts, operations, queries
from market.alerts.models import Alert
from market.alerts.tasks import watch_deliveries
from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import Job, Mail, Notice
from market.foundation.tasks import watch_outbox
from market.foundation.time import clock
from market.register.models import Unit
from market.rule_sets import rule_set
from tests.builders import dispatch, participants, register
from tests.builders.delivery import owner
from tests.builders.dispatch import january
from tests.support.mail_server import MailServer

PHONES = ["900 00 00 01", "+34 700.000.001"]


@pytest.fixture
def unit(db):
    made = dispatch.providers(FORJ=20)[0]
    clock.move_to(january(13, 10))
    return made


def add(unit, email="desk@forj.example", **changes):
    values = {"name": "Desk", "phones": PHONES, "emails": [email], "language": "en"} | changes
    return contacts.save_contact(actor=owner(unit), **values)


def activate(unit):
    alert = dispatch.activation(unit, clock.now(), 20).alert
    jobs.run_pending()
    return alert


def wait(**time):
    clock.move_to(clock.now() + timedelta(**time))
    watch_deliveries()
    jobs.run_pending()


def link_sent_to(address):
    return re.search(r"/confirm/\S+", Mail.objects.filter(to=address).first().body)[0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"phones": ["900000001", "900000002"]}, "one fixed line and one mobile"),
        ({"phones": ["700000001"]}, "one fixed line and one mobile"),
        ({"phones": [*PHONES, "900000002", "900000003"]}, "3 phones at most"),
        ({"phones": [*PHONES, "12345"]}, "“12345” is not a Spanish phone"),
        ({"emails": [f"{n}@forj.example" for n in "abcd"]}, "from one to 3 emails"),
        ({"emails": ["desk at forj"]}, "not an email"),
        ({"cups": register.entry(77).cups}, "None of your units"),
    ],
)
def test_a_contacts_limits(unit, changes, cause):
    with pytest.raises(Refused, match=cause):
        add(unit, **changes)


def test_an_order_needs_only_the_alert_queue_and_reaches_each_address_once(unit, settings, mailoutbox):
    settings.SMTP_CONFIGURED = True
    assert add(unit).phones == ["+34900000001", "+34700000001"]
    add(unit, name="The same desk")
    Job.objects.all().delete()
    alert = activate(unit)
    assert set(Job.objects.values_list("queue", flat=True)) == {jobs.ALERTS}
    assert sorted(message.to[0] for message in mailoutbox) == ["administrator@forj.example", "desk@forj.example"]
    assert "Cut 20 MW from 13/01/2026 10:12:30 until 13/01/2026 12:00" in mailoutbox[0].body
    assert Notice.objects.filter(path=f"/alerts/{alert.pk}/").count() == 1
    assert [one.reach for one in queries.report([alert])] == ["delivered"] * 3 + ["by_hand"] * 2


def test_without_a_mail_server_the_report_does_not_claim_delivery(unit):
    assert [one.reach for one in queries.report([activate(unit)])] == ["delivered", "kept"]


def test_email_is_repeated_until_the_order_is_acknowledged(unit):
    alert, sent = activate(unit), Mail.objects.filter(subject__contains="ACTIVATION")
    for seconds, expected in [(119, 1), (1, 2), (239, 2), (1, 3)]:
        wait(seconds=seconds)
        assert sent.count() == expected
    operations.acknowledge(actor=owner(unit), alert=alert, set_point=1)
    wait(minutes=30)
    assert sent.count() == 3
    assert sent.first().subject.startswith("Not yet confirmed")


def test_only_the_provider_acknowledges_with_the_same_set_point_and_the_first_time_stands(unit, operator):
    alert, actor = activate(unit), owner(unit)
    viewer, stranger = participants.colleague(actor, Role.VIEWER), participants.company("OTRA")
    for who, echo, error in [
        (actor, 0, Refused),
        (operator, 1, NotAllowed),
        (viewer, 1, NotAllowed),
        (stranger, 1, NotFound),
    ]:
        with pytest.raises(error):
            operations.acknowledge(actor=who, alert=alert, set_point=echo)
    for _ in range(2):
        wait(seconds=20)
        operations.acknowledge(actor=actor, alert=alert, set_point=1)
    assert Alert.objects.get().acknowledged_at == january(13, 10, 0, 20)


def test_a_site_gets_only_its_own_units_alerts_and_does_not_answer_for_the_provider(unit, client):
    other = register.qualified_unit(owner(unit), 5)
    add(unit, "site@forj.example", cups=unit.supply_points.get().cups.lower())
    add(unit, "elsewhere@forj.example", cups=other.supply_points.get().cups)
    alert = activate(unit)
    assert not Mail.objects.filter(to="elsewhere@forj.example").exists()
    client.post(link_sent_to("site@forj.example"))
    assert [one.delivery.address for one in queries.report([alert]) if one.reach == "confirmed"] == [
        "site@forj.example"
    ]
    assert Alert.objects.get().acknowledged_at is None


def test_an_emails_link_confirms_only_when_its_button_is_pressed_and_then_expires(unit, client):
    add(unit)
    activate(unit)
    link = link_sent_to("desk@forj.example")
    assert client.get(link).status_code == 200
    assert Alert.objects.get().acknowledged_at is None
    client.post(link)
    assert Alert.objects.get().acknowledged_by == "Desk desk@forj.example"
    wait(days=2)
    assert client.get(link).status_code == 404


def test_act_4_a_test_alert_activates_nothing(unit):
    alert = operations.send_test(actor=owner(unit), unit=unit)
    assert (alert.set_point, Activation.objects.count()) == (None, 0)
    assert str(alert.subject).startswith("TEST")
    with pytest.raises(Refused, match="less than a minute"):
        operations.send_test(actor=owner(unit), unit=unit)
    operations.acknowledge(actor=owner(unit), alert=alert)
    assert not queries.unanswered(owner(unit)).exists()


def test_an_orders_email_is_not_sent_once_the_order_has_ended(unit, settings):
    with MailServer(settings) as server:
        server.to_recipient = "451 Try later"
        alert = activate(unit)
        server.to_recipient = "250 OK"
        clock.move_to(alert.expires_at)
        watch_outbox()
        jobs.run_pending()
    assert (server.messages, Mail.objects.get(urgent=True).state) == ([], "expired")
    assert queries.report([alert])[-1].reach == "failed"


def test_an_address_that_is_refused_shows_in_the_report_and_gets_no_reminder(unit, settings):
    with MailServer(settings) as server:
        server.to_recipient = "550 No such user"
        alert = activate(unit)
        wait(minutes=10)
    line = queries.report([alert])[-1]
    assert (line.reach, str(line.error), Mail.objects.filter(urgent=True).count()) == ("failed", "550 No such user", 1)


def test_an_order_takes_as_many_queries_for_three_units_as_for_one(db):
    def queries_for(units):
        given = Dispatch(ordered_at=clock.now(), needed_mw=5, reason="Low reserve", ordered_by="test")
        Job.objects.all().delete()
        with CaptureQueriesContext(connection) as asked:
            orders.issue(SYSTEM, given, rule_set("srad-2026"), [(unit, Decimal(5)) for unit in units])
        assert {one.alert.unit for one in given.activations.all()} == set(units)
        return len(asked)

    dispatch.providers(FORJ=5, CEME=5, LUZA=5, PAPE=5)
    units = list(Unit.objects.select_related("company"))
    clock.move_to(january(13, 10))
    assert queries_for(units[:1]) == queries_for(units[1:])
