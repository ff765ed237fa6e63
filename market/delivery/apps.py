from django.apps import AppConfig


class DeliveryConfig(AppConfig):
    name = "market.delivery"
