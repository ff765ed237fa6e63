"""An order to 100 units while everything around it goes wrong. With `-s` it prints the times that the manual states."""

import signal
import socket
import statistics
import time
from datetime import date, timedelta
from decimal import Decimal

import pytest

from market.activations import operations as activations
from market.alerts import webhooks
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.models import Duty, Job, Mail
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local
from portal.management.preparation import migrate
from settlement.runs import operations as runs
from settlement.runs.models import Calculation, Statement
from tests.builders import dispatch
from tests.builders.delivery import owner
from tests.conftest import START
from tests.support.receiver import Receiver
from tests.support.servers import wait_for

FEBRUARY_3 = at_local(date(2026, 2, 3), 10)


def prepare(count, url):
    migrate()
    with clock.stopped_at(START), jobs.without_workers():
        for number, unit in enumerate(dispatch.providers(**{f"U{number:03}": 5 for number in range(count)})):
            webhook = webhooks.add_webhook(actor=owner(unit), name="Centre", url=f"{url}/{number}")
            webhooks.approve_webhook(actor=SYSTEM, webhook=webhook)


def skip_the_housekeeping():
    """As on a portal that has been running: on a new one, every daily and hourly job is queued before the run."""
    rare = (name for name, interval, _ in jobs.due_duties() if interval >= timedelta(minutes=1))
    Duty.objects.bulk_create(Duty(name=name, started_at=clock.now()) for name in rare)


def start_settling():
    runs.start_run(actor=SYSTEM, service="srad", month=date(2026, 1, 1), kind="close")


def settled():
    return Calculation.objects.count()


def to_settle():
    return Statement.objects.filter(state=Statement.State.PENDING).count()


def order(count):
    """When the operator sent it, and when it had been stored."""
    sent = time.time()
    activations.dispatch(actor=SYSTEM, needed_mw=Decimal(5 * count), reason="Low reserve")
    return sent, time.time()


def last_tick():
    return Duty.objects.filter(name__endswith="watch_deliveries").values_list("started_at", flat=True).first()


def mail_sent():
    return Mail.objects.filter(state=Mail.State.SENT).count()


def queue_jobs(count):
    started = time.time()
    for _ in range(count):
        jobs.enqueue("mail.outbox", title=Text("Working…"))
    return time.time() - started


def jobs_left():
    return Job.objects.filter(kind="mail.outbox", state=Job.State.QUEUED).count()


@pytest.mark.slow
def test_100_units_are_alerted_with_the_mail_server_silent_ten_webhooks_hanging_and_a_settlement_running(new_site):
    site = new_site()
    with Receiver() as receiver, socket.create_server(("127.0.0.1", 0), backlog=500) as silent:
        receiver.hanging = {f"/hook/{number}" for number in range(0, 100, 10)}
        site.environment["EMAIL_URL"] = f"smtp://127.0.0.1:{silent.getsockname()[1]}"
        site.set_time(FEBRUARY_3)
        site.call(prepare, 100, receiver.url)
        site.call(skip_the_housekeeping)
        site.call(start_settling)
        site.serve("worker", "alerts", "scheduler")
        wait_for(lambda: site.call(last_tick), "the scheduler")
        wait_for(lambda: site.call(settled), "the settlement")
        sent, stored = site.call(order, 100)
        still_to_settle, tick = site.call(to_settle), site.call(last_tick)
        wait_for(lambda: len(receiver.arrivals) == 100 and receiver.given_up, "the webhooks")
        wait_for(lambda: site.call(last_tick) != tick, "the next tick")
    times = [moment - sent for moment in receiver.arrivals.values()]
    print(
        f"Stored in {stored - sent:.2f} s. Webhooks: first {min(times):.2f} s, median {statistics.median(times):.2f} s,"
        f" last {max(times):.2f} s. Units still to settle: {still_to_settle}."
    )
    assert max(receiver.arrivals.values()) < min(receiver.given_up)  # no unit waited for a hanging one
    assert still_to_settle and not site.call(mail_sent)


@pytest.mark.slow
def test_with_redis_frozen_an_order_is_stored_sent_and_retried(new_site):
    site = new_site(with_redis=True)
    with Receiver() as receiver:
        receiver.status = 503
        site.set_time(FEBRUARY_3)
        site.call(prepare, 1, receiver.url)
        site.serve("alerts", "scheduler")
        wait_for(lambda: site.call(last_tick), "the scheduler")
        site.redis.process.send_signal(signal.SIGSTOP)
        print(f"20 jobs queued in {site.call(queue_jobs, 20):.2f} s.")
        site.call(order, 1)
        wait_for(lambda: receiver.requests, "the first try")
        receiver.status = 200
        site.set_time(FEBRUARY_3 + timedelta(minutes=10))
        assert wait_for(lambda: receiver.accepted, "the retry")[0]["set_point"] == 1
    wait_for(lambda: site.call(jobs_left) == 0, "the jobs")
