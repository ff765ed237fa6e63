from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.module_loading import autodiscover_modules
from django.utils.translation import gettext_lazy as _


class FoundationConfig(AppConfig):
    name = "market.foundation"
    verbose_name = _("System")

    def ready(self) -> None:
        from market.foundation import append_only

        pre_migrate.connect(append_only.remove_guards, sender=self)
        post_migrate.connect(append_only.install_guards, sender=self)
        # Jobs, periodic duties and the hooks between features register when `tasks` is imported.
        autodiscover_modules("tasks")
