from django.urls import path
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Permission
from portal.files import reserves as files
from portal.pages.reserves import account, activations, bid_files, bids, grid, public, receipts, report, units
from portal.web.navigation import MenuItem, Section
from portal.web.screens import file_page

app_name = "reserves"
urlpatterns = [
    path("reserves/", bids.overview, name="bids"),
    path("reserves/grid/", grid.choose, name="choose"),
    path("reserves/units/<int:pk>/grid/", grid.edit, name="grid"),
    path("reserves/upload/", bid_files.upload, name="upload"),
    path("reserves/template/", file_page(files.template, Permission.TRADE), name="template"),
    path("reserves/offers/<int:pk>/", bids.offer, name="offer"),
    path("reserves/offers/<int:pk>/withdraw/", bids.withdraw, name="withdraw"),
    path("reserves/receipts/<int:pk>/", receipts.receipt, name="receipt"),
    path("reserves/receipts/<int:pk>/acknowledgement/", file_page(files.acknowledgement), name="acknowledgement"),
    path("reserves/receipts/<int:pk>/file/", file_page(files.original), name="original"),
    path("reserves/activations/", activations.overview, name="activations"),
    path("reserves/activations/<int:pk>/", activations.detail, name="activation"),
    path("reserves/activations/<int:pk>/document/", activations.document, name="activation_document"),
    path("reserves/units/", units.overview, name="units"),
    path("reserves/units/apply/", units.apply, name="apply"),
    path("reserves/units/from-srad/", units.from_srad, name="from_srad"),
    path("reserves/units/<int:pk>/", units.detail, name="unit"),
    path("reserves/units/<int:pk>/leave/", units.leave, name="leave"),
    path("reserves/physical-units/<int:pk>/limits/", units.limits, name="limits"),
    path("reserves/account/", account.operator_account, name="account"),
    path("reserves/report/", report.regulator_report, name="report"),
    path("public/reserves/", public.results, name="public"),
]
MENU = [
    MenuItem(Section.PUBLIC, 25, _("RR results"), "reserves:public", None),
    MenuItem(Section.RESERVES, 10, _("RR bids"), "reserves:bids"),
    MenuItem(Section.RESERVES, 20, _("RR activations"), "reserves:activations"),
    MenuItem(Section.RESERVES, 30, _("RR units"), "reserves:units"),
    MenuItem(Section.RESERVES, 40, _("The operator's RR account"), "reserves:account", Permission.OVERSEE, staff=True),
    MenuItem(Section.RESERVES, 50, _("RR report to the regulator"), "reserves:report", Permission.OVERSEE, staff=True),
]
