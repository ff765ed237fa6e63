from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor, Permission
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time import clock
from market.interruptibility import queries
from market.interruptibility.models import GridRequest, Order, Provider, Season
from market.interruptibility.operations import orders, requests
from market.interruptibility.rules.orders import hour_limits, hours_of, rotation
from market.interruptibility.rules.terms import month_of
from portal.admin.interruptibility import forms
from portal.admin.interruptibility.base import ServiceAdmin
from portal.admin.review import list_task, task
from portal.admin.site import site
from portal.pages.interruptibility import executions
from portal.pages.interruptibility.forms import OPTIONS
from portal.web.blocks import Block, Facts, Figures, Note
from portal.web.forms import ReasonForm
from portal.web.listing import Column, Listing
from portal.web.navigation import Todo
from portal.web.screens import bound, screen
from portal.web.values import Number, megawatts


def _standing() -> dict[Provider, dict[int, int]]:
    """Of the season in delivery, or else of the next."""
    season = Season.objects.filter(state=Season.State.AWARDED, last_day__gte=clock.today()).last()
    return queries.callable_mw(season) if season else {}


def _rotation_listing(request: HttpRequest, standing: dict[Provider, dict[int, int]]) -> Listing:
    spans, month = queries.counted_spans(provider.unit_id for provider in standing), month_of(clock.now())
    by_turn = {queries.candidate(p, products, spans[p.unit_id]): p for p, products in standing.items()}

    def used(provider: Provider, yearly: bool) -> Text:
        own = (
            s
            for s in spans[provider.unit_id]
            if (month_of(s[0]).year == month.year if yearly else month_of(s[0]) == month)
        )
        most = hour_limits(standing[provider])[0 if yearly else 1]
        return Text("{used} of {most} h", used=Decimal(plain(hours_of(own))), most=most)

    columns = [
        Column(_("Supply"), lambda turn: str(by_turn[turn])),
        Column(_("Province"), lambda turn: by_turn[turn].zone),
        Column(_("Awarded"), lambda turn: megawatts(turn.mw)),
        Column(_("Last called"), "last_called"),
        Column(_("This month"), lambda turn: used(by_turn[turn], False)),
        Column(_("This year"), lambda turn: used(by_turn[turn], True)),
    ]
    queue = rotation(by_turn, Decimal("Infinity"))
    return Listing(
        request, "rotation", queue, columns, _("Order of rotation"), _("No supply holds an award at present.")
    )


def _preview(plan: orders.Proposal, needed_mw: Decimal | None) -> list[Block | None]:
    figures = [(_("Power reached"), megawatts(Decimal(plan.mw))), (_("Start"), plan.span[0]), (_("End"), plan.span[1])]
    called = [
        (one, Text("{mw} MW, down to {pmax} MW. {zone}", mw=mw, pmax=Decimal(plain(one.pmax_mw)), zone=one.zone))
        for one, mw in plan.called.items()
    ]
    excess = Text(
        "You asked for {needed} MW, and this calls {mw} MW: a supply always comes down whole.",
        needed=Decimal(plain(needed_mw or Decimal(0))),
        mw=plan.mw,
    )
    return [
        Note(_("Nothing has been sent yet.")),
        Note(excess, "warning") if needed_mw and plan.mw > needed_mw else None,
        Figures(figures),
        Facts(called, _("Supplies to call")),
    ]


