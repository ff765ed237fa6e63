from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.pages.guide import views
from portal.web.navigation import MenuItem, Section

app_name = "guide"
urlpatterns = [path("guide/", views.guide, name="guide")]

MENU = [MenuItem(Section.PUBLIC, 90, _("Guide"), "guide:guide", None)]
