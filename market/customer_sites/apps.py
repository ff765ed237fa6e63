from django.apps import AppConfig


class CustomerSitesConfig(AppConfig):
    name = "market.customer_sites"
