from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.files import series as files
from portal.pages.series import coverage, rereading, spreadsheets, standing, views
from portal.web.navigation import MenuItem, Section
from portal.web.screens import file_page

app_name = "series"
urlpatterns = [
    path("series/", views.uploads, name="uploads"),
    path("series/send/", views.send, name="send"),
    path("series/uploads/<int:pk>/", views.upload, name="upload"),
    path("series/uploads/<int:pk>/confirm/", views.confirm, name="confirm"),
    path("series/uploads/<int:pk>/discard/", views.discard, name="discard"),
    path("series/uploads/<int:pk>/columns/", rereading.columns, name="columns"),
    path("series/uploads/<int:pk>/read-as/", rereading.read_as, name="read_as"),
    path("series/mappings/", rereading.mappings, name="mappings"),
    path("series/uploads/<int:pk>/arrivals/", standing.arrivals_file, name="arrivals"),
    path("series/files/<int:pk>/", file_page(files.original), name="original"),
    path("series/files/<int:pk>/marked/", file_page(files.marked_original), name="marked_original"),
    path("series/coverage/", coverage.overview, name="coverage"),
    path("series/coverage/<int:pk>/", coverage.of_unit, name="unit_coverage"),
    path("marked/<int:pk>/", spreadsheets.marked_file, name="marked"),
]
MENU = [
    MenuItem(Section.DELIVERY, 40, _("Measurement files"), "series:uploads"),
    MenuItem(Section.DELIVERY, 45, _("Data for settlement"), "series:coverage", staff=True),
]
