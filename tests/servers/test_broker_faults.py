from datetime import timedelta

import pytest

from market.foundation import jobs
from market.foundation.models import Job
from market.foundation.text import Text
from market.foundation.time import clock
from portal.management.preparation import migrate
from tests.conftest import START
from tests.support.servers import wait_for


def queue_job(delay=0):
    later = clock.now() + timedelta(seconds=delay)
    return jobs.enqueue("mail.outbox", title=Text("Working…"), not_before=later).pk


def outcomes(*ids):
    return list(Job.objects.filter(pk__in=ids).values_list("state", "attempts"))


@pytest.mark.slow
def test_jobs_survive_redis_being_down_and_being_emptied_and_two_schedulers_run_them_once(new_site):
    site = new_site(with_redis=True)
    site.set_time(START)
    site.call(migrate)
    site.redis.stop()
    while_down = site.call(queue_job)
    site.redis.start()
    then_lost = site.call(queue_job)
    assert site.redis.client.llen(jobs.ALERTS) == 1
    site.redis.client.flushall()
    for_later = site.call(queue_job, 600)

    site.serve("alerts", "scheduler")
    site.serve("scheduler")
    site.set_time(START + timedelta(hours=1))
    ids = (while_down, then_lost, for_later)
    wait_for(lambda: all(state == "done" for state, _ in site.call(outcomes, *ids)), "the jobs")
    assert site.call(outcomes, *ids) == [["done", 1]] * 3
