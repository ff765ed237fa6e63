from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.pages.settlements import calendar, periods, views
from portal.web.navigation import MenuItem, Section

app_name = "settlements"
urlpatterns = [
    path("settlements/", views.index, name="index"),
    path("settlements/calendar/", calendar.published, name="calendar"),
    path("settlements/<int:pk>/", views.statement, name="statement"),
    path("settlements/<int:pk>/workbook/", views.workbook, name="workbook"),
    path("settlements/<int:pk>/bundle/", views.bundle, name="bundle"),
    path("settlements/<int:pk>/days/<str:day>/", periods.day, name="day"),
    path("settlements/<int:pk>/hours/<int:start>/", periods.hour, name="hour"),
]
MENU = [
    MenuItem(Section.MONEY, 10, _("Settlements"), "settlements:index"),
    MenuItem(Section.PUBLIC, 80, _("Settlement calendar"), "settlements:calendar", None),
]
