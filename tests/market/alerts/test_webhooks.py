"""Every address here is that of a receiver which the test has started."""

import hashlib
import hmac
import ssl
import threading
from datetime import timedelta
from urllib.parse import urlsplit

import pytest

from market.activations import tasks
from market.alerts import contacts, operations, queries, sending, transport, webhooks
from market.alerts.models import Alert
from market.alerts.tasks import watch_deliveries
from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import AuditEntry
from market.foundation.time import clock
from tests.builders import dispatch, participants
from tests.builders.delivery import owner
from tests.builders.dispatch import january
from tests.support.certificates import certificate
from tests.support.receiver import Receiver

ORDERED = january(13, 10)


@pytest.fixture
def receiver():
    with Receiver() as started:
        yield started


@pytest.fixture
def unit(db):
    return dispatch.providers(FORJ=20)[0]


def approved(unit, receiver, kind="control_centre"):
    webhook = webhooks.add_webhook(actor=owner(unit), name="Centre", url=receiver.url, kind=kind)
    webhooks.approve_webhook(actor=SYSTEM, webhook=webhook)
    return webhook


def activate(unit):
    clock.move_to(ORDERED)
    alert = dispatch.activation(unit, ORDERED, 20).alert
    jobs.run_pending()
    return alert


def wait(**time):
    """The scheduler's next look at the alerts, some time later."""
    clock.move_to(clock.now() + timedelta(**time))
    tasks.release_ended()
    watch_deliveries()
    jobs.run_pending()


def line(alert, channel="webhook"):
    return next(one for one in queries.report([alert]) if one.delivery.channel == channel)


def test_the_payload_is_signed_as_the_manual_says(unit, receiver):
    webhook = approved(unit, receiver)
    activate(unit)
    [(path, headers, body)], [payload] = receiver.requests, receiver.accepted
    signed = f"{headers['Demanda-Id']}.{headers['Demanda-Timestamp']}.".encode() + body
    assert headers["Demanda-Signature"] == "v1=" + hmac.new(webhook.secret.encode(), signed, hashlib.sha256).hexdigest()
    assert (path, int(headers["Demanda-Timestamp"]), headers["Demanda-Id"]) == (
        "/hook",
        ORDERED.timestamp(),
        payload["id"],
    )
    assert (payload["event"], payload["unit"], payload["set_point"]) == ("activation", "FORJR01", 1)
    assert payload["details"] == {
        "mw": "20",
        "start": "2026-01-13T09:12:30Z",
        "end": "2026-01-13T11:00:00Z",
        "rules": "srad-2026",
    }


def test_webhook_down_then_back_nothing_is_lost_or_doubled(unit, receiver):
    approved(unit, receiver)
    receiver.down = True
    order = activate(unit)
    test = operations.send_test(actor=SYSTEM, unit=unit)
    wait(seconds=2)
    receiver.down, receiver.status = False, 503
    wait(seconds=30)
    assert (line(order).reach, str(line(order).error)) == ("sending", "The receiver answered with status 503.")
    receiver.status = 200
    for _ in range(3):
        wait(seconds=30)
    assert [payload["alert"] for payload in receiver.accepted] == [str(order.uid), str(test.uid)]
    tries = {(headers["Demanda-Id"], body) for _, headers, body in receiver.requests}
    assert len(receiver.requests) > len(tries) == 2  # each retry was the same message
    assert (line(order).reach, line(order).error) == ("delivered", None)


def test_a_first_message_still_arrives_after_someone_else_has_acknowledged(unit, receiver):
    approved(unit, receiver)
    receiver.down = True
    operations.acknowledge(actor=owner(unit), alert=activate(unit), set_point=1)
    receiver.down = False
    wait(seconds=5)
    wait(minutes=20)
    assert [payload["round"] for payload in receiver.accepted] == [1]


