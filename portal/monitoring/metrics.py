"""Prometheus metrics. Those of jobs, mail and the scheduler are read from the database at each scrape."""

import os
from collections.abc import Iterator
from datetime import datetime

from django.conf import settings
from django.db.models import Count, Max, Min
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.crypto import constant_time_compare
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from market.foundation import jobs
from market.foundation.models import Duty, Job, Mail
from market.foundation.time import clock
from portal.monitoring.requests import DURATION
from settlement.control_room import watch


class StateCollector(Collector):
    def collect(self) -> Iterator[Metric]:
        counts = GaugeMetricFamily("demanda_jobs", "Jobs by queue and state", labels=["queue", "state"])
        for queue, state, count in Job.objects.order_by().values_list("queue", "state").annotate(Count("id")):
            counts.add_metric([queue, state], count)
        yield counts

        waits = GaugeMetricFamily(
            "demanda_job_wait_seconds", "How long the oldest due job has waited", labels=["queue"]
        )
        for queue in (jobs.WORK, jobs.ALERTS):
            queued = Job.objects.filter(queue=queue, state=Job.State.QUEUED)
            waits.add_metric([queue], _age(queued.aggregate(at=Min("not_before"))["at"]))
        yield waits

        waiting = Mail.objects.filter(state=Mail.State.WAITING).count()
        yield GaugeMetricFamily("demanda_mail_waiting", "Emails not yet sent", waiting)
        failed = Mail.objects.filter(state=Mail.State.FAILED).count()
        yield GaugeMetricFamily("demanda_mail_undeliverable", "Emails refused for good, or given up on", failed)
        if last := Duty.objects.aggregate(at=Max("started_at"))["at"]:
            yield GaugeMetricFamily("demanda_scheduler_age_seconds", "Time since the scheduler's last tick", _age(last))

        silent = GaugeMetricFamily(
            "demanda_silent_links", "UFs that send no telemetry in a service hour", labels=["unit"]
        )
        for code, count in watch.silent_links().items():
            silent.add_metric([code], count)
        yield silent


def exposition(request: HttpRequest) -> HttpResponse:
    token = settings.METRICS_TOKEN
    if not token or not constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {token}"):
        raise Http404
    registry = CollectorRegistry()
    registry.register(StateCollector())
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)
    else:
        registry.register(DURATION)
    return HttpResponse(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)


def _age(moment: datetime | None) -> float:
    return max(0.0, (clock.now() - moment).total_seconds()) if moment else 0.0
