import pytest
from django.db import connection

from market.foundation import jobs
from market.foundation.models import Job
from market.foundation.text import Text
from portal.management.preparation import migrate
from tests.conftest import START
from tests.support.servers import POSTGRES, wait_for

OTHERS = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() AND query LIKE '%_job%'"


def queue_job():
    return jobs.enqueue("runs.watch", title=Text("Working…")).pk


def is_done(pk):
    return Job.objects.get(pk=pk).state == Job.State.DONE


def of_the_workers(selection):
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {selection} {OTHERS}")
        return cursor.fetchall()


@pytest.mark.slow
@pytest.mark.skipif(not POSTGRES, reason="Only a database server can drop a connection.")
def test_a_worker_keeps_its_connection_between_jobs_and_replaces_one_that_is_dropped(new_site):
    site = new_site()
    site.set_time(START)
    site.call(migrate)
    site.start("manage.py", "serve", "--only=worker", "--worker-processes=1")

    def connections_after_a_job():
        job = site.call(queue_job)
        wait_for(lambda: site.call(is_done, job), "the job")  # no scheduler runs, so there is no second try
        return site.call(of_the_workers, "pid")

    (first,) = connections_after_a_job()
    assert connections_after_a_job() == [first]

    site.call(of_the_workers, "pg_terminate_backend(pid, 10000)")
    (second,) = connections_after_a_job()
    assert second != first
