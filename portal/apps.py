from django.apps import AppConfig, apps

from market.foundation.text import use_translator
from market.foundation.translator import DjangoTranslator


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        use_translator(DjangoTranslator())
        if apps.is_installed("market.foundation"):
            import portal.celery  # noqa: F401  (makes it Celery's current app)
