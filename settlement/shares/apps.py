from django.apps import AppConfig


class SharesConfig(AppConfig):
    name = "settlement.shares"
