from django.urls import path
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Permission
from portal.pages.tokens import views
from portal.web.navigation import MenuItem, Section

app_name = "tokens"
urlpatterns = [
    path("tokens/", views.index, name="index"),
    path("tokens/new/", views.new, name="new"),
    path("tokens/<int:pk>/revoke/", views.revoke, name="revoke"),
]
MENU = [
    MenuItem(Section.ORGANISATION, 50, _("API tokens"), "tokens:index", Permission.ADMINISTER),
    MenuItem(Section.PUBLIC, 95, _("API reference"), "api:reference", None),
]