@admin.register(Order, site=site)
class OrderAdmin(ServiceAdmin):
    position, permission = 30, Permission.DISPATCH
    lead = _("Orders to come down to Pmax: for the system's security, to save on balancing, or as a test (INT-4).")
    empty = _("No reduction has been ordered.")
    list_display = ["start", "end", "option", "criterion", "season", "badge"]
    list_filter = ["criterion", "season"]
    list_select_related = ["season"]

    @admin.display(description=_("status"))
    def badge(self, row: Order) -> object:
        return executions.order_badge(row)

    def title(self, row: Order) -> str:
        return str(Text("Reduction of {start}, option {option}", start=row.start, option=row.option))

    def review(self, request: HttpRequest, actor: Actor, row: Order) -> Sequence[Block | None]:
        labels = {name: field.label for name, field in forms.EconomicForm.base_fields.items()}
        labels["pay"] = _("The providers' pay (€)")
        figures = [(labels[name], Number(Decimal(value))) for name, value in (row.forecast or {}).items()]
        return [
            Facts([*executions.order_rows(row), (_("Reason"), row.reason)]),
            Facts(figures, _("The economic test")) if figures else None,
            executions.listing(request, queries.executions(actor).filter(order=row), _("Supplies called")),
        ]

    @list_task(_("Give an order"), primary=True)
    def give(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        standing = _standing()
        form = bound(request, forms.OrderForm, supplies=list(standing))
        return self._order_form(request, actor, form, dict, standing)

    @list_task(_("Economic activation"))
    def economic(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        form = bound(request, forms.EconomicForm)
        return self._order_form(request, actor, form, forms.EconomicForm.arguments, _standing())

    def _order_form(self, request: HttpRequest, actor: Actor, form: Any, arguments: Any, standing: Any) -> Any:
        """It is sent only when confirmed as it was last shown."""

        def give(reason: str, seen: str, **data: Any) -> Order | HttpResponseBase:
            asked = arguments(data)
            plan = orders.propose(actor=actor, **asked)
            shown = f"{asked['start']} {plan.outline}"
            if seen == shown:
                return orders.give_order(actor=actor, reason=reason, expected=plan.outline, **asked)
            form.data = form.data.copy()
            form.data["seen"] = shown
            confirm = {"form": form, "button": _("Confirm and send the order"), "cancel": self.url(), "danger": True}
            return screen(
                request,
                _("Check the order"),
                _preview(plan, asked.get("mw")),
                lead=_("The providers are alerted at once. Tell the ministry of the order within two hours."),
                trail=self.trail(),
                template="form_screen.html",
                context=confirm,
            )

        blocks, button = [_rotation_listing(request, standing)], _("See who would be called")
        return self.step(request, None, give, form, blocks=blocks, button=button, done=_("Order sent."))

    @list_task()
    def requests(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return redirect("admin:interruptibility_gridrequest_changelist")

    @task(_("Cancel the order"), when=lambda row: row.is_live, danger=True)
    def cancel(self, request: HttpRequest, actor: Actor, row: Order) -> HttpResponseBase:
        lead = _("Cancelled before its notice begins, it does not count towards the providers' hours. Later, it does.")
        cancel, form = partial(orders.cancel_order, actor=actor, order=row), bound(request, ReasonForm)
        return self.step(request, row, cancel, form, lead=lead)


def _waiting(request: GridRequest) -> bool:
    return request.state == GridRequest.State.WAITING


@admin.register(GridRequest, site=site)
class GridRequestAdmin(ServiceAdmin):
    position, permission = 35, Permission.DISPATCH
    lead = _("Answer each one at least half an hour before its notice begins (INT-4).")
    empty = _("No distributor has asked for a reduction.")
    list_display = ["start", "distributor", "option", "power", "answer_by", "badge"]
    list_filter = ["state"]
    search_fields = ["distributor__name", "reason"]
    list_select_related = ["distributor"]

    @admin.display(description=GridRequest._meta.get_field("mw").verbose_name, ordering="mw")
    def power(self, row: GridRequest) -> object:
        return Number(row.mw.normalize())

    def review(self, request: HttpRequest, actor: Actor, row: GridRequest) -> Sequence[Block]:
        facts = [
            (_("Start"), row.start),
            (_("Minutes"), row.minutes),
            (_("Option"), dict(OPTIONS).get(row.option, row.option)),
            (_("MW needed"), megawatts(row.mw)),
            (_("Reason"), row.reason),
            (_("Answer by"), row.answer_by),
            (_("Answered"), row.answered_at),
            (_("Supplies called, or reason"), row.answer),
            (_("Reduction order"), row.order and self.link(row.order)),
        ]
        return [Facts([fact for fact in facts if fact[1]])]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for row in queries.grid_requests(actor).filter(state=GridRequest.State.WAITING):
            title = Text("Answer the request for a reduction of {company}", company=row.distributor)
            yield Todo(f"grid-request-{row.pk}", title, self.url(row), row.answer_by, urgent=True)

    @task(_("Approve and give the order"), when=_waiting, primary=True)
    def approve(self, request: HttpRequest, actor: Actor, row: GridRequest) -> HttpResponseBase:
        form = bound(request, forms.ApprovalForm, supplies=requests.on_its_grid(row), initial={"option": row.option})
        on_its_grid = {one: mw for one, mw in _standing().items() if one.distributor_id == row.distributor_id}
        approve = partial(requests.approve, actor=actor, request=row)
        blocks = [*self.review(request, actor, row), _rotation_listing(request, on_its_grid)]
        return self.step(request, row, approve, form, blocks=blocks, done=_("Order sent."))

    @task(_("Refuse"), when=_waiting, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: GridRequest) -> HttpResponseBase:
        lead = _("Then contact the distributor to look for another solution.")
        refuse = partial(requests.refuse_request, actor=actor, request=row)
        return self.step(request, row, refuse, bound(request, ReasonForm), lead=lead)
