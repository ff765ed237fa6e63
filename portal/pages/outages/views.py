from dataclasses import replace

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, one
from market.foundation.time import clock
from market.outages import checks, previews, queries
from market.outages.models import Plan, Unavailability
from portal.pages.outages import month, parts
from portal.web.blocks import Action, Block, Note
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
    lead = _("When a physical unit cannot give all its power: planned work, and what happens without warning.")
    title = _("Plans and unavailabilities")
    allowed = actions if actor.can(Permission.TRADE) else []
    if allowed and not queries.physical_units(actor).exists():
        blocks, allowed = [parts.no_unit(), *blocks], []
    if actor.can(Permission.OPERATE):
        allowed = [Action(_("Decide on plans"), reverse("admin:outages_plan_changelist"), primary=True)]
    return screen(request, title, blocks, lead=lead, actions=allowed, template="outages/calendar.html")


@page(Permission.VIEW)
def plan(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = one(queries.plans(actor), pk=pk)
    live, accepted = row.state in checks.LIVE_PLANS, row.state == Plan.State.ACCEPTED
    blocks: list[Block | None] = [
        Note(row.refusal_reason, "bad", _("Reason for refusal")) if row.refusal_reason else None,
        parts.facts(row),
        *_cost_to_come(row, live),
    ]
    if accepted:
        b19s = queries.unavailabilities(actor).filter(plan=row)
        empty = _("The plan counts whole until you declare a B19 in it. From then on, only its B19s count (OUT-2).")
        blocks.append(parts.listing(request, "declared", b19s, _("Unavailabilities"), empty))
    may = actor.can(Permission.TRADE) and live and row.end > clock.now()
    may_withdraw = may and not (accepted and row.start < clock.now())
    actions = [
        Action(_("Declare its B19"), reverse("outages:declare_b19", args=[pk]), True) if may and accepted else None,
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
    row = one(queries.unavailabilities(actor), pk=pk)
    live = row.state == Unavailability.State.DECLARED
    actions: list[Action | None] = []
    if actor.can(Permission.TRADE) and live and row.end > clock.now():
        stop = _("End it now") if row.start < clock.now() else _("Cancel the unavailability")
        actions = [
            Action(_("Change"), reverse("outages:change_unavailability", args=[pk])),
            Action(stop, reverse("outages:cancel_unavailability", args=[pk]), danger=True),
        ]
    actions.append(Action(_("Download as IEC 62325"), reverse("documents:outage_export", args=[pk])))
    return _detail(request, row, _("Unavailability"), [parts.facts(row), *_cost_to_come(row, live)], actions)


def _cost_to_come(row: parts.Outage, live: bool) -> list[Block]:
    if not live or row.start < clock.now():
        return []
    return parts.preview_blocks(replace(previews.weigh(row.physical_unit, row.terms, row), terms=None))


def _detail(
    request: HttpRequest, row: parts.Outage, kind: str, blocks: list[Block | None], actions: list[Action | None]
) -> HttpResponseBase:
    blocks = [*blocks, parts.versions(request, row)]
    return screen(request, f"{kind}: {row}", blocks, badge=parts.badge(row), actions=actions, trail=parts.trail())