def test_a_message_whose_worker_died_is_sent_again_with_the_same_id(unit, receiver, monkeypatch):
    approved(unit, receiver)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(sending, "_arrived", lambda *_: 1 / 0)
        activate(unit)
    clock.move_to(ORDERED + timedelta(minutes=2))
    jobs.sweep()
    wait(seconds=1)
    assert len(receiver.accepted) == 2
    assert receiver.accepted[0] == receiver.accepted[1]


def test_reminders_go_on_until_the_set_point_is_echoed(unit, receiver):
    approved(unit, receiver)
    alert = activate(unit)
    receiver.reply = b'{"set_point": 0}'
    wait(minutes=2)
    alert.refresh_from_db()
    assert alert.acknowledged_at is None
    assert "echo must be the same" in str(line(alert).error)
    receiver.reply = b'{"set_point": 1}'
    wait(minutes=4)
    wait(minutes=30)
    alert.refresh_from_db()
    assert [payload["round"] for payload in receiver.accepted] == [1, 2, 3]
    assert (alert.acknowledged_at, alert.acknowledged_by) == (january(13, 10, 6), "Centre")


def test_an_order_is_never_delivered_after_its_end_but_its_release_is(unit, receiver):
    approved(unit, receiver)
    receiver.down = True
    alert = activate(unit)
    receiver.down = False
    wait(hours=2)
    assert [payload["set_point"] for payload in receiver.accepted] == [0]
    assert line(alert).reach == "failed"


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_is_not_followed(unit, receiver, status):
    approved(unit, receiver)
    receiver.status, receiver.headers = status, {"Location": receiver.url + "/elsewhere"}
    alert = activate(unit)
    assert [path for path, _, _ in receiver.requests] == ["/hook"]
    assert "never followed" in str(line(alert).error)


def test_nothing_is_sent_before_approval_or_after_removal(unit, receiver):
    webhook = webhooks.add_webhook(actor=owner(unit), name="Centre", url=receiver.url, kind="control_centre")
    with pytest.raises(NotAllowed):
        webhooks.approve_webhook(actor=owner(unit), webhook=webhook)
    activate(unit)
    webhooks.approve_webhook(actor=SYSTEM, webhook=webhook)
    operations.send_test(actor=SYSTEM, unit=unit)
    webhooks.remove_webhook(actor=owner(unit), webhook=webhook)
    wait(seconds=5)
    assert receiver.requests == []


def test_a_dead_webhook_holds_up_no_other_and_none_sees_another_companys_alert(db, receiver):
    forj, ceme = dispatch.providers(FORJ=20, CEME=10)
    with Receiver() as dead, Receiver() as foreign:
        dead.down = True
        for unit, one in ((forj, dead), (forj, receiver), (ceme, foreign)):
            approved(unit, one)
        activate(forj)
        assert [len(one.accepted) for one in (dead, receiver, foreign)] == [0, 1, 0]


def test_the_operators_gateway_gets_the_phones_and_each_confirms_by_its_own_link(unit, receiver, operator, client):
    gateway = webhooks.add_webhook(actor=operator, name="SMS", url=receiver.url)
    with pytest.raises(NotFound):
        webhooks.remove_webhook(actor=owner(unit), webhook=gateway)
    contacts.save_contact(actor=owner(unit), name="Desk", phones=["900000001", "700000001"], emails=["a@forj.example"])
    receiver.reply = b'{"set_point": 1}'  # a gateway's own word confirms nothing
    alert = activate(unit)
    fixed, mobile = receiver.accepted[0]["recipients"]
    assert [(one["phone"], one["mobile"]) for one in (fixed, mobile)] == [
        ("+34900000001", False),
        ("+34700000001", True),
    ]
    assert (line(alert, "phone").reach, Alert.objects.get().acknowledged_at) == ("delivered", None)

    def echo(body):
        return client.post(urlsplit(mobile["echo_url"]).path, body, content_type="application/json").status_code

    assert [echo(body) for body in ("[1]", '{"set_point": true}', '{"set_point": 0}', '{"set_point": 1}')] == [
        400,
        400,
        409,
        200,
    ]
    assert Alert.objects.get().acknowledged_by == "Desk +34700000001"


