import json
import logging
from datetime import timedelta

import pytest
from django.db.migrations.recorder import MigrationRecorder

from market.foundation import jobs
from market.foundation.text import Text
from market.foundation.time import clock
from portal.monitoring.logs import JsonFormatter

pytestmark = pytest.mark.django_db


def test_ready_only_when_migrated(client):
    assert (client.get("/healthz").status_code, client.get("/readyz").status_code) == (200, 200)
    MigrationRecorder.Migration.objects.filter(app="foundation").delete()
    assert (client.get("/healthz").status_code, client.get("/readyz").status_code) == (200, 503)


def test_metrics_need_their_token_and_show_a_waiting_job(client, settings):
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404
    settings.METRICS_TOKEN = "token"
    jobs.enqueue("mail.outbox", title=Text("Working…"))
    clock.move_to(clock.now() + timedelta(seconds=45))
    assert client.get("/metrics", headers={"Authorization": "Bearer wrong"}).status_code == 404
    text = client.get("/metrics", headers={"Authorization": "Bearer token"}).text
    assert 'demanda_job_wait_seconds{queue="alerts"} 45.0' in text
    assert 'demanda_request_seconds_count{route="metrics",status="404"}' in text


def test_a_request_is_logged_as_json_without_the_secret_in_its_path(client, caplog):
    with caplog.at_level(logging.INFO, "portal"):
        client.get("/invitation/a-secret-token/")
    (line,) = (JsonFormatter().format(record) for record in caplog.records if record.message == "request")
    assert json.loads(line).items() >= {"route": "invitation", "status": 409, "method": "GET"}.items()
    assert "a-secret-token" not in line
