from django.urls import path
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Permission
from portal.pages.live import control_room, provider
from portal.web.navigation import MenuItem, Section

app_name = "live"
urlpatterns = [
    path("control-room/", control_room.board, name="board"),
    path("live/", provider.index, name="index"),
    path("live/<int:pk>/", provider.detail, name="unit"),
    path("live/<int:pk>/warning/", provider.warning, name="warning"),
]
MENU = [
    MenuItem(Section.DELIVERY, 5, _("Control room"), "live:board", Permission.DISPATCH, True, (Permission.OVERSEE,)),
    MenuItem(Section.DELIVERY, 5, _("Consumption now"), "live:index"),
]
