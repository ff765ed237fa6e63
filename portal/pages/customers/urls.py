from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.pages.customers import customer, logins, payouts, ranking, reports, sharing
from portal.web.navigation import MenuItem, Section

app_name = "customers"
urlpatterns = [
    path("customers/", ranking.index, name="index"),
    path("customers/<int:pk>/", customer.detail, name="customer"),
    path("customers/<int:pk>/invite/", logins.invite, name="invite"),
    path("customers/invitations/<int:pk>/cancel/", logins.uninvite, name="uninvite"),
    path("customers/logins/<int:pk>/withdraw/", logins.withdraw, name="withdraw_login"),
    path("customers/outages/<int:pk>/", reports.detail, name="report"),
    path("customers/outages/<int:pk>/declare/", reports.declare, name="declare"),
    path("customers/outages/<int:pk>/close/", reports.dismiss, name="dismiss"),
    path("customers/pooling/", sharing.pooling, name="pooling"),
    path("customers/statements/<int:pk>/", sharing.detail, name="statement"),
    path("customers/statements/<int:pk>/work-out/", sharing.work_out, name="work_out"),
    path("customers/sharings/<int:pk>/", sharing.version, name="version"),
    path("customers/sharings/<int:pk>/issue/", sharing.issue, name="issue"),
    path("customers/sharings/<int:pk>/pdfs/", sharing.papers, name="papers"),
    path("customers/sharings/<int:pk>/email/", sharing.email, name="email"),
    path("customers/shares/<int:pk>/pdf/", sharing.paper, name="paper"),
    path("customers/payouts/", payouts.index, name="payouts"),
    path("customers/payouts/workbook/", payouts.workbook, name="workbook"),
    path("customers/payouts/new/", payouts.pay, name="pay"),
    path("customers/payouts/<int:pk>/file/", payouts.bank_file, name="bank_file"),
    path("customers/payouts/<int:pk>/cancel/", payouts.cancel, name="cancel"),
]
MENU = [MenuItem(Section.MONEY, 25, _("Customers"), "customers:index")]
