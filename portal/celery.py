"""The Celery application: `celery -A portal.celery worker`."""

import os
from typing import Any

from celery import Celery, signals
from django.db import close_old_connections

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings.site")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # the web process has run them

app = Celery("demanda")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()

# Around a job, as Django does around a request.
signals.task_prerun.connect(close_old_connections)
signals.task_postrun.connect(close_old_connections)


@signals.celeryd_after_setup.connect
def _run_lanes(instance: Any, **_: Any) -> None:
    """A worker of the alerts queue alone, if it does not fork, is the alerts process."""
    from market.foundation import jobs
    from market.foundation.lanes import lanes

    if set(app.amqp.queues.consume_from) == {jobs.ALERTS} and "prefork" not in instance.pool_cls.__module__:
        lanes.run_in_background()


@signals.worker_process_init.connect
def _give_way(**_: Any) -> None:
    """On a machine that also serves pages, a settlement takes the processor time that they leave."""
    os.nice(10)
