from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.pages.alerts import channels, links, views
from portal.web.navigation import MenuItem, Section

app_name = "alerts"
urlpatterns = [
    path("alerts/", views.overview, name="overview"),
    path("alerts/<int:pk>/", views.detail, name="detail"),
    path("alerts/<int:pk>/acknowledge/", views.acknowledge, name="acknowledge"),
    path("alerts/test/", views.send_test, name="test"),
    path("alerts/contacts/new/", channels.contact, name="new_contact"),
    path("alerts/contacts/<int:pk>/", channels.contact, name="contact"),
    path("alerts/contacts/<int:pk>/remove/", channels.remove_contact, name="remove_contact"),
    path("alerts/webhooks/new/", channels.new_webhook, name="new_webhook"),
    path("alerts/webhooks/<int:pk>/secret/", channels.renew_secret, name="renew_secret"),
    path("alerts/webhooks/<int:pk>/remove/", channels.remove_webhook, name="remove_webhook"),
    path("confirm/<str:token>/", links.confirm, name="confirm"),
    path("confirm/<str:token>/echo/", links.echo, name="echo"),
]
MENU = [MenuItem(Section.DELIVERY, 35, _("Alerts and contacts"), "alerts:overview")]
