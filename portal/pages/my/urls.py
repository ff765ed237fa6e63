from django.urls import path
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Permission
from portal.pages.my import outages, views
from portal.web.navigation import MenuItem, Section

app_name = "my"
urlpatterns = [
    path("my/statements/", views.statements, name="statements"),
    path("my/statements/<int:pk>/pdf/", views.paper, name="paper"),
    path("my/alerts/", views.alerts, name="alerts"),
    path("my/outages/", outages.index, name="outages"),
    path("my/outages/new/", outages.report, name="report"),
    path("my/outages/<int:pk>/withdraw/", outages.withdraw, name="withdraw"),
]
MENU = [
    MenuItem(Section.DELIVERY, 1, _("My alerts"), "my:alerts", Permission.OWN_SITES),
    MenuItem(Section.DELIVERY, 2, _("My outages"), "my:outages", Permission.OWN_SITES),
    MenuItem(Section.MONEY, 1, _("My statements"), "my:statements", Permission.OWN_SITES),
]
