"""What a provider must cover, and what it has lodged (INT-5)."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.errors import NotFound
from market.foundation.text import Text
from market.foundation.time import clock
from market.interruptibility.models import Provider
from market.interruptibility.queries import providers
from portal.pages.interruptibility.forms import ConsentForm, GuaranteeForm
from portal.pages.interruptibility.parts import ask, state_badge, url
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.listing import Column, Listing
from portal.web.screens import Trail, bound, page, screen, step_screen
from portal.web.values import Link, Month, euros
from settlement.guarantees import operations, queries, rules
from settlement.guarantees.models import Guarantee, Movement


def position_rows(position: queries.Position | None) -> list[tuple[object, object]]:
    if position is None or not position.requirement.amount:
        return [(_("Amount required"), _("No guarantee is required at present."))]
    requirement = position.requirement
    return [
        (_("After the close of"), Month(requirement.month)),
        (_("Grounds"), " ".join(str(rules.Ground(letter).label) for letter in requirement.grounds)),
        (_("The season's pay so far"), euros(requirement.invoiced)),
        (_("Amount required"), euros(requirement.amount)),
        (_("Covered"), euros(position.cover)),
        (_("Short by"), euros(position.shortfall)),
        *([(_("Lodge by"), position.due_at)] if position.shortfall else []),
    ]


def movements_listing(request: HttpRequest, guarantees: Any) -> Listing | None:
    rows = list(Movement.objects.filter(guarantee__in=guarantees).select_related("guarantee__provider__unit"))
    columns = [
        Column(_("When"), "at"),
        Column(_("Guarantee"), lambda row: str(row.guarantee)),
        Column(_("Type"), "get_kind_display"),
        Column(_("Amount"), lambda row: euros(row.amount)),
        Column(_("Value date, at the latest"), "value_by"),
        Column(_("Reason"), "reason"),
    ]
    return Listing(request, "movements", rows, columns, _("Executions and releases")) if rows else None


def _lodging(kind: str) -> str:
    return {
        Guarantee.Kind.BANK.value: _("Lodge a bank guarantee"),
        Guarantee.Kind.CASH.value: _("Lodge cash"),
        Guarantee.Kind.ASSIGNMENT.value: _("Ask for an assignment of receipts"),
    }[kind]


def _position_blocks(actor: Actor, provider: Provider, position: queries.Position | None) -> Iterator[Block]:
    in_time = clock.today() <= rules.last_day_to_opt(provider.season.delivery)
    kinds = [kind for kind in Guarantee.Kind.values if in_time or kind != Guarantee.Kind.ASSIGNMENT]
    actions = [Action(_lodging(kind), f"{url('lodge', provider.pk)}?kind={kind}") for kind in kinds]
    rows = [(_("Season"), provider.season), *position_rows(position)]
    if debt := queries.debt(provider):
        rows.append((_("Owed by the company, with VAT"), euros(debt)))
    if hasattr(provider, "season_only"):
        rows.append((_("Consumption counted"), _("This season's months alone")))
    elif in_time:
        actions.append(Action(_("Count this season alone"), url("season_only", provider.pk)))
    if position and position.shortfall:
        yield Note(
            Text("Lodge {amount} € more of guarantee for {supply}", amount=position.shortfall, supply=provider),
            "warning",
        )
    yield Facts(rows, str(provider), actions if actor.can(Permission.FINANCE) else ())


def _listing(request: HttpRequest, name: str, rows: Any, title: object, last: Callable[[Any], object]) -> Listing:
    columns = [
        Column(_("Guarantee"), str),
        Column(_("Amount"), lambda row: euros(row.amount)),
        Column(_("Remaining"), lambda row: euros(row.remaining)),
        Column(_("Valid until"), lambda row: min(filter(None, (row.replace_by, row.expires_on)), default=None)),
        Column(_("Status"), state_badge),
        Column(_("Decision"), last),
    ]
    return Listing(request, name, rows, columns, title, _("You have lodged no guarantee."))


@page(Permission.VIEW)
def overview(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    awarded = providers(actor).filter(awards__isnull=False, season__state="awarded").distinct()
    own = list(awarded.select_related("season_only"))
    positions = {position.requirement.provider_id: position for position in queries.positions(own)}
    blocked = actor.company_id and queries.block_reason(actor.company_id)

    def answer(row: Guarantee) -> object:
        waiting = row.state == Guarantee.State.PROPOSED and actor.can(Permission.FINANCE)
        return Link(_("Give your answer"), url("assignment", row.pk)) if waiting else row.decision

    lodged, assigned = queries.guarantees(actor), list(queries.assignments(actor))
    blocks: list[Block | None] = [
        Note(blocked, "bad") if blocked else None,
        None if own else Note(_("Guarantees are asked only of supplies that hold an interruptibility award.")),
        *(block for provider in own for block in _position_blocks(actor, provider, positions.get(provider.pk))),
        _listing(request, "lodged", lodged, _("Guarantees lodged"), lambda row: row.decision)
        if own or lodged
        else None,
        _listing(request, "assigned", assigned, _("Your receipts, assigned to others"), answer) if assigned else None,
        movements_listing(request, lodged),
    ]
    lead = _("What each close requires you to cover, within 10 working days, and what you have lodged (INT-5).")
    return screen(request, _("Guarantees"), blocks, lead=lead)


def _trail() -> Trail:
    return [(_("Guarantees"), url("guarantees"))]


@page(Permission.FINANCE)
def lodge(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider, kind = get_or_not_found(providers(actor), pk=pk), request.GET.get("kind", Guarantee.Kind.BANK)
    if kind not in Guarantee.Kind.values:
        raise NotFound
    position = queries.position(provider)
    shortfall = position.shortfall if position and position.shortfall else None
    initial = {"amount": shortfall, "expires_on": rules.valid_until(provider.season.delivery)}
    return step_screen(
        request,
        _lodging(kind),
        partial(operations.lodge, actor=actor, provider=provider, kind=kind),
        bound(request, GuaranteeForm, kind=kind, initial=initial),
        button=_("Lodge the guarantee"),
        lead=Text("For {supply}. It counts once the operator has checked and accepted it.", supply=provider),
        blocks=[Facts(position_rows(position))],
        done=_("Guarantee lodged. Its status is in the table below."),
        trail=_trail(),
    )


@page(Permission.FINANCE)
def season_only(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    choose = partial(operations.count_season_only, actor=actor, provider=get_or_not_found(providers(actor), pk=pk))
    lead = _("Your consumption will be judged on this season's months, not the last twelve. This holds all season.")
    return ask(request, _("Count this season alone"), choose, url("guarantees"), lead=lead, trail=_trail())


@page(Permission.FINANCE)
def assignment(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    guarantee = get_or_not_found(queries.assignments(actor), pk=pk)
    lead = Text(
        "{company} asks you to pledge {amount} € of the pay of {supply} against its debts. This cannot be undone.",
        company=guarantee.provider.unit.company,
        amount=guarantee.amount,
        supply=guarantee.assignor,
    )
    answer, form = partial(operations.answer_assignment, actor=actor, guarantee=guarantee), bound(request, ConsentForm)
    title = _("Assignment of receipts")
    return step_screen(
        request, title, answer, form, button=_("Send my answer"), lead=lead, done=_("Answer sent."), trail=_trail()
    )
