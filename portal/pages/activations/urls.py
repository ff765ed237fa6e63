from django.urls import path
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Permission
from portal.pages.activations import grid, views
from portal.web.navigation import MenuItem, Section

app_name = "activations"
urlpatterns = [
    path("activations/", views.overview, name="overview"),
    path("activations/<int:pk>/", views.detail, name="detail"),
    path("activations/<int:pk>/departure/", views.departure, name="departure"),
    path("grid/", grid.installations, name="grid"),
]
MENU = [
    MenuItem(Section.DELIVERY, 30, _("Activations"), "activations:overview"),
    MenuItem(Section.DELIVERY, 30, _("Installations on your grid"), "activations:grid", Permission.DISTRIBUTE),
]
