"""One conversation with the mail server, and what its answer means."""

import smtplib
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple

from django.core.mail import EmailMessage, get_connection

# RFC 5321 §4.5.3.2: a server may take this long over a whole message, and giving up sooner sends it twice.
CONFIRMING_TIME = timedelta(minutes=10)
_SIGN_IN_FIRST = 530  # about the portal's own settings, not about the message


class Failure(NamedTuple):
    cause: str
    final: bool  # the same message would be refused again


def hand_over(message: EmailMessage, before_data: Callable[[], object]) -> Failure | None:
    """Nothing, if the server took it. `before_data` is called as the long wait begins."""
    backend = get_connection()
    try:
        backend.open()
        if isinstance(server := getattr(backend, "connection", None), smtplib.SMTP):
            _wait_for_confirmation(server, before_data)
        backend.send_messages([message])
    except smtplib.SMTPRecipientsRefused as refusal:
        return _refused(*next(iter(refusal.recipients.values())))
    except (smtplib.SMTPSenderRefused, smtplib.SMTPDataError) as refusal:
        return _refused(refusal.smtp_code, refusal.smtp_error)
    except OSError as error:
        return Failure(str(error) or type(error).__name__, final=False)
    except ValueError as error:  # an address that cannot be written
        return Failure(str(error), final=True)
    finally:
        with suppress(OSError):  # a rude goodbye changes nothing
            backend.close()
    return None


def _refused(code: int, words: bytes | str) -> Failure:
    said = words.decode(errors="replace") if isinstance(words, bytes) else words
    return Failure(f"{code} {said}".replace("\0", ""), final=code >= 500 and code != _SIGN_IN_FIRST)


def _wait_for_confirmation(server: Any, before_data: Callable[[], object]) -> None:
    """Only the message itself gets the long wait: a server that is silent before it is soon given up on."""
    send_data = server.data

    def data(content: bytes) -> Any:
        before_data()
        server.sock.settimeout(CONFIRMING_TIME.total_seconds())
        try:
            return send_data(content)
        finally:
            if server.sock:
                server.sock.settimeout(server.timeout)

    server.data = data
