import socket
from datetime import timedelta
from email import message_from_bytes, policy
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller

from market.foundation import jobs, mail, operations, tasks
from market.foundation.errors import Refused
from market.foundation.models import Mail
from market.foundation.time import clock
from portal.admin.site import site
from portal.admin.system import MailAdmin
from tests.builders import participants
from tests.support.mail_server import MailServer

pytestmark = pytest.mark.django_db


def a_minute_passes():
    clock.move_to(clock.now() + timedelta(minutes=1))
    tasks.watch_outbox()
    jobs.run_pending()
    return Mail.objects.get(to="ana@forj.example")


def test_without_a_mail_server_it_is_kept_for_the_admin(operator, client_of):
    mail.send(to="ana@forj.example", subject="Hello", body="Some <b>words</b>")
    kept = a_minute_passes()
    assert kept.state == Mail.State.KEPT
    assert "Some &lt;b&gt;words" in client_of(operator).get(f"/admin/foundation/mail/{kept.pk}/change/").text


def test_mail_waits_while_the_server_is_down_and_then_goes_once(settings, operator, client_of):
    received = []

    async def take(server, session, envelope):
        received.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    with socket.socket() as reserved:  # bound but not listening: our own port, and it refuses
        reserved.bind(("127.0.0.1", 0))
        settings.SMTP_CONFIGURED, settings.EMAIL_BACKEND = True, "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = reserved.getsockname()
        subject = "Peña\r\nBcc: other@forj.example"
        mail.send(to="ana@forj.example", subject=subject, body="A private link", attachments={"a.pdf": b"%PDF"})
        waiting = a_minute_passes()
    assert (waiting.state, waiting.attempts) == (Mail.State.WAITING, 1)
    assert "A private link" not in client_of(operator).get(f"/admin/foundation/mail/{waiting.pk}/change/").text

    server = Controller(SimpleNamespace(handle_DATA=take), settings.EMAIL_HOST, settings.EMAIL_PORT)
    server.start()
    try:
        assert [a_minute_passes().state for _ in range(3)] == [Mail.State.SENT] * 3
    finally:
        server.stop()
    (message,) = received
    assert (message["Subject"], message["Bcc"]) == ("Peña Bcc: other@forj.example", None)
    assert [part.get_content() for part in message.iter_attachments()] == [b"%PDF"]


@pytest.fixture
def server(settings):
    with MailServer(settings) as started:
        mail.send(to="ana@forj.example", subject="Hello", body="Some words")
        yield started


@pytest.mark.parametrize("step", ["to_recipient", "to_message"])
def test_a_refusal_for_good_is_final_is_shown_for_three_days_and_can_be_sent_again(server, operator, step):
    def tasks_shown():
        return [(todo.key, todo.urgent) for todo in MailAdmin(Mail, site).todos(operator)]

    setattr(server, step, "550 No such user")
    refused = [a_minute_passes() for _ in range(4)][-1]
    assert (refused.state, refused.attempts, refused.error) == ("failed", 1, "550 No such user")
    assert tasks_shown() == [("mail-failed", False)]
    clock.move_to(clock.now() + timedelta(days=3))
    assert tasks_shown() == []
    setattr(server, step, "250 OK")
    operations.resend_mail(actor=operator, mail=refused)
    assert a_minute_passes().state == "sent"
    with pytest.raises(Refused, match="Only an undeliverable"):
        operations.resend_mail(actor=operator, mail=refused)


def test_whoever_invites_a_mistyped_address_sees_that_it_was_refused(server, client_of):
    client = client_of(participants.company("FORJ"))
    client.post("/company/invite/", {"email": "luis@forj.exampel", "role": "viewer"})
    assert "Not yet accepted" in client.get("/company/").text
    server.to_recipient = "550 No such user"
    a_minute_passes()
    assert "Undeliverable: check the address" in client.get("/company/").text


def test_a_refusal_for_now_is_retried_as_the_same_message_for_four_days(server):
    server.to_message = "451 Try later"
    assert [a_minute_passes().state for _ in range(2)] == ["waiting"] * 2
    clock.move_to(clock.now() + timedelta(days=4))
    assert a_minute_passes().state == "failed"
    assert len(server.messages) == 3
    assert len({(message["Message-ID"], message["Date"]) for message in server.messages}) == 1


def test_a_server_that_is_slow_to_confirm_gets_one_copy(server, settings):
    settings.EMAIL_TIMEOUT, server.seconds_to_confirm = 0.5, 0.8
    assert ([a_minute_passes().state for _ in range(3)][-1], len(server.messages)) == ("sent", 1)


def test_an_address_that_cannot_be_written_holds_up_no_other_mail(server):
    broken = mail.send(to="a@b@c, d", subject="Hello", body="Some words")
    assert a_minute_passes().state == "sent"
    assert Mail.objects.get(pk=broken.pk).state == "failed"
