from django.conf import settings
from django.db.models import QuerySet

from market.approvals.models import Approval, Setting
from market.foundation.access import Actor, Permission


def is_on() -> bool:
    latest = Setting.objects.last()
    return latest.on if latest else bool(settings.PRODUCTION)


def binds(actor: Actor) -> bool:
    """Whether this actor needs a second person. The scheduler and the server's commands are nobody's choice."""
    unattended = actor.user_id is None and actor.channel in ("job", "command")
    return not (unattended or actor.seconded) and is_on()


def approvals(actor: Actor) -> QuerySet[Approval]:
    """Those of the acts that the actor could do; all of them, to an auditor."""
    rows = Approval.objects.select_related("asked_by")
    if not actor.is_staff:
        return rows.none()
    return rows if actor.can(Permission.OVERSEE) else rows.filter(permission__in=actor.permissions)


def may_decide(actor: Actor, approval: Approval) -> bool:
    is_another = actor.user_id not in (None, approval.asked_by_id)
    return actor.is_staff and is_another and actor.can(Permission(approval.permission))
