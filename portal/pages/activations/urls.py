from django.urls import path
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Permission
from portal.pages.activations import grid, public, regulator, views
from portal.web.navigation import MenuItem, Section

app_name = "activations"
urlpatterns = [
    path("activations/", views.overview, name="overview"),
    path("activations/<int:pk>/", views.detail, name="detail"),
    path("activations/<int:pk>/departure/", views.departure, name="departure"),
    path("grid/", grid.installations, name="grid"),
    path("public/activations/", public.results, name="public"),
    path("regulator/srad/", regulator.regulator_report, name="regulator_report"),
]
MENU = [
    MenuItem(Section.DELIVERY, 30, _("Activations"), "activations:overview"),
    MenuItem(Section.DELIVERY, 30, _("Installations on your grid"), "activations:grid", Permission.DISTRIBUTE),
    MenuItem(Section.PUBLIC, 20, _("Activation results"), "activations:public", None),
    MenuItem(
        Section.PUBLIC, 60, _("SRAD report to the CNMC"), "activations:regulator_report", Permission.OVERSEE, True
    ),
]
