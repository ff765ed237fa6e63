from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class InterruptibilityConfig(AppConfig):
    name = "market.interruptibility"
    verbose_name = _("Interruptibility")
