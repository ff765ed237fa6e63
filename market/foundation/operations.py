from datetime import date

from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.models import ConfirmedYear, DayOverride, Job, Mail, ServiceSwitch
from market.foundation.queries import proposal_for, working_days
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock


@operation
def set_working_day(*, actor: Actor, day: date, working: bool, reason: str) -> DayOverride:
    """Says whether a day counts as worked, over the proposed calendar (TIME-2). Only the operator may."""
    require(actor, Permission.OPERATE)
    before = {"working": working_days().is_working(day)}
    values = {"working": working, "reason": reason}
    override, _ = DayOverride.objects.update_or_create(day=day, defaults=values)
    audit.record(actor, "working_day.set", override, before=before, after=values)
    return override


@operation
def confirm_working_days(*, actor: Actor, year: int) -> None:
    """Records that the year's days off, as corrected, are the official ones. Refuses all but this year and the next."""
    require(actor, Permission.OPERATE)
    if year - clock.today().year not in (0, 1):
        raise Refused(Text("Only this year and the next can be confirmed."), field="year")
    values = {"proposed": proposal_for(year), "confirmed_by": actor.name, "confirmed_at": clock.now()}
    row, _ = ConfirmedYear.objects.update_or_create(year=year, defaults=values)
    audit.record(actor, "working_day.confirm", row, after={"days_off": working_days().days_off(year)})


@operation
def switch_service(*, actor: Actor, service: Service, on: bool) -> ServiceSwitch:
    """Switches a service on or off. Refuses SRAD, which is always on."""
    require(actor, Permission.OPERATE)
    if service is Service.SRAD:
        raise Refused(Text("SRAD is the main service, and is always on."), field="service")
    switch, _ = ServiceSwitch.objects.get_or_create(service=service, defaults={"on": True})
    audit.update(actor, "service.switch", switch, on=on)
    return switch


@operation
def retry_job(*, actor: Actor, job: Job) -> Job:
    """Queues a failed job again, as a new one. Refuses a job that has not failed."""
    require(actor, Permission.OPERATE)
    if job.state != Job.State.FAILED:
        raise Refused(Text("Only a failed job can be run again."))
    owner = Actor(actor.name, user_id=job.user_id or actor.user_id, company_id=job.company_id)
    again = jobs.enqueue(job.kind, title=job.title, actor=owner, key=job.key, **job.params)
    audit.record(actor, "job.retry", job, after={"job": again.pk})
    return again


@operation
def resend_mail(*, actor: Actor, mail: Mail) -> None:
    """Puts an undeliverable email back in the outbox. Refuses any other."""
    require(actor, Permission.OPERATE)
    audit.lock(mail)
    if mail.state != Mail.State.FAILED:
        raise Refused(Text("Only an undeliverable email can be sent again."))
    audit.update(actor, "mail.retry", mail, state=Mail.State.WAITING, attempts=0, next_try_at=clock.now())
