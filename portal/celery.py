"""The Celery application: `celery -A portal.celery worker`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings.site")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # the web process has run them

app = Celery("demanda")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()
