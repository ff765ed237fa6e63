"""A webhook's life. Its address never changes, so what the operator approved is what is called."""

from market.alerts import transport
from market.alerts.models import Webhook
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import NotFound, Refused
from market.foundation.text import Text, verbatim
from market.participants import notices
from market.participants.models import new_token

LIVE = (Webhook.State.REQUESTED, Webhook.State.APPROVED)
MOST_A_COMPANY = 5


@operation
def add_webhook(*, actor: Actor, name: str, url: str, kind: str = Webhook.Kind.GATEWAY) -> Webhook:
    """Registers an address for alerts. A provider's waits for approval; the operator's is a gateway for everyone.

    Refuses an address that may not be called or is registered already, a faulty name or kind, and a sixth webhook.
    """
    require(actor, Permission.OPERATE if actor.is_staff else Permission.ADMINISTER)
    url = url.strip()
    host = transport.checked_address(url).netloc  # the rest may hold a key, and every role reads the audit log
    if not 0 < len(name.strip()) <= 80:
        raise Refused(Text("Give a name of up to 80 characters."), field="name")
    if kind not in ([Webhook.Kind.GATEWAY] if actor.is_staff else Webhook.Kind.values):
        raise Refused(Text("Choose a control centre or a gateway. The operator's own is a gateway."), field="kind")
    live = Webhook.objects.filter(company=actor.company_id, state__in=LIVE)
    if live.filter(url=url).exists():
        raise Refused(Text("This address is already registered."), field="url")
    if live.count() >= MOST_A_COMPANY:
        raise Refused(Text("There may be {most} webhooks at most. Remove one first.", most=MOST_A_COMPANY))
    state = Webhook.State.APPROVED if actor.is_staff else Webhook.State.REQUESTED
    webhook = Webhook.objects.create(company_id=actor.company_id, name=name.strip(), url=url, kind=kind, state=state)
    audit.record(actor, "webhook.add", webhook, company_id=actor.company_id, after={"host": host, "kind": kind})
    return webhook


@operation
def approve_webhook(*, actor: Actor, webhook: Webhook) -> None:
    """Lets later alerts go to a provider's webhook. Refuses one that is not awaiting a decision."""
    _decide(actor, "webhook.approve", webhook, state=Webhook.State.APPROVED)
    _tell(webhook, Text("Webhook approved: {name}", name=webhook), Text("Send a test alert to check it."))


@operation
def refuse_webhook(*, actor: Actor, webhook: Webhook, reason: str) -> None:
    """Turns a webhook down, and tells its company why. Refuses an empty reason, and one not awaiting a decision."""
    _decide(actor, "webhook.refuse", webhook, state=Webhook.State.REFUSED, refusal_reason=reason)
    if not reason.strip():
        raise Refused(Text("Say why the address is refused."), field="reason")
    _tell(webhook, Text("Webhook refused: {name}", name=webhook), verbatim(reason))


@operation
def remove_webhook(*, actor: Actor, webhook: Webhook) -> None:
    """Stops calling a webhook, for good. Refuses one that is already refused or removed."""
    _hold_live(actor, webhook)
    audit.update(actor, "webhook.remove", webhook, company_id=webhook.company_id, state=Webhook.State.REMOVED)
    if actor.is_staff:
        _tell(webhook, Text("The operator has removed the webhook {name}", name=webhook), None)


@operation
def renew_secret(*, actor: Actor, webhook: Webhook) -> str:
    """Gives the webhook a new secret, and returns it. The old one stops signing at once.

    Refuses anyone but its owner, and a webhook that is refused or removed.
    """
    _hold_live(actor, webhook)
    if webhook.company_id != actor.company_id:
        raise NotFound
    webhook.secret = new_token()
    webhook.save(update_fields=["secret"])
    audit.record(actor, "webhook.renew_secret", webhook, company_id=webhook.company_id)
    return webhook.secret


def _hold_live(actor: Actor, webhook: Webhook) -> None:
    if not actor.is_staff and webhook.company_id != actor.company_id:
        raise NotFound
    require(actor, Permission.OPERATE if actor.is_staff else Permission.ADMINISTER)
    audit.lock(webhook)
    if webhook.state not in LIVE:
        raise Refused(Text("This webhook has been refused or removed."))


def _decide(actor: Actor, action: str, webhook: Webhook, **values: str) -> None:
    require(actor, Permission.OPERATE)
    audit.lock(webhook)
    if webhook.state != Webhook.State.REQUESTED:
        raise Refused(Text("This webhook no longer awaits a decision."))
    audit.update(actor, action, webhook, company_id=webhook.company_id, **values)


def _tell(webhook: Webhook, subject: Text, body: Text | None) -> None:
    if webhook.company_id:
        notices.tell_company(webhook.company_id, subject, body, who=Permission.ADMINISTER, path="/alerts/")
