from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class SradConfig(AppConfig):
    name = "settlement.srad"
    verbose_name = _("SRAD settlement")
