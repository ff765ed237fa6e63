from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ReservesConfig(AppConfig):
    name = "market.reserves"
    verbose_name = _("Replacement reserves")
