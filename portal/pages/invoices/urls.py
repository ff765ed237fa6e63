from django.urls import path
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Permission
from portal.pages.invoices import account, billing, views
from portal.web.navigation import MenuItem, Section

app_name = "invoices"
urlpatterns = [
    path("invoices/", views.index, name="index"),
    path("invoices/zip/", views.archive, name="zip"),
    path("invoices/register/", views.register, name="register"),
    path("invoices/<int:pk>/", views.detail, name="detail"),
    path("invoices/<int:pk>/pdf/", views.pdf, name="pdf"),
    path("invoices/<int:pk>/xml/", views.xml, name="xml"),
    path("invoices/<int:pk>/accept/", views.accept, name="accept"),
    path("invoices/<int:pk>/refuse/", views.refuse, name="refuse"),
    path("invoices/<int:pk>/correct-details/", views.correct_details, name="correct_details"),
    path("billing/", billing.overview, name="billing"),
    path("billing/payments/<int:pk>/", account.note, name="note"),
    path("billing/payments/<int:pk>/pdf/", account.note_pdf, name="note_pdf"),
    path("billing/agreement/", billing.sign, name="sign"),
    path("billing/agreement/end/", billing.end, name="end"),
    path("billing/details/", billing.change, name="change"),
    path("billing/details/<int:pk>/withdraw/", billing.withdraw, name="withdraw"),
]
MENU = [
    MenuItem(Section.MONEY, 20, _("Invoices"), "invoices:index", Permission.READ_INVOICES, staff=True),
    MenuItem(Section.MONEY, 30, _("Payments and bank data"), "invoices:billing"),
]
