"""What an alert says by email and to a webhook."""

import json
from datetime import datetime

from market.alerts import rules
from market.alerts.models import Delivery, Webhook
from market.foundation import mail
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import iso


def confirm_link(delivery: Delivery) -> str:
    return mail.link(f"/confirm/{delivery.token}/")


def words(delivery: Delivery) -> tuple[Text, Text]:
    """The subject and the body. A retailer's customer gets an SRAD order without the unit's whole power."""
    alert = delivery.alert
    if not (delivery.confidential and alert.set_point):
        return alert.subject, alert.body
    start, end = (datetime.fromisoformat(alert.details[edge]) for edge in ("start", "end"))
    body = Text(
        "The System Operator activates SRAD. Cut your consumption as agreed with your retailer, from {start} until "
        "{end}. Keep any linked generation or storage on its own programme.",
        start=start,
        end=end,
    )
    return Text("ACTIVATION: cut your consumption from {start}", start=start), body


def email(delivery: Delivery) -> tuple[str, str]:
    """The subject and the text."""
    title, body = words(delivery)
    subject = title if delivery.round == 1 else Text("Not yet confirmed: {subject}", subject=title)
    paragraphs = [body, Text("Confirm that you have received it: {link}", link=confirm_link(delivery))]
    return subject.in_language(delivery.language), "\n\n".join(p.in_language(delivery.language) for p in paragraphs)


def request(delivery: Delivery, webhook: Webhook) -> tuple[bytes, dict[str, str]]:
    """The body and the headers. A retry repeats the id and the body; a reminder has the next round's id."""
    alert = delivery.alert
    message_id = f"{alert.uid}.{delivery.pk}.{delivery.round}"
    payload: dict[str, object] = {
        "id": message_id,
        "alert": str(alert.uid),
        "round": delivery.round,
        "event": alert.event,
        "service": alert.unit.service,
        "unit": alert.unit.code,
        "set_point": alert.set_point,
        "raised_at": iso(alert.raised_at),
        "expires_at": iso(alert.expires_at),
        "subject": alert.subject.stored(),
        "text": alert.body.stored(),
        "details": alert.details,
    }
    if webhook.kind == Webhook.Kind.GATEWAY:
        payload["recipients"] = [_recipient(one) for one in alert.deliveries.filter(channel=Delivery.Channel.PHONE)]
    else:
        payload["echo_url"] = _echo_link(delivery)
    body = json.dumps(payload, ensure_ascii=False, sort_keys=True).encode()
    timestamp = int(clock.now().timestamp())
    return body, {
        "Content-Type": "application/json",
        "User-Agent": "demanda-activa",
        "Demanda-Id": message_id,
        "Demanda-Timestamp": str(timestamp),
        "Demanda-Signature": rules.signature(webhook.secret, message_id, timestamp, body),
    }


def echoed(body: bytes) -> tuple[bool, int | None]:
    """Whether a reply is an echo, `{"set_point": 1}`, and its value."""
    try:
        value = json.loads(body)["set_point"]
    except (ValueError, TypeError, KeyError, RecursionError):
        return False, None
    return (True, value) if value is None or type(value) is int else (False, None)


def _recipient(delivery: Delivery) -> dict[str, object]:
    return {
        "name": delivery.name,
        "phone": delivery.address,
        "mobile": rules.is_mobile(delivery.address),
        "language": delivery.language,
        "text": words(delivery)[1].in_language(delivery.language),
        "confirm_url": confirm_link(delivery),
        "echo_url": _echo_link(delivery),
    }


def _echo_link(delivery: Delivery) -> str:
    return f"{confirm_link(delivery)}echo/"
