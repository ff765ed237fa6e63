from django.apps import AppConfig


class ReservesSettlementConfig(AppConfig):
    name = "settlement.reserves"
    label = "reserves_settlement"
