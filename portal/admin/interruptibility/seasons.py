from collections.abc import Iterable, Sequence
from dataclasses import fields
from decimal import Decimal
from functools import partial
from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext

from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from market.interruptibility import queries
from market.interruptibility.models import Season
from market.interruptibility.operations import auction, imports
from market.interruptibility.rules.auction import Outcome
from market.interruptibility.rules.calls import Call
from portal.admin.interruptibility import reports
from portal.admin.interruptibility.base import ServiceAdmin
from portal.admin.interruptibility.forms import CallForm
from portal.admin.review import list_task, task
from portal.admin.site import site
from portal.files.spreadsheets import source_of
from portal.pages.interruptibility import parts
from portal.pages.interruptibility.forms import SpreadsheetForm
from portal.pages.series.spreadsheets import spreadsheet_screen
from portal.web.asked import asked_row
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.navigation import Todo
from portal.web.screens import bound, screen
from portal.web.values import Link, euros
from settlement.interruptibility.queries import overtaken


def _unpublished(season: Season) -> bool:
    return season.state != Season.State.AWARDED


def _publishable(season: Season) -> bool:
    """While bids are open, only imported awards can be published."""
    return _unpublished(season) and (not season.takes_bids or season.providers.filter(awards__isnull=False).exists())


def _awarded(season: Season) -> bool:
    return season.state == Season.State.AWARDED


def _unused(season: Season) -> bool:
    return season.state == Season.State.CALLED and not season.providers.filter(state__in=queries.LIVE).exists()


@admin.register(Season, site=site)
class SeasonAdmin(ServiceAdmin):
    position = 10
    lead = _("Each delivery of interruptibility, with its descending auction, its awards and its reports.")
    empty = _("Call a season. If you do not buy this service, switch it off under Services.")
    list_display = ["name", "rules", "first_day", "last_day", "bids_until", "badge"]
    list_filter = ["state"]

    def review(self, request: HttpRequest, actor: Actor, row: Season) -> Sequence[Block | None]:
        facts = parts.season_facts(row)
        bidders = row.providers.filter(bids__isnull=False).distinct().count()
        facts.rows = [*facts.rows, (_("Budget (confidential)"), euros(row.budget)), (_("Bidders"), bidders)]
        columns = [
            Column(_("Product"), lambda block: f"{block.product} MW", "product"),
            Column(_("Block"), "number", "number"),
            Column(_("Winner"), "winner", "winner__unit__code"),
            Column(_("Price a year"), lambda block: parts.yearly_price(block.price), "price"),
            Column(_("Outcome"), lambda block: Outcome(block.outcome).label, "outcome"),
            Column(_("Rounds"), lambda block: Link(len(block.rounds), f"{self.url(row, 'rounds')}?block={block.pk}")),
        ]
        blocks = queries.blocks(actor, row)
        waiting = _("The blocks are auctioned when bids close. Awards made elsewhere can be imported.")
        return [
            facts,
            parts.awards_listing(request, queries.awards(actor, row), waiting),
            Listing(request, "blocks", blocks, columns, _("The auction, block by block")) if blocks.exists() else None,
        ]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for season in Season.objects.exclude(state=Season.State.AWARDED).filter(bids_until__lte=clock.now()):
            title = Text("Publish the awards of {season}", season=season)
            yield Todo(f"season-{season.pk}", title, self.url(season), season.delivery.span[0])
        for statement in overtaken():
            title = Text("Re-settle {statement}: facts known since have changed it", statement=statement)
            yield Todo(f"overtaken-{statement.pk}", title, reverse("admin:runs_run_change", args=[statement.run_id]))

    @list_task(_("Call a season"), primary=True)
    def call(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return self._call_form(request, actor, None)

    @task(_("Correct the call"), when=_unused)
    def correct(self, request: HttpRequest, actor: Actor, row: Season) -> HttpResponseBase:
        return self._call_form(request, actor, row)

    def _call_form(self, request: HttpRequest, actor: Actor, row: Season | None) -> HttpResponseBase:
        def save(**data: Any) -> Season:
            return auction.call_season(actor=actor, call=Call(**data), season=row)

        initial = {field.name: getattr(row, field.name) for field in fields(Call)} if row else {}
        lead = _("Participants see the call at once. It can be corrected until a supply point applies.")
        return self.step(request, row, save, bound(request, CallForm, initial=initial), lead=lead)

    @task(_("Publish the awards"), when=_publishable, primary=True)
    def publish(self, request: HttpRequest, actor: Actor, row: Season) -> HttpResponseBase:
        lead = _("Publish once the CNMC has confirmed the process. The awards then bind, and this cannot be undone.")
        publish = partial(auction.publish, actor=actor, season=row)
        blocks = [parts.awards_listing(request, queries.awards(actor, row), _("No block has been awarded."))]
        return self.step(request, row, publish, lead=lead, blocks=blocks, done=_("Awards published."))

    @task(_("Import awards"), when=_unpublished)
    def import_awards(self, request: HttpRequest, actor: Actor, row: Season) -> HttpResponseBase:
        def load(data: dict[str, Any]) -> str:
            for warning in imports.import_awards(actor=actor, season=row, source=source_of(data["file"])):
                messages.warning(request, str(warning))
            return self.url(row)

        advice = _("The file replaces the awards imported before. Each supply must be qualified and have signed.")
        return spreadsheet_screen(
            request,
            _("Import awards"),
            bound(request, SpreadsheetForm),
            load,
            blocks=[Note(advice, actions=[Action(_("Download the template"), self.url(row, "template"))])],
            button=_("Upload"),
            done=_("Awards imported."),
            cancel=self.url(row),
            trail=self.trail(row),
        )

    @task()
    def template(self, request: HttpRequest, actor: Actor, row: Season) -> HttpResponseBase:
        return download(f"{slugify(pgettext('interruptibility', 'Awards'))}.xlsx", imports.template(row))

    @task()
    def rounds(self, request: HttpRequest, actor: Actor, row: Season) -> HttpResponseBase:
        block = asked_row(request, "block", queries.blocks(actor, row), or_first=True)
        columns = [
            Column(_("Round"), lambda pair: pair[0]),
            Column(_("Price a year"), lambda pair: parts.yearly_price(Decimal(pair[1]["price"]))),
            Column(_("Tie-break"), lambda pair: pair[1]["tie_break"]),
            Column(_("Bidders left"), lambda pair: pair[1]["left"]),
            Column(_("Withdrew"), lambda pair: ", ".join(pair[1]["withdrew"])),
        ]
        result = [
            (_("Outcome"), Outcome(block.outcome).label),
            (_("Winner"), block.winner),
            (_("Price a year"), parts.yearly_price(block.price)),
        ]
        blocks = [Facts(result), Listing(request, "rounds", list(enumerate(block.rounds, 1)), columns, _("Rounds"))]
        title = Text("Block {number} of {mw} MW", number=block.number, mw=block.product)
        lead = _("The price falls by 1,000 €/MW a round, and by 100 in a tie-break (INT-1).")
        return screen(request, title, blocks, lead=lead, trail=self.trail(row))

    @task(_("Reports for the ministry"), when=_awarded, primary=True, permission=Permission.OVERSEE)
    def reports(self, request: HttpRequest, actor: Actor, row: Season) -> HttpResponseBase:
        return reports.page(request, actor, row, self.trail(row))

    @task(_("Fixed cost by BRP"), when=_awarded, permission=Permission.OVERSEE)
    def allocation(self, request: HttpRequest, actor: Actor, row: Season) -> HttpResponseBase:
        return reports.allocation_page(request, actor, row, self.trail(row))
