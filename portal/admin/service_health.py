"""Is the service well? The first screen of the operator's home."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import partial

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.auctions.models import Auction
from market.foundation.access import Actor, Permission
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import add_months
from portal.pages.live import control_room
from portal.web.blocks import Action, Answer, Block
from portal.web.listing import Column, Listing
from portal.web.values import Badge, Link, Month, Number, percent, sentence, whole_euros
from settlement.control_room import board
from settlement.runs import queries
from settlement.runs.holds import queries as holds
from settlement.runs.models import Pause, Run, Statement

MONTHS_BACK = 3


def blocks(request: HttpRequest, actor: Actor) -> list[Block | None]:
    return [_now(actor), _months(request, actor)]


def _now(actor: Actor) -> Answer | None:
    seen = board.summary(actor) if actor.can(Permission.DISPATCH) or actor.can(Permission.OVERSEE) else None
    if seen is None:
        return None
    (first, *others), tone = control_room.findings(seen)
    figures: list[tuple[object, object]] = [(_("Silent links"), Number(seen.silent_links))]
    details: list[object] = [" ".join(map(str, others))]
    if actor.can(Permission.OVERSEE):  # AUC-3: the budget is not a dispatcher's to see
        auction = Auction.objects.get(pk=seen.auction_id)
        spent = _spent(auction)
        clearing = auction.clearings.defer("outcomes").last()
        said = sentence(_("{name} has cost {spent} so far."), name=auction.name, spent=whole_euros(spent))
        if budget := clearing.budget if clearing else auction.budget:
            hours = auction.calendar.hours
            gone = percent(Decimal(sum(hour < clock.now() for hour in hours)) / len(hours))
            words = _("{cost} Its budget is {budget}, and {gone} of its service hours have passed.")
            said = sentence(words, cost=said, budget=whole_euros(budget), gone=gone)
            figures.append((_("Of the budget, settled"), percent(spent / budget)))
        details.append(said)
    return Answer(first, details, tone, [Action(_("Control room"), reverse("live:board"))], figures)


def _spent(auction: Auction) -> Decimal:
    """Each unit's latest published figures for each month of the delivery: a round's, or the daily entries."""
    rows = queries.standing().filter(
        state=Statement.State.SETTLED,
        unit__service=Service.SRAD,
        month__range=(auction.first_day.replace(day=1), auction.last_day),
    )
    figures = rows.values_list("unit", "month", "run__last_day", "calculation__total").order_by("-daily")
    furthest = sorted(figures, key=lambda row: row[2] or date.max)
    return sum({(unit, month): total for unit, month, _day, total in furthest}.values(), Decimal(0))


def _months(request: HttpRequest, actor: Actor) -> Listing | None:
    runs = queries.runs(actor).filter(month__gte=add_months(clock.today(), -MONTHS_BACK).replace(day=1))
    latest: dict[date, dict[str, Run]] = defaultdict(dict)
    for run in sorted(runs.exclude(state=Run.State.DISCARDED), key=lambda run: (not run.is_daily, run.pk)):
        latest[run.month][run.service] = run
    paused = {(pause.month, pause.service): pause for pause in reversed(holds.open_pauses(actor))}
    cells = {*paused, *((month, service) for month, own in latest.items() for service in own)}
    if not cells:
        return None

    def stage(service: str, month: date) -> object:
        run, pause = latest[month].get(service), paused.get((month, service))
        if run and pause:
            return sentence("{run} {pause}", run=_run(run), pause=_pause(pause))
        return _run(run) if run else pause and _pause(pause)

    services = [service for service in Service if any(service == own for _month, own in cells)]
    columns = [Column(_("Month"), Month), *(Column(one.label, partial(stage, one)) for one in services)]
    months = sorted({month for month, _service in cells}, reverse=True)
    return Listing(request, "months", months, columns, _("Where each month stands"))


def _run(run: Run) -> Link:
    words = run.stage if run.state == Run.State.PUBLISHED else f"{run.stage} · {run.get_state_display()}"
    return Link(words, reverse("admin:runs_run_change", args=[run.pk]))


def _pause(pause: Pause) -> Badge:
    words = _("Paused from: {round}").format(round=pause.get_round_display()) if pause.round else _("Paused")
    return Badge(words, "warning")
