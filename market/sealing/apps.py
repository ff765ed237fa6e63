from django.apps import AppConfig


class SealingConfig(AppConfig):
    name = "market.sealing"
