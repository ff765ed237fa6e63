from collections.abc import Iterable, Sequence
from functools import partial

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from market.foundation.access import STAFF_ROLES, Actor
from market.foundation.services import Service
from market.foundation.text import Text
from market.participants import operations
from market.participants.models import Company, User
from market.register.models import Unit
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.company.forms import AccessForm, InvitationForm
from portal.pages.company.parts import company_badge, company_facts, invitation_screen, people_listing
from portal.web.blocks import Block, Facts
from portal.web.forms import ReasonForm
from portal.web.listing import Column, Listing
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Link


def _undecided(company: Company) -> bool:
    return company.state == Company.State.APPLIED


def _units(request: HttpRequest, company: Company) -> Listing | None:
    def listed(unit: Unit) -> Link:
        screen = {Service.INTERRUPTIBILITY: "interruptibility_provider", Service.RESERVES: "reserves_provider"}
        if unit.service == Service.SRAD:
            return Link(unit.code, reverse("admin:register_unit_change", args=[unit.pk]))
        return Link(unit.code, f"{reverse(f'admin:{screen[Service(unit.service)]}_changelist')}?q={unit.code}")

    columns = [Column(_("Unit"), listed), Column(_("Service"), lambda unit: Service(unit.service).label)]
    units = list(Unit.objects.filter(company=company))
    return Listing(request, "units", units, columns, _("Units")) if units else None


@admin.register(Company, site=site)
class CompanyAdmin(ReviewAdmin):
    section, position = Section.MARKET, 10
    lead = _("Companies apply on the public site, and can do nothing until you admit them.")
    empty = _("No company has applied yet. Send them this portal's address: they apply on its first page.")
    list_display = ["name", "code", "nif", "kind", "badge", "applied_at"]
    list_filter = ["state", "kind"]
    search_fields = ["name", "nif", "code"]

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Company) -> object:
        return company_badge(row)

    def review(self, request: HttpRequest, actor: Actor, row: Company) -> Sequence[Block | None]:
        people = people_listing(request, row.users.all(), lambda user: self.link(user).url)
        return [company_facts(row), _units(request, row), people]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for company in Company.objects.filter(state=Company.State.APPLIED):
            yield Todo(f"admit-{company.pk}", Text("Admit or refuse {company}", company=company), self.url(company))

    @task(_("Admit"), when=_undecided, primary=True)
    def admit(self, request: HttpRequest, actor: Actor, row: Company) -> HttpResponseBase:
        admit = partial(operations.admit, actor=actor, company=row)
        return self.step(request, row, admit, blocks=[company_facts(row)], done=_("Company admitted."))

    @task(_("Refuse"), when=_undecided, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: Company) -> HttpResponseBase:
        refuse = partial(operations.refuse, actor=actor, company=row)
        form = bound(request, ReasonForm)
        return self.step(request, row, refuse, form, blocks=[company_facts(row)], done=_("Application refused."))


@admin.register(User, site=site)
class PersonAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 10
    lead = _("The operator's staff and the companies' people. Each company invites its own.")
    list_display = ["name", "email", "company", "role", "is_active"]
    list_filter = ["role", "is_active"]
    list_select_related = ["company"]
    search_fields = ["name", "email", "company__name"]

    def title(self, row: User) -> str:
        return row.name

    def review(self, request: HttpRequest, actor: Actor, row: User) -> Sequence[Block]:
        facts = [
            (_("Email"), row.email),
            (_("Company"), self.link(row.company) if row.company else _("System Operator")),
            (_("Role"), row.get_role_display()),
            (_("Active"), row.is_active),
            (_("Last sign-in"), row.last_login),
        ]
        return [Facts(facts)]

    @list_task(_("Invite operator staff"), primary=True)
    def invite(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return invitation_screen(request, actor, bound(request, InvitationForm, roles=STAFF_ROLES), self.trail())

    @task(_("Change role or access"))
    def access(self, request: HttpRequest, actor: Actor, row: User) -> HttpResponseBase:
        change = partial(operations.change_access, actor=actor, user=row)
        form = bound(request, AccessForm, user=row)
        return self.step(request, row, change, form, done=_("Access changed."))
