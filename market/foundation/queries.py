from datetime import datetime

from django.db.models import Exists, OuterRef, QuerySet

from market.foundation.access import Actor, Permission, scoped
from market.foundation.errors import Refused
from market.foundation.models import AuditEntry, ConfirmedYear, DayOverride, Job, ServiceSwitch
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.working_days import WorkingDays


def working_days() -> WorkingDays:
    return WorkingDays(dict(DayOverride.objects.values_list("day", "working")))


def proposal_for(year: int) -> list[str]:
    return [day.isoformat() for day in WorkingDays().days_off(year)]


def confirmation_of(year: int) -> ConfirmedYear | None:
    """None too if the proposal has changed since it was confirmed."""
    row = ConfirmedYear.objects.filter(year=year).first()
    return row if row and row.proposed == proposal_for(year) else None


def services_on() -> set[Service]:
    off = set(ServiceSwitch.objects.filter(on=False).values_list("service", flat=True))
    return {service for service in Service if service not in off}


def require_on(service: Service) -> None:
    if service not in services_on():
        raise Refused(Text("The operator has switched this service off: {service}.", service=service.label))


def jobs(actor: Actor) -> QuerySet[Job]:
    if actor.is_staff and not actor.can(Permission.OVERSEE):
        return Job.objects.filter(user=actor.user_id)
    return scoped(actor, Job.objects.all())


def unattended_failures(since: datetime) -> QuerySet[Job]:
    """The operator's own failed jobs that nobody has run again."""
    again = Job.objects.filter(kind=OuterRef("kind"), params=OuterRef("params"), pk__gt=OuterRef("pk"))
    return Job.objects.filter(~Exists(again), state=Job.State.FAILED, company=None, finished_at__gte=since)


def audit_log(actor: Actor) -> QuerySet[AuditEntry]:
    return scoped(actor, AuditEntry.objects.all(), permission=Permission.OVERSEE if actor.is_staff else Permission.VIEW)
