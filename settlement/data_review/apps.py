from django.apps import AppConfig


class DataReviewConfig(AppConfig):
    name = "settlement.data_review"
