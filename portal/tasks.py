from django.conf import settings
from django.core.management import call_command

from market.foundation import jobs
from market.foundation.models import Job
from market.foundation.text import Text

REMINDERS = "deadlines.remind"


@jobs.handler(REMINDERS)
def send_reminders(progress: jobs.Progress) -> None:
    from portal import deadlines  # it imports every page, which a worker otherwise has no use for

    deadlines.remind()


@jobs.every(minutes=30)
def schedule_reminders() -> None:
    Job.objects.filter(kind=REMINDERS, state=Job.State.DONE).delete()
    jobs.enqueue(REMINDERS, title=Text("Send reminders of deadlines"), key="all")


@jobs.every(hours=24)
def clear_sessions() -> None:
    call_command("clearsessions")


@jobs.every(seconds=12)
def keep_the_demo_alive() -> None:
    if settings.DEMO_LIVE:
        from portal.demo import live  # a scheduler otherwise has no use for the demo

        live.tick()
