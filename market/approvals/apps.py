from django.apps import AppConfig


class ApprovalsConfig(AppConfig):
    name = "market.approvals"
