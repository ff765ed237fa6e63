from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.pages.allocation import views
from portal.web.navigation import MenuItem, Section

app_name = "allocation"
urlpatterns = [
    path("allocation/", views.index, name="index"),
    path("allocation/<int:pk>/", views.statement, name="statement"),
]
MENU = [MenuItem(Section.MONEY, 70, _("Your share of the cost"), "allocation:index")]
