"""The outbox: mail is stored with the transaction that causes it, and sent, with retries, afterwards."""

import smtplib
from collections.abc import Mapping
from datetime import timedelta

from django.conf import settings
from django.core.mail import EmailMessage

from market.foundation import jobs
from market.foundation.models import Mail, MailAttachment
from market.foundation.text import Text
from market.foundation.time import clock

_LONGEST_WAIT = timedelta(minutes=10)
_SENDING_TIME = timedelta(minutes=2)


def send(
    *, to: str, subject: str, body: str, attachments: Mapping[str, bytes] | None = None, urgent: bool = False
) -> Mail:
    """Plain text only. Urgent mail goes by the alert workers. With no mail server it is kept for the admin."""
    mail = Mail.objects.create(
        to=to,
        subject=" ".join(subject.split())[:250],  # a line break in a name must not start a header
        body=body,
        state=Mail.State.WAITING if settings.SMTP_CONFIGURED else Mail.State.KEPT,
    )
    MailAttachment.objects.bulk_create(
        MailAttachment(mail=mail, name=name, content=content) for name, content in (attachments or {}).items()
    )
    if urgent and settings.SMTP_CONFIGURED:
        jobs.enqueue("mail.urgent", title=Text("Send an alert by email"), mail_id=mail.pk)
    return mail


def link(path: str) -> str:
    return settings.SITE_URL + path


def waiting() -> list[int]:
    due = Mail.objects.filter(state=Mail.State.WAITING, next_try_at__lte=clock.now())
    return list(due.order_by("id").values_list("id", flat=True))


def deliver(mail_id: int) -> None:
    now = clock.now()
    row = Mail.objects.filter(pk=mail_id, state=Mail.State.WAITING)
    if not row.filter(next_try_at__lte=now).update(next_try_at=now + _SENDING_TIME):
        return
    mail = row.get()
    message = EmailMessage(mail.subject, mail.body, to=[mail.to])
    for attachment in mail.attachments.all():
        message.attach(attachment.name, bytes(attachment.content))
    try:
        message.send()
    except (OSError, smtplib.SMTPException) as error:
        wait = min(timedelta(seconds=5 * 2 ** min(mail.attempts, 10)), _LONGEST_WAIT)
        row.update(attempts=mail.attempts + 1, error=str(error)[:300], next_try_at=clock.now() + wait)
    else:
        row.update(attempts=mail.attempts + 1, error="", state=Mail.State.SENT, sent_at=clock.now())