@pytest.mark.parametrize(
    ("old", "new"), [("http", "ftp"), ("http://", ""), ("//", "//user:key@"), ("/hook", "/a b"), ("/hook", "x/hook")]
)
def test_a_malformed_address_is_refused(unit, receiver, old, new):
    with pytest.raises(Refused) as refusal:
        webhooks.add_webhook(actor=owner(unit), name="Centre", url=receiver.url.replace(old, new))
    assert refusal.value.problems[0].field == "url"


def test_production_calls_nothing_in_the_clear_or_on_its_own_machine(receiver, settings):
    settings.PRODUCTION = True
    with pytest.raises(Refused, match="must begin with https"):
        transport.post(receiver.url, b"{}", {})
    with pytest.raises(Refused, match="leads to this server"):
        transport.post(receiver.url.replace("http", "https"), b"{}", {})
    assert receiver.requests == []


def test_only_an_administrator_keeps_webhooks_and_the_secret_stays_out_of_the_audit_log(unit, receiver):
    with pytest.raises(NotAllowed):
        webhooks.add_webhook(actor=participants.colleague(owner(unit), Role.TRADER), name="Centre", url=receiver.url)
    webhook = approved(unit, receiver)
    first, second = webhook.secret, webhooks.renew_secret(actor=owner(unit), webhook=webhook)
    logged = " ".join(entry.before + entry.after for entry in AuditEntry.objects.all())
    assert first != second
    assert first not in logged
    assert second not in logged


def test_silent_webhooks_are_waited_for_side_by_side(unit, receiver, monkeypatch):
    monkeypatch.setattr(transport, "SECONDS", 0.5)
    for number in range(4):
        url = f"{receiver.url}/{number}"
        webhooks.approve_webhook(actor=SYSTEM, webhook=webhooks.add_webhook(actor=owner(unit), name="Centre", url=url))
    receiver.hanging = {f"/hook/{number}" for number in range(3)}
    all_called, post = threading.Barrier(4, timeout=30), transport.post
    monkeypatch.setattr(transport, "post", lambda *request: (all_called.wait(), post(*request))[1])
    reaches = [one.reach for one in queries.report([activate(unit)]) if one.delivery.webhook]
    assert sorted(reaches) == ["delivered", "sending", "sending", "sending"]


def test_a_units_next_message_waits_for_the_one_that_another_worker_is_sending(unit, receiver):
    approved(unit, receiver)
    clock.move_to(ORDERED)
    order, until = dispatch.activation(unit, ORDERED, 20).alert, ORDERED + timedelta(seconds=30)
    order.deliveries.exclude(webhook=None).update(sending_until=until, next_try_at=until)
    operations.send_test(actor=SYSTEM, unit=unit)
    wait(seconds=29)
    assert receiver.requests == []
    wait(seconds=1)
    assert [payload["event"] for payload in receiver.accepted] == ["activation", "test"]


def test_over_https_only_a_receiver_with_a_trusted_certificate_is_told(tmp_path, monkeypatch):
    with Receiver(made := certificate(tmp_path)) as secure:
        with pytest.raises(Refused, match="certificate is not valid"):
            transport.post(secure.url, b"{}", {})
        monkeypatch.setattr(transport, "_trusted", lambda: ssl.create_default_context(cafile=made[0]))
        assert (transport.post(secure.url, b"{}", {}).status, secure.accepted) == (200, [{}])


def test_an_order_does_not_wait_for_a_test_alert_that_is_being_sent(unit, receiver):
    approved(unit, receiver)
    clock.move_to(ORDERED)
    test, until = operations.send_test(actor=SYSTEM, unit=unit), ORDERED + timedelta(seconds=30)
    test.deliveries.exclude(webhook=None).update(sending_until=until, next_try_at=until)
    activate(unit)
    assert [payload["event"] for payload in receiver.accepted] == ["activation"]
