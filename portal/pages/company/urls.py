from django.urls import path
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Permission
from portal.pages.company import views
from portal.web.navigation import MenuItem, Section

app_name = "company"
urlpatterns = [
    path("company/", views.detail, name="detail"),
    path("company/invite/", views.invite, name="invite"),
    path("company/invitations/<int:pk>/cancel/", views.uninvite, name="uninvite"),
    path("company/people/<int:pk>/", views.access, name="access"),
    path("company/billing-email/", views.billing_email, name="billing_email"),
    path("audit/", views.audit_log, name="audit_log"),
    path("audit/<int:pk>/", views.audit_entry, name="audit_entry"),
]
MENU = [
    MenuItem(Section.ORGANISATION, 10, _("Company and people"), "company:detail", Permission.VIEW),
    MenuItem(Section.ORGANISATION, 10, _("Company and people"), "company:detail", Permission.DISTRIBUTE),
    MenuItem(Section.ORGANISATION, 80, _("Audit log"), "company:audit_log"),
]
