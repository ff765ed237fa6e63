from datetime import UTC, datetime

import pytest
from django.db import transaction

from market.foundation.time import clock
from market.participants.models import User
from portal.demo import loader

DEMO_TIME = datetime(2026, 5, 20, 9, tzinfo=UTC)


def person(email):
    """The actor of a demo login."""
    return User.objects.get(email=email).as_actor()


@pytest.fixture(scope="module")
def _loaded_demo(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        with clock.stopped_at(DEMO_TIME):
            loader.load()
        yield
        transaction.set_rollback(True)


@pytest.fixture
def demo(_loaded_demo, _steady_world, db):
    """The whole demo, at the moment of its loading. It loads once a module, and each test's changes are undone."""
    clock.move_to(DEMO_TIME)
