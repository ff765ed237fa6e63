from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.files import register as files
from portal.pages.register import installations, uploads, views
from portal.web.navigation import MenuItem, Section
from portal.web.screens import file_page

app_name = "register"
urlpatterns = [
    path("units/", views.unit_list, name="units"),
    path("units/new/", views.new_unit, name="new_unit"),
    path("units/template/", uploads.template, name="template"),
    path("units/<int:pk>/", views.unit_detail, name="unit"),
    path("units/<int:pk>/export/", file_page(files.of_unit), name="export"),
    path("units/<int:pk>/terms/", views.terms, name="terms"),
    path("units/<int:pk>/submit/", views.submit, name="submit"),
    path("units/<int:pk>/take-back/", views.take_back, name="take_back"),
    path("units/<int:pk>/withdraw/", views.withdraw, name="withdraw"),
    path("units/<int:pk>/add/", installations.add, name="add"),
    path("units/installations/<int:pk>/", installations.detail, name="installation"),
    path("units/installations/<int:pk>/edit/", installations.edit, name="edit"),
    path("units/installations/<int:pk>/remove/", installations.remove, name="remove"),
    path("units/upload/", uploads.send, name="upload"),
    path("units/uploads/<int:pk>/", uploads.outcome, name="outcome"),
    path("units/uploads/<int:pk>/discard/", uploads.discard, name="discard"),
    path("units/uploads/<int:pk>/other-way/", uploads.other_way, name="other_way"),
    path("units/uploads/<int:pk>/original/", uploads.original, name="original"),
    path("units/uploads/<int:pk>/marked/", uploads.marked, name="marked"),
]
MENU = [MenuItem(Section.MARKET, 10, _("Units and installations"), "register:units")]
