from django.urls import include, path
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Permission
from market.interruptibility import queries
from portal.pages.interruptibility import executions, grid, guarantees, monitor, programme, seasons, supplies
from portal.web.navigation import MenuItem, Section

app_name = "interruptibility"
_routes = [
    path("", seasons.index, name="index"),
    path("seasons/<int:pk>/", seasons.season, name="season"),
    path("seasons/<int:pk>/apply/", seasons.apply, name="apply"),
    path("supplies/<int:pk>/", supplies.supply, name="supply"),
    path("supplies/<int:pk>/adhere/", supplies.adhere, name="adhere"),
    path("supplies/<int:pk>/bid/", supplies.bid, name="bid"),
    path("supplies/<int:pk>/pmax/", supplies.pmax, name="pmax"),
    path("supplies/<int:pk>/withdraw/", supplies.withdraw, name="withdraw"),
    path("supplies/<int:pk>/force-majeure/", supplies.plead, name="plead"),
    path("supplies/<int:pk>/indices/", monitor.month, name="monitor"),
    path("supplies/<int:pk>/programme/", programme.upload, name="programme"),
    path("supplies/<int:pk>/programme/template/", programme.template, name="programme_template"),
    path("breaches/<int:pk>/evidence/", supplies.evidence, {"rows": queries.breaches}, name="breach_evidence"),
    path("force-majeure/<int:pk>/evidence/", supplies.evidence, {"rows": queries.pleas}, name="plea_evidence"),
    path("executions/", executions.index, name="executions"),
    path("executions/<int:pk>/", executions.detail, name="execution"),
    path("guarantees/", guarantees.overview, name="guarantees"),
    path("guarantees/supplies/<int:pk>/lodge/", guarantees.lodge, name="lodge"),
    path("guarantees/supplies/<int:pk>/season-only/", guarantees.season_only, name="season_only"),
    path("guarantees/assignments/<int:pk>/", guarantees.assignment, name="assignment"),
    path("requests/", grid.grid_requests, name="requests"),
    path("requests/new/", grid.ask_for_reduction, name="ask"),
]
urlpatterns = [path("interruptibility/", include(_routes))]
MENU = [
    MenuItem(Section.INTERRUPTIBILITY, 10, _("Interruptible supplies"), "interruptibility:index"),
    MenuItem(Section.INTERRUPTIBILITY, 20, _("Reduction orders"), "interruptibility:executions"),
    MenuItem(Section.INTERRUPTIBILITY, 30, _("Guarantees"), "interruptibility:guarantees"),
    MenuItem(Section.INTERRUPTIBILITY, 40, _("Reduction requests"), "interruptibility:requests", Permission.DISTRIBUTE),
]
