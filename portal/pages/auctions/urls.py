from django.urls import path
from django.utils.translation import gettext_lazy as _

from portal.pages.auctions import bidding, public, receipts, views
from portal.web.navigation import MenuItem, Section

app_name = "auctions"
urlpatterns = [
    path("auctions/", views.index, name="index"),
    path("auctions/<int:pk>/", views.detail, name="detail"),
    path("auctions/<int:pk>/units/<int:unit_pk>/bid/", bidding.bid, name="bid"),
    path("auctions/<int:pk>/units/<int:unit_pk>/upload/", bidding.upload, name="upload"),
    path("auctions/<int:pk>/units/<int:unit_pk>/workbook/", bidding.workbook, name="workbook"),
    path("auctions/offers/<int:pk>/", receipts.receipt, name="receipt"),
    path("auctions/offers/<int:pk>/file/", receipts.receipt_file, name="receipt_file"),
    path("auctions/offers/<int:pk>/withdraw/", bidding.withdraw, name="withdraw"),
    path("public/auctions/", public.index, name="public_index"),
    path("public/auctions/<int:pk>/", public.detail, name="public"),
    path("public/auctions/<int:pk>/hours/", public.hours, name="public_hours"),
]
MENU = [
    MenuItem(Section.MARKET, 30, _("SRAD auctions"), "auctions:index"),
    MenuItem(Section.PUBLIC, 10, _("Calls and results"), "auctions:public_index", None),
]
