"""The Celery application: `celery -A portal.celery worker`."""

import os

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
