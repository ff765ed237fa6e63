from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.pages.srad import allowance, sign, what_if
from portal.web.navigation import MenuItem, Section

app_name = "srad"
urlpatterns = [
    path("allowance/", allowance.index, name="allowances"),
    path("allowance/<int:pk>/", allowance.detail, name="allowance"),
    path("units/<int:pk>/sign/", sign.declare, name="sign"),
    path("what-if/", what_if.what_if, name="what_if"),
]
MENU = [
    MenuItem(Section.MARKET, 45, _("What to offer"), "srad:what_if"),
    MenuItem(Section.DELIVERY, 60, _("The allowance"), "srad:allowances", staff=True),
]
