from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.pages.outages import editing, uploads, views
from portal.web.navigation import MenuItem, Section

app_name = "outages"
urlpatterns = [
    path("outages/", views.calendar, name="calendar"),
    path("outages/plans/new/", editing.new_plan, name="new_plan"),
    path("outages/plans/<int:pk>/", views.plan, name="plan"),
    path("outages/plans/<int:pk>/change/", editing.change_plan, name="change_plan"),
    path("outages/plans/<int:pk>/withdraw/", editing.withdraw_plan, name="withdraw_plan"),
    path("outages/plans/<int:pk>/declare/", editing.declare_b19, name="declare_b19"),
    path("outages/unavailabilities/new/", editing.new_unavailability, name="new_unavailability"),
    path("outages/unavailabilities/<int:pk>/", views.unavailability, name="unavailability"),
    path("outages/unavailabilities/<int:pk>/change/", editing.change_unavailability, name="change_unavailability"),
    path("outages/unavailabilities/<int:pk>/cancel/", editing.cancel_unavailability, name="cancel_unavailability"),
    path("outages/upload/", uploads.upload, name="upload"),
    path("outages/upload/confirm/", uploads.confirm, name="confirm_upload"),
    path("outages/template/", uploads.template, name="template"),
]
MENU = [MenuItem(Section.DELIVERY, 20, _("Plans and unavailabilities"), "outages:calendar", staff=True)]
