from collections.abc import Iterable, Sequence
from functools import partial

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation.access import STAFF_ROLES, Actor
from market.foundation.text import Text
from market.participants import operations, queries
from market.participants.models import Company, User
from market.recovery import companies, people, staff
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.company import dossier
from portal.pages.company.forms import AccessForm, AdministratorForm, InvitationForm
from portal.pages.company.parts import company_badge, company_facts, invitation_screen, people_listing
from portal.web.blocks import Block, Facts
from portal.web.forms import ReasonForm
from portal.web.navigation import Section, Todo
from portal.web.screens import bound

_TOLD = _("The company has been told.")


def _undecided(company: Company) -> bool:
    return company.state == Company.State.APPLIED


def _admitted(company: Company) -> bool:
    return company.state == Company.State.ADMITTED


def _may_be_suspended(company: Company) -> bool:
    return _admitted(company) and not company.suspended_at and company.kind != Company.Kind.DISTRIBUTOR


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
        return dossier.blocks(request, actor, row, lambda user: self.link(user).url)

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for company in Company.objects.filter(state=Company.State.APPLIED):
            yield Todo(f"admit-{company.pk}", Text("Admit or refuse {company}", company=company), self.url(company))
        for company in queries.without_administrator():
            title = Text("{company} has no administrator", company=company)
            yield Todo(f"appoint-{company.pk}", title, self.url(company, "appoint"))

    @task(_("Admit"), when=_undecided, primary=True)
    def admit(self, request: HttpRequest, actor: Actor, row: Company) -> HttpResponseBase:
        admit = partial(operations.admit, actor=actor, company=row)
        return self.step(request, row, admit, blocks=[company_facts(row)], done=_("Company admitted."))

    @task(_("Refuse"), when=_undecided, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: Company) -> HttpResponseBase:
        refuse = partial(operations.refuse, actor=actor, company=row)
        form = bound(request, ReasonForm)
        return self.step(request, row, refuse, form, blocks=[company_facts(row)], done=_("Application refused."))

    @task(_("Appoint an administrator"), when=_admitted)
    def appoint(self, request: HttpRequest, actor: Actor, row: Company) -> HttpResponseBase:
        appoint = partial(people.appoint_administrator, actor=actor, company=row)
        lead = _(
            "For a company whose administrator has gone. An administrator reads its sealed bids, so check the request "
            "with its legal representative. All its people, and its address for invoices, are told."
        )
        shown = [people_listing(request, row.users.all(), None)]
        return self.step(request, row, appoint, bound(request, AdministratorForm), lead=lead, blocks=shown)

    @task(_("Suspend the company"), when=_may_be_suspended, danger=True)
    def suspend(self, request: HttpRequest, actor: Actor, row: Company) -> HttpResponseBase:
        suspend = partial(companies.suspend, actor=actor, company=row)
        return self.step(request, row, suspend, bound(request, ReasonForm), lead=companies.SUSPENSION, done=_TOLD)

    @task(_("Lift the suspension"), when=lambda row: row.suspended_at is not None, primary=True)
    def lift(self, request: HttpRequest, actor: Actor, row: Company) -> HttpResponseBase:
        lift = partial(companies.lift_suspension, actor=actor, company=row)
        lead = _("It can bid again, and its sealed bids count in the clearings to come. It must send its RR bids anew.")
        return self.step(request, row, lift, bound(request, ReasonForm), lead=lead, done=_TOLD)

    @task(
        _("Revoke the admission"), when=lambda row: _admitted(row) and not companies.why_not_revocable(row), danger=True
    )
    def revoke(self, request: HttpRequest, actor: Actor, row: Company) -> HttpResponseBase:
        revoke = partial(companies.revoke_admission, actor=actor, company=row)
        lead = _(
            "For a company admitted in error. Its units are withdrawn, its supply points freed, and its tokens and "
            "invitations end. It can apply again."
        )
        return self.step(
            request, row, revoke, bound(request, ReasonForm), lead=lead, blocks=[company_facts(row)], done=_TOLD
        )


@admin.register(User, site=site)
class PersonAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 10
    lead = _("The operator's staff and the companies' people. Each company invites its own.")
    list_display = ["name", "email", "company", "role", "is_active"]
    list_filter = ["role", "is_active"]
    list_select_related = ["company"]
    search_fields = ["name", "email", "company__name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return queries.people()

    def title(self, row: User) -> str:
        return row.name

    def review(self, request: HttpRequest, actor: Actor, row: User) -> Sequence[Block]:
        facts = [
            (_("Email"), row.email),
            (_("Company"), self.link(row.company) if row.company else _("System Operator")),
            (_("Role"), row.get_role_display()),
            (_("Active"), row.is_active),
            (_("Second factor"), people.has_second_factor(row)),
            (_("Last sign-in"), row.account.last_login),
            (_("Also acts for"), dossier.other_companies(row)),
        ]
        return [Facts(facts)]

    @list_task(_("Invite operator staff"), primary=True)
    def invite(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return invitation_screen(request, actor, bound(request, InvitationForm, roles=STAFF_ROLES), self.trail())

    @task(_("Change role or access"))
    def access(self, request: HttpRequest, actor: Actor, row: User) -> HttpResponseBase:
        change = partial(staff.change_access, actor=actor, user=row)
        form = bound(request, AccessForm, user=row)
        return self.step(request, row, change, form, done=_("Access changed."))

    @task(_("Reset the second factor"), when=people.has_second_factor, danger=True)
    def reset_second_factor(self, request: HttpRequest, actor: Actor, row: User) -> HttpResponseBase:
        reset = partial(people.reset_second_factor, actor=actor, user=row)
        lead = _(
            "Make sure that it is this person who asks. Their authenticator and recovery codes stop working, and their "
            "sessions end. They then sign in with their password, and set up a new one."
        )
        return self.step(request, row, reset, bound(request, ReasonForm), lead=lead)
