from django.apps import AppConfig


class InterruptibilityPayConfig(AppConfig):
    name = "settlement.interruptibility"
    label = "interruptibility_pay"
