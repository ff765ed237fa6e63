"""ACT-4: an acknowledgement that the dispatcher took by phone."""

from typing import Any

from market.alerts.models import Alert
from market.alerts.operations import check_echo
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants import notices


@operation
def record(*, actor: Actor, alert: Alert, name: str, set_point: int | None = None) -> None:
    """Records that `name` echoed the set point by phone. Reminders stop, and the provider is told who is on record.

    Refuses an alert that is acknowledged already, a wrong echo, and an empty name.
    """
    require(actor, Permission.DISPATCH)
    audit.lock(alert)
    if alert.acknowledged_at:
        raise Refused(Text("{who} has already acknowledged this alert.", who=alert.acknowledged_by))
    if not 0 < len(name.strip()) <= 120:
        raise Refused(Text("Give a name of up to 120 characters."), field="name")
    check_echo(alert, set_point)
    values = {"acknowledged_at": clock.now(), "acknowledged_by": name.strip(), "recorded_by": actor.name[:254]}
    audit.update(actor, "alert.acknowledge", alert, company_id=alert.unit.company_id, **values)
    _tell(alert, Text("{who} acknowledged by phone: {subject}", who=name.strip(), subject=alert.subject))


@operation
def take_back(*, actor: Actor, alert: Alert) -> None:
    """Undoes `record`: the alert waits for its acknowledgement again. Refuses one that was not taken by phone."""
    require(actor, Permission.DISPATCH)
    audit.lock(alert)
    if not alert.recorded_by:
        raise Refused(Text("Only an acknowledgement that was taken by phone can be taken back."))
    values: dict[str, Any] = {"acknowledged_at": None, "acknowledged_by": "", "recorded_by": ""}
    if own := alert.deliveries.filter(for_site=False).exclude(confirmed_at=None).order_by("confirmed_at").first():
        values |= {"acknowledged_at": own.confirmed_at, "acknowledged_by": str(own)[:254]}  # it has answered since
    audit.update(actor, "alert.correct", alert, company_id=alert.unit.company_id, **values)
    _tell(alert, Text("The acknowledgement by phone was recorded in error: {subject}", subject=alert.subject))


def _tell(alert: Alert, subject: Text) -> None:
    notices.tell_company(alert.unit.company_id, subject, path=f"/alerts/{alert.pk}/")
