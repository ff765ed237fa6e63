from django.apps import AppConfig


class CustomersConfig(AppConfig):
    name = "market.customers"
