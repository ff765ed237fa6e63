from typing import Any

from django.apps import apps
from django.conf import settings
from django.db.models import Model, QuerySet

from market.approvals.models import Approval, Setting
from market.foundation.access import Actor, Permission
from market.foundation.models import AuditEntry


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


def keys_named(stored: Any) -> list[list[Any]]:
    """The model and id of each row among an act's stored arguments, alone or in a list."""
    values = (one for value in stored["named"].values() for one in (value if isinstance(value, list) else [value]))
    return [value["row"] for value in values if isinstance(value, dict) and "row" in value]


def waiting_on(*rows: Model, among: QuerySet[Approval] | None = None) -> list[Approval]:
    """The requests that wait for a second person and name any of these rows."""
    keys = [[row._meta.label_lower, row.pk] for row in rows]
    waiting = (Approval.objects.all() if among is None else among).filter(state=Approval.State.WAITING)
    return [one for one in waiting if any(key in keys for key in keys_named(one.arguments))]


def may_decide(actor: Actor, approval: Approval) -> bool:
    is_another = actor.user_id not in (None, approval.asked_by_id)
    return actor.is_staff and is_another and actor.can(Permission(approval.permission))


def made_by(approval: Approval) -> Model | None:
    """The row that an approved act wrote, where the audit log has it under the act's name, just before the approval."""
    own = AuditEntry.objects.filter(subject_type=approval._meta.label_lower, subject_id=str(approval.pk))
    done = own.filter(action=f"approval.{Approval.State.DONE}").first()
    entry = done and AuditEntry.objects.filter(action=approval.act, number__lt=done.number).first()
    return apps.get_model(entry.subject_type)._base_manager.filter(pk=entry.subject_id).first() if entry else None
