from django.apps import AppConfig


class GroundsConfig(AppConfig):
    name = "settlement.disqualification"
    label = "grounds"  # its tables and migrations have this name
