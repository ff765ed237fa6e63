from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.pages.delivery import transfers, views
from portal.web.navigation import MenuItem, Section

app_name = "delivery"
urlpatterns = [
    path("unit-changes/", views.overview, name="overview"),
    path("units/<int:pk>/up/<int:auction>/", views.register_up, name="register_up"),
    path("units/<int:pk>/members/", views.members, name="members"),
    path("units/<int:pk>/change-installations/", views.ask_installations, name="ask_installations"),
    path("units/<int:pk>/change-toll/", views.ask_toll, name="ask_toll"),
    path("units/<int:pk>/link/", views.ask_link, name="ask_link"),
    path("units/<int:pk>/release/", views.release, name="release"),
    path("units/<int:pk>/exit/", views.ask_exit, name="ask_exit"),
    path("unit-requests/<int:pk>/", views.request_detail, name="request"),
    path("unit-requests/<int:pk>/withdraw/", views.withdraw, name="withdraw"),
    path("units/<int:pk>/transfer/", transfers.ask, name="ask_transfer"),
    path("transfers/<int:pk>/", transfers.detail, name="transfer"),
    path("transfers/<int:pk>/agree/", transfers.agree, name="agree"),
    path("transfers/<int:pk>/decline/", transfers.decline, name="decline"),
    path("transfers/<int:pk>/withdraw/", transfers.withdraw, name="withdraw_transfer"),
    path("transfers/<int:pk>/new-link/", transfers.new_link, name="new_link"),
    path("consent/<str:token>/", transfers.consent, name="consent"),
]
MENU = [MenuItem(Section.DELIVERY, 60, _("Unit changes"), "delivery:overview")]
