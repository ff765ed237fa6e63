"""The outbox: mail is stored with the transaction that causes it, and sent, with retries, afterwards."""

from collections.abc import Callable, Mapping
from datetime import timedelta
from email.utils import format_datetime
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMessage

from market.foundation import jobs, smtp
from market.foundation.models import Mail, MailAttachment
from market.foundation.text import LANGUAGES, Text
from market.foundation.time import clock

URGENT_SENDERS = 8
GIVE_UP_AFTER = timedelta(days=4)
EXPIRY_CHECKS: list[Callable[[Mail], bool]] = []  # each says whether a mail is no longer worth sending
_LONGEST_WAIT, _LONGEST_URGENT_WAIT = timedelta(minutes=10), timedelta(minutes=1)
_SENDING_TIME = timedelta(minutes=2)  # after it, a mail whose worker died is due again


def send(
    *,
    to: str,
    subject: str,
    body: str,
    attachments: Mapping[str, bytes] | None = None,
    urgent: bool = False,
    confidential: bool = False,
) -> Mail:
    """Plain text only. Urgent mail waits behind no other. With no mail server it is kept for the admin.

    The admin never shows one that is `confidential`.
    """
    mail = Mail.objects.create(
        to=to,
        subject=" ".join(subject.split())[:250],  # a line break in a name must not start a header
        body=body,
        urgent=urgent,
        confidential=confidential,
        state=Mail.State.WAITING if settings.SMTP_CONFIGURED else Mail.State.KEPT,
    )
    MailAttachment.objects.bulk_create(
        MailAttachment(mail=mail, name=name, content=content) for name, content in (attachments or {}).items()
    )
    if urgent and settings.SMTP_CONFIGURED:
        hurry(mail.pk)
    return mail


def send_in_every_language(*, to: str, subject: Text, body: Text, path: str = "") -> Mail:
    """For someone with no account, whose language is not known. A link to `path` ends it."""
    paragraphs = [*body.stored().values(), *([link(path)] if path else [])]
    return send(to=to, subject=subject.in_language(LANGUAGES[0]), body="\n\n".join(paragraphs))


def hurry(mail_id: int) -> None:
    jobs.enqueue(
        "mail.urgent", title=Text("Send an alert by email"), key=str(mail_id % URGENT_SENDERS), mail_id=mail_id
    )


def link(path: str) -> str:
    return settings.SITE_URL + path


def waiting(urgent: bool | None = None) -> list[int]:
    """Those due, the ones tried least first."""
    due = Mail.objects.filter(state=Mail.State.WAITING, next_try_at__lte=clock.now())
    due = due if urgent is None else due.filter(urgent=urgent)
    return list(due.order_by("attempts", "id").values_list("id", flat=True))


def deliver_all(urgent: bool) -> None:
    while due := waiting(urgent):
        deliver(due[0])


def deliver(mail_id: int) -> None:
    """One try, unless another worker has it. A refusal for good is final, and so is a failure after four days."""
    now = clock.now()
    row = Mail.objects.filter(pk=mail_id, state=Mail.State.WAITING)
    if not row.filter(next_try_at__lte=now).update(next_try_at=now + _SENDING_TIME):
        return
    mail = row.get()
    if any(has_expired(mail) for has_expired in EXPIRY_CHECKS):
        row.update(state=Mail.State.EXPIRED)
        return
    failure = smtp.hand_over(
        _message(mail), before_data=lambda: row.update(next_try_at=clock.now() + smtp.CONFIRMING_TIME + _SENDING_TIME)
    )
    now, tried = clock.now(), {"attempts": mail.attempts + 1, "error": failure.cause[:300] if failure else ""}
    if failure is None:
        row.update(**tried, state=Mail.State.SENT, sent_at=now)
    elif failure.final or now - mail.created_at >= GIVE_UP_AFTER:
        row.update(**tried, state=Mail.State.FAILED, next_try_at=now)
    else:
        longest = _LONGEST_URGENT_WAIT if mail.urgent else _LONGEST_WAIT
        row.update(**tried, next_try_at=now + min(timedelta(seconds=5 * 2 ** min(mail.attempts, 10)), longest))


def _message(mail: Mail) -> EmailMessage:
    """Every try has the same Message-ID and date, so that a mailbox can drop a second copy."""
    stamp, host = mail.created_at.strftime("%Y%m%d%H%M%S%f"), urlsplit(settings.SITE_URL).hostname
    headers = {"Message-ID": f"<{mail.pk}.{stamp}@{host}>", "Date": format_datetime(mail.created_at)}
    message = EmailMessage(mail.subject, mail.body, to=[mail.to], headers=headers)
    for attachment in mail.attachments.all():
        message.attach(attachment.name, bytes(attachment.content))
    return message
