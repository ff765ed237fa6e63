import socket
from datetime import timedelta
from email import message_from_bytes, policy
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller

from market.foundation import jobs, mail, tasks
from market.foundation.models import Mail
from market.foundation.time import clock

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
