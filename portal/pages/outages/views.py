from dataclasses import replace

from django.http import HttpRequest, HttpResponseBase
from django.middleware.csrf import get_token
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.time import clock
from market.outages import checks, previews, queries
from market.outages.models import Plan, Unavailability
from portal.pages.outages import month, parts
from portal.web.blocks import Action, Block, Fold, Note, Partial
from portal.web.screens import page, screen


@page(Permission.VIEW)
def calendar(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    no_plans = _("No plan has been filed. Plans for a month are filed before the 15th of the month before (OUT-1).")
    none_declared = _("No unavailability has been declared. A failure is declared as soon as it happens.")
    blocks: list[Block] = [
        month.grid(request, actor),
        parts.listing(request, "plans", queries.plans(actor), _("Maintenance plans"), no_plans),
        parts.listing(request, "declared", queries.unavailabilities(actor), _("Unavailabilities"), none_declared),
    ]
    actions = [
        Action(_("Declare an unavailability"), reverse("outages:new_unavailability"), primary=True),
        Action(_("File a maintenance plan"), reverse("outages:new_plan")),
        Action(_("Upload a spreadsheet"), reverse("outages:upload")),
    ]
    lead = _("File a plan for work in a later month. For anything sooner, declare an unavailability.")
    title = _("Plans and unavailabilities")
    allowed = actions if actor.can(Permission.TRADE) else []
    if allowed and not queries.physical_units(actor).exists():
        blocks, allowed = [parts.no_unit(), *blocks], []
    if actor.can(Permission.OPERATE):
        allowed = [Action(_("Decide on plans"), reverse("admin:outages_plan_changelist"), primary=True)]
    return screen(request, title, blocks, lead=lead, actions=allowed, template="outages/calendar.html")


@page(Permission.VIEW)
def plan(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.plans(actor), pk=pk)
    live, accepted = row.state in checks.LIVE_PLANS, row.state == Plan.State.ACCEPTED
    may = actor.can(Permission.TRADE) and live and row.end > clock.now()
    may_withdraw = may and not (accepted and row.start < clock.now())
    b19s, declare = queries.unavailabilities(actor).filter(plan=row), reverse("outages:declare_b19", args=[pk])
    confirmed = b19s.filter(state=Unavailability.State.DECLARED).exists()
    go_ahead = Partial("outages/go_ahead.html", {"address": declare, "csrf_token": get_token(request)})
    blocks: list[Block | None] = [
        go_ahead if may and accepted and not confirmed else None,
        Note(row.refusal_reason, "bad", _("Reason for refusal")) if row.refusal_reason else None,
        parts.listing(request, "declared", b19s, _("Work confirmed"), "") if b19s.exists() else None,
        *_cost_to_come(actor, row, live),
        parts.facts(row),
    ]
    actions = [
        Action(_("Confirm more of the work"), declare) if may and confirmed else None,
        Action(_("Change"), reverse("outages:change_plan", args=[pk])) if may else None,
        Action(_("Withdraw the plan"), reverse("outages:withdraw_plan", args=[pk]), danger=True)
        if may_withdraw
        else None,
    ]
    if actor.can(Permission.OPERATE) and row.state == Plan.State.FILED:
        actions = [Action(_("Review and decide"), reverse("admin:outages_plan_change", args=[pk]), primary=True)]
    return _detail(request, row, _("Maintenance plan"), blocks, actions)


@page(Permission.VIEW)
def unavailability(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.unavailabilities(actor), pk=pk)
    live = row.state == Unavailability.State.DECLARED
    actions: list[Action | None] = []
    if actor.can(Permission.TRADE) and live and row.end > clock.now():
        stop = _("End it now") if row.start < clock.now() else _("Cancel the unavailability")
        actions = [
            Action(_("Change"), reverse("outages:change_unavailability", args=[pk])),
            Action(stop, reverse("outages:cancel_unavailability", args=[pk]), danger=True),
        ]
    actions.append(Action(_("Download as IEC 62325"), reverse("documents:outage_export", args=[pk])))
    return _detail(request, row, _("Unavailability"), [parts.facts(row), *_cost_to_come(actor, row, live)], actions)


def _cost_to_come(actor: Actor, row: parts.Outage, live: bool) -> list[Block]:
    if not live or row.start < clock.now():
        return []
    return parts.preview_blocks(replace(previews.weigh(row.physical_unit, row.terms, row, actor), terms=None))


def _detail(
    request: HttpRequest, row: parts.Outage, kind: str, blocks: list[Block | None], actions: list[Action | None]
) -> HttpResponseBase:
    blocks = [*blocks, Fold([parts.versions(request, row)], _("History"))]
    return screen(request, f"{kind}: {row}", blocks, badge=parts.badge(row), actions=actions, trail=parts.trail())
