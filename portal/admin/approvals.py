"""Four eyes: the acts that wait for a second person, and the setting."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from django import forms
from django.contrib import admin, messages
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.activations.models import Activation
from market.approvals import acts, operations, queries
from market.approvals.models import Approval
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.participants import notices
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.web.blocks import Block, Facts, Figures, Note
from portal.web.forms import LongTextField, ReasonForm
from portal.web.listing import Column, Listing
from portal.web.navigation import Section, Todo
from portal.web.screens import actor_of, bound
from portal.web.values import Link, Tone, euros, state_badge

_TONES: dict[str, Tone] = {"waiting": "warning", "done": "good", "refused": "bad"}


class SwitchOffForm(forms.Form):
    reason = LongTextField(label=_("Reason"), help_text=_("All the operator's staff will read this."))


def _waiting(row: Approval) -> bool:
    return row.is_waiting


@admin.register(Approval, site=site)
class ApprovalAdmin(ReviewAdmin):
    section, position, permission = Section.MONEY, 5, Permission.BILL
    empty = _("Nothing has needed a second person yet.")
    list_display = ["what", "amount", "asked_by", "asked_at", "badge", "decided_by"]
    list_filter = ["state"]

    @property
    def lead(self) -> object:  # type: ignore[override]
        if queries.is_on():
            return _("Four eyes are on: an act that moves money is done only once a second person approves it.")
        return _("Four eyes are off: one person alone can move money.")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Approval]:
        return queries.approvals(actor_of(request))

    @admin.display(description=_("act"))
    def what(self, row: Approval) -> str:
        return str(row.title)

    @admin.display(description=_("Amount"))
    def amount(self, row: Approval) -> object:
        return euros(row.effect.euros)

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Approval) -> object:
        return state_badge(row, _TONES)

    def review(self, request: HttpRequest, actor: Actor, row: Approval) -> Sequence[Block | None]:
        facts: list[tuple[object, object]] = [(_("requested by"), row.asked_by), (_("date of request"), row.asked_at)]
        named, made = acts.rows_named(row.arguments), queries.made_by(row)
        facts += [(_("What it concerns"), link) for link in self._links(actor, named)]
        facts += [(_("Result"), link) for link in self._links(actor, [] if made in named else [made])]
        if row.decided_at:
            facts += [(_("decided by"), row.decided_by), (_("decided"), row.decided_at)]
        return [_standing(row), *_effect(request, row), Facts(facts)]

    def _links(self, actor: Actor, rows: Iterable[Model | None]) -> Iterator[Link]:
        """To the pages of these records, so that the approver can check them. An activation is on its order's."""
        for named in dict.fromkeys(row.dispatch if isinstance(row, Activation) else row for row in rows):
            if named and self.admin_site.is_registered(type(named)):
                other = self.admin_site.get_model_admin(type(named))
                if isinstance(other, ReviewAdmin) and other.opens_to(actor):
                    yield self.link(named)

    def offers(self, actor: Actor, row: Approval | None, name: str) -> bool:
        if row is None:
            return True
        return actor.user_id == row.asked_by_id if name == "withdraw" else queries.may_decide(actor, row)

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for row in queries.approvals(actor).filter(state=Approval.State.WAITING).order_by("pk"):
            if queries.may_decide(actor, row):
                title = Text("{who} asks you to approve: {act}", who=row.asked_by.name, act=row.title)
                yield Todo(f"approval-{row.pk}", title, self.url(row), detail=row.effect.summary, urgent=True)

    @list_task(_("Switch four eyes on or off"), permission=Permission.OPERATE)
    def switch(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        on = queries.is_on()
        columns = [Column(_("act"), str, sorts=False)]
        covered = Listing(request, "acts", acts.titles(), columns, _("What needs a second person"))
        return self.ask(
            request,
            None,
            _("Switch four eyes off") if on else _("Switch four eyes on"),
            partial(operations.switch, actor=actor, on=not on),
            bound(request, SwitchOffForm) if on else None,
            lead=_("Giving, withdrawing or ending an activation order never waits for anyone."),
            blocks=[covered],
            danger=on,
        )

    @task(_("Approve"), when=_waiting, primary=True)
    def approve(self, request: HttpRequest, actor: Actor, row: Approval) -> HttpResponseBase:
        def approve() -> None:
            if operations.approve(actor=actor, approval=row):
                messages.success(request, str(_("Approved and done.")))

        lead = _("It is done as soon as you confirm, and only if it still does exactly this.")
        own = actor.user_id == row.asked_by_id and request.method != "POST"  # a refusal says it
        warning = Note(Text("You asked for this, so someone else must decide on it."), "warning") if own else None
        return self.step(request, row, approve, lead=lead, blocks=[warning, *_effect(request, row)], done="")

    @task(_("Refuse"), when=_waiting, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: Approval) -> HttpResponseBase:
        refuse, form = partial(operations.refuse, actor=actor, approval=row), bound(request, ReasonForm)
        return self.step(request, row, refuse, form, blocks=_effect(request, row))

    @task(_("Withdraw the request"), when=_waiting)
    def withdraw(self, request: HttpRequest, actor: Actor, row: Approval) -> HttpResponseBase:
        withdraw = partial(operations.withdraw, actor=actor, approval=row)
        return self.step(request, row, withdraw, blocks=_effect(request, row))


def _standing(row: Approval) -> Note | None:
    if row.reason:
        return Note(row.reason, "warning", _("Nothing was done"))
    if row.is_waiting and set(notices.people(None, Permission(row.permission))) <= {row.asked_by}:
        alone = _("Nobody else on the staff may approve this. On the server, “demanda add_operator” invites someone.")
        return Note(alone, "warning")
    return None


def _effect(request: HttpRequest, row: Approval) -> list[Block | None]:
    effect = row.effect
    columns = [Column(_("Details"), "words"), Column(_("Amount"), lambda line: euros(line.euros))]
    return [
        Note(effect.summary, title=_("What it does")),
        None if effect.euros is None else Figures([(_("Total"), euros(effect.euros))]),
        Listing(request, "effect", effect.lines, columns, per_page=100) if effect.lines else None,
    ]
