import pkgutil
from datetime import timedelta
from importlib import import_module

from django.conf import settings
from django.db import transaction
from django.test.utils import override_settings
from django.utils import translation

from market.foundation import jobs
from market.foundation.errors import Refused
from market.foundation.models import Notice
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.models import User
from portal.demo import scenes
from portal.demo.timeline import Demo

QUICK_HASHER = "portal.accounts.hashers.DemoHasher"


def load() -> None:
    """All or nothing, into a database that has no people yet."""
    if settings.PRODUCTION:
        raise Refused(Text("The demo cannot be loaded in production."))
    if User.objects.exists():
        raise Refused(Text("The demo loads only into an empty database. Point DEMANDA_DATA at a new folder."))
    demo = Demo(clock.now().replace(microsecond=0))
    quiet = override_settings(PASSWORD_HASHERS=[QUICK_HASHER], SMTP_CONFIGURED=False, JOBS_RAISE=True)
    with quiet, translation.override("es"), jobs.without_workers(), transaction.atomic():
        for scene in pkgutil.iter_modules(scenes.__path__):
            import_module(f"{scenes.__name__}.{scene.name}").plan(demo)
        demo.play()
        Notice.objects.filter(created_at__lt=demo.now - timedelta(days=7)).update(read_at=demo.now)
