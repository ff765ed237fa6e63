from typing import Any

from django.apps import AppConfig, apps
from django.core.management import call_command
from django.db.models.signals import post_migrate

from market.foundation.text import use_translator
from market.foundation.translator import DjangoTranslator
from portal import memory


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        memory.tune()
        use_translator(DjangoTranslator())
        if apps.is_installed("market.foundation"):
            import portal.celery  # makes it Celery's current app
            import portal.deployment_checks  # noqa: F401

            post_migrate.connect(_create_cache_table, sender=apps.get_app_config("foundation"))


def _create_cache_table(using: str, **_: Any) -> None:
    call_command("createcachetable", database=using, verbosity=0)
