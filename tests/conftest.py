from datetime import UTC, datetime

import hypothesis
import pytest
from django.test import Client
from django.utils import translation

from market.foundation import jobs
from market.foundation.access import Role
from market.foundation.time import clock
from tests.builders import participants

pytest_plugins = [
    "tests.support.browser",
    "tests.support.demo",
    "tests.support.close",
    "tests.support.rounds",
    "tests.support.servers",
]

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
hypothesis.settings.load_profile("seeded")

START = datetime(2025, 10, 1, 8, tzinfo=UTC)


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"django_db_setup", "new_site"} & set(item.fixturenames) or item.get_closest_marker("django_db"):
            item.add_marker(pytest.mark.database)
    yield
    # The longest files start first, so that no process is left alone with one at the end.
    items.sort(key=lambda item: item.path.parent.name not in ("walk", "servers"))


@pytest.fixture(autouse=True)
def _steady_world():
    """Each test starts on the same stopped clock, in English, with jobs left for `jobs.run_pending()`."""
    with clock.stopped_at(START), translation.override("en"), jobs.without_workers():
        yield


@pytest.fixture
def operator(db):
    return participants.staff(Role.OPERATOR)


@pytest.fixture
def client_of(db):
    """`client_of(actor)` is a test client signed in as that person."""

    def make(actor):
        client = Client()
        client.force_login(participants.user_of(actor))
        return client

    return make
