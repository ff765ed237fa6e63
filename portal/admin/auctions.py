from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.auctions import confidential_exports, queries
from market.auctions.models import Auction
from market.auctions.operations import calls, clearings, offers
from market.auctions.rules import timetable
from market.foundation.access import Actor, Permission
from market.foundation.errors import NotFound, Refused
from market.foundation.queries import working_days
from market.foundation.text import Text, joined
from market.foundation.time import clock
from portal.admin.adoption_parts import awards_listing
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.auctions import call_forms as forms
from portal.pages.auctions import decisions, merit, parts
from portal.web.blocks import Block, Note
from portal.web.downloads import download
from portal.web.forms import ReasonForm
from portal.web.navigation import Section, Todo
from portal.web.screens import bound, screen
from portal.web.values import megawatts

State = Auction.State


def _in(*states: str) -> Callable[[Auction], bool]:
    return lambda auction: auction.state in states


def _is_adjustable(auction: Auction) -> bool:
    return auction.state == State.DRAFT or auction.takes_offers


def _is_due(auction: Auction) -> bool:
    return auction.state == State.CALLED and clock.now() >= auction.clears_at


def _is_cleared(auction: Auction) -> bool:
    return auction.clearings.exists()


@admin.register(Auction, site=site)
class AuctionAdmin(ReviewAdmin):
    section, position = Section.MARKET, 40
    lead = _("Draft and publish a call, then review its clearing and make the result final.")
    empty = _("There is no auction yet. Draft the first call.")
    list_display = ["name", "first_day", "last_day", "auction_day", "requirement", "rules", "badge"]
    list_filter = ["state"]
    search_fields = ["name"]

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Auction) -> object:
        return parts.auction_badge(row)

    @admin.display(description=_("Requirement"), ordering="requirement_mw")
    def requirement(self, row: Auction) -> object:
        return megawatts(row.requirement_mw)

    def review(self, request: HttpRequest, actor: Actor, row: Auction) -> Sequence[Block | None]:
        if row.settled_from:
            note = Note(_("This auction was held in another system. Its awards were imported."))
            awards = awards_listing(request, row)
            return [parts.cancellation(row), note, awards, *parts.calendar_blocks(request, row)]
        return list(merit.review(request, actor, row))

    def todos(self, actor: Actor) -> Iterable[Todo]:
        return decisions.todos(actor)

    @list_task(_("New call"), primary=True)
    def new(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return self._call(request, None, partial(calls.draft_call, actor=actor))

    @task(_("Publish the call"), when=_in(State.DRAFT), primary=True)
    def publish(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        if missing := queries.missing_limits(row):
            raise Refused(*missing, Text("Edit the call, and give both before you publish it."))
        publish = partial(calls.publish_call, actor=actor, auction=row)
        blocks = [merit.warnings(row), parts.call_facts(row), parts.timetable_facts(row)]
        lead = _(
            "It becomes public and the providers are told. Until offers open, you can still amend it, with notice."
        )
        return self.step(request, row, publish, blocks=blocks, lead=lead, done=_("Call published."))

    @task(_("Edit the call"), when=_in(State.DRAFT))
    def revise(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        return self._call(request, row, partial(calls.revise_call, actor=actor, auction=row))

    @task(_("Amend the call"), when=lambda row: row.is_amendable)
    def amend(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        def save(reason: str, **terms: Any) -> None:
            calls.amend_call(actor=actor, auction=row, call=form.call(), reason=reason)

        form = bound(request, forms.AmendmentForm, auction=row)
        lead = _(
            "The providers are told what changes, and why. Another auction day or rule set brings a new timetable."
        )
        options = {"lead": lead, "button": _("Publish the amendment"), "template": "auctions/call.html"}
        return self.step(request, row, save, form, done=_("Call amended."), **options)

    @task(_("Copy as a new draft"))
    def copy(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        form = bound(request, forms.CopyForm, auction=row)
        return self._call(request, row, partial(calls.draft_call, actor=actor), form, [Note(joined(form.advice))])

    @task(_("Change the timetable"), when=_is_adjustable)
    def timetable(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        def save(**times: Any) -> None:
            calls.set_timetable(actor=actor, auction=row, times=timetable.Timetable(**times))

        proposal = timetable.proposed(row.rule_set, row.auction_day, working_days())
        form = bound(request, forms.TimetableForm, auction=row, proposal=proposal)
        lead = _("You may depart from the rules' times; the auction's page will warn of it.")
        return self.step(request, row, save, form, lead=lead, button=_("Save"))

    @task(_("Set the limits"), when=_in(State.CALLED))
    def limits(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        form = bound(request, forms.LimitsForm, initial=forms.terms_of(row))
        save, lead = partial(calls.set_limits, actor=actor, auction=row), _("Participants never see these (AUC-3).")
        return self.step(request, row, save, form, lead=lead, button=_("Save"))

    @task(_("Annul an offer"), when=lambda row: row.is_open and queries.annulments_asked(row).exists())
    def annul(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        asked = [offer for offer in queries.envelopes(actor, row) if offer.annulment_asked_at]
        annul = partial(offers.annul_offer, actor=actor, auction=row)
        form, lead = bound(request, forms.AnnulForm, asked=asked), _("These bidders ask to send another offer (AUC-2).")
        return self.step(request, row, annul, form, lead=lead, done=_("Offer annulled."))

    @task(_("Clear now"), when=_is_due, primary=True)
    def clear(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        lead = _("A worker does this by itself. Do it here only if none has.")
        clear = partial(clearings.clear_if_due, actor=actor, auction=row)
        return self.step(request, row, clear, lead=lead, done=_("Auction cleared."))

    @task(_("Make the result final"), when=_in(State.PROVISIONAL), primary=True)
    def finalise(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        clearing = row.clearings.latest("number")
        obstacles = [] if request.method == "POST" else clearings.why_not_final(row, clearing)  # a refusal says them
        return self.step(
            request,
            row,
            partial(clearings.finalise, actor=actor, auction=row),
            bound(request, forms.ReviewedForm, initial={"number": clearing.number}),
            blocks=[
                *(Note(why, "warning") for why in obstacles),
                merit.missing_limits(clearing),
                merit.totals(clearing),
            ],
            lead=_("The awards become firm, and the total and the price public. This cannot be undone."),
            done=_("The result is final."),
        )

    @task(_("Clear again"), when=_in(State.PROVISIONAL))
    def clear_again(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        initial = {**forms.terms_of(row), "excluded": row.clearings.latest("number").excluded}
        form = bound(request, forms.ClearAgainForm, offers=queries.envelopes(actor, row), initial=initial)
        lead = _("Correct what was wrong. The earlier result is kept, bidders are told, and claims open again (AUC-8).")
        again = partial(clearings.clear_again, actor=actor, auction=row)
        return self.step(request, row, again, form, lead=lead, done=_("Auction cleared again."))

    @task(when=_is_cleared, permission=Permission.OVERSEE)
    def clearing(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        clearing = next((c for c in row.clearings.all() if str(c.number) == request.GET.get("number", "1")), None)
        if clearing is None:
            raise NotFound
        title = _("Clearing %(number)s") % {"number": clearing.number}
        blocks = list(merit.clearing_blocks(request, actor, clearing))
        return screen(request, title, blocks, lead=clearing.reason, trail=self.trail(row))

    @task(_("Copy for the CNMC"), when=_is_cleared, permission=Permission.OVERSEE)
    def regulator_copy(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        return download(
            f"srad-{row.first_day}-cnmc-{row.state}.xlsx", confidential_exports.regulator_workbook(actor, row)
        )

    @task(_("Audit bundle"), when=_is_cleared, permission=Permission.OVERSEE)
    def bundle(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        return download(f"srad-{row.first_day}-{row.state}.zip", confidential_exports.audit_bundle(actor, row))

    @task(_("Discard the draft"), when=_in(State.DRAFT), danger=True)
    def discard(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        def discard() -> str:
            calls.discard_draft(actor=actor, auction=row)
            return self.url()

        return self.step(request, row, discard, lead=_("The draft is deleted. No provider has seen it."))

    @task(_("Cancel the auction"), when=_in(State.CALLED, State.PROVISIONAL), danger=True)
    def cancel(self, request: HttpRequest, actor: Actor, row: Auction) -> HttpResponseBase:
        cancel = partial(calls.cancel_auction, actor=actor, auction=row)
        lead = _("Nothing will be awarded, and the reason will be public. This cannot be undone.")
        return self.step(request, row, cancel, bound(request, ReasonForm), lead=lead)

    def _call(
        self, request: HttpRequest, row: Auction | None, save: Any, form: Any = None, blocks: Sequence[Block] = ()
    ) -> HttpResponseBase:
        form = form or bound(request, forms.CallForm, auction=row)
        return self.step(
            request,
            row,
            lambda **data: save(call=form.call()),
            form,
            button=_("Save the draft"),
            lead=_("Next you will see the hours counted and the timetable proposed. Nothing is public yet."),
            blocks=blocks,
            template="auctions/call.html",
        )
