from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.pages.claims import views
from portal.web.navigation import MenuItem, Section

app_name = "claims"
urlpatterns = [
    path("claims/", views.index, name="index"),
    path("claims/new/", views.new, name="new"),
    path("claims/<int:pk>/", views.detail, name="detail"),
    path("claims/<int:pk>/comment/", views.comment, name="comment"),
    path("claims/<int:pk>/withdraw/", views.withdraw, name="withdraw"),
    path("claims/<int:pk>/contest/", views.contest, name="contest"),
    path("claims/attachments/<int:pk>/", views.attachment, name="attachment"),
]
MENU = [MenuItem(Section.MONEY, 80, _("Claims"), "claims:index")]
