"""The operator's review of an auction. Unlike `parts`, it shows the confidential terms."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import accumulate

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.auctions import queries, results, verification
from market.auctions.models import Auction, Clearing
from market.auctions.operations import clearings
from market.auctions.rules.causes import Outcome
from market.auctions.rules.clearing import Result
from market.claims import queries as claims
from market.foundation.access import Actor
from market.foundation.errors import Problem
from market.foundation.numbers import plain
from market.foundation.text import show
from portal.pages.auctions import parts
from portal.pages.claims.parts import claim_listing
from portal.web.blocks import Block, Facts, Note, Problems
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.values import Digest, Link, Number, euros, megawatts


def review(request: HttpRequest, actor: Actor, auction: Auction) -> Iterator[Block | None]:
    yield parts.cancellation(auction)
    clearing = auction.clearings.last()
    yield missing_limits(clearing or auction) if auction.state != Auction.State.CANCELLED else None
    if clearing is None:
        if auction.state == Auction.State.CALLED and (missing := queries.why_unreadable(auction)):
            yield Note(missing, "bad")
        yield warnings(auction)
        yield _envelopes(request, actor, auction) if auction.called_at else None
    else:
        if difference := verification.correction(clearing):
            yield Note(difference, "warning")
        yield from _holds(auction, clearing)
        if filed := list(claims.about(clearings.CLAIM_KIND, auction.pk).select_related("company")):
            yield claim_listing(request, filed, _("Claims"), staff=True)
        yield from clearing_blocks(request, actor, clearing)
        yield _history(request, auction) if clearing.number > 1 else None
    yield from parts.amendments(auction)
    yield parts.call_facts(auction)
    if clearing is None:
        yield Facts(_limits(auction), _("Confidential limits (AUC-3)"))
    yield parts.timetable_facts(auction)
    yield from parts.calendar_blocks(request, auction)


def warnings(auction: Auction) -> Problems | None:
    found = [Problem(warning) for warning in queries.warnings(auction)]
    return Problems(found, _("This call departs from AUC-1"), "warning") if found else None


def missing_limits(terms: Auction | Clearing) -> Problems | None:
    found = [Problem(warning) for warning in queries.missing_limits(terms)]
    return Problems(found, _("A confidential limit is missing"), "warning") if found else None


def totals(clearing: Clearing) -> Block:
    return parts.total_figures(results.Totals(clearing.awarded_mw, clearing.price, clearing.hours))


def clearing_blocks(request: HttpRequest, actor: Actor, clearing: Clearing) -> Iterator[Block]:
    result, offers = results.stored(actor, clearing), list(results.offers_in(clearing.auction, []))
    terms = [
        (_("Published requirement"), megawatts(clearing.published_mw)),
        (_("Valid offers"), megawatts(clearing.valid_mw)),
        (_("Requirement applied (AUC-4)"), megawatts(clearing.requirement_mw)),
        *_limits(clearing),
    ]
    if cut := result.cut:
        terms.append((_("Block that sets the price"), f"{cut.bid.unit} · {cut.position}"))
    if clearing.excluded:
        terms.append(
            (_("Left out by the operator"), ", ".join(o.unit.code for o in offers if o.pk in clearing.excluded))
        )
    yield totals(clearing)
    yield Facts(terms, _("Terms of the clearing (confidential)"))
    yield _chart(clearing, result)
    yield _merit_order(request, clearing, result)
    companies = {offer.unit.code: offer.unit.company.name for offer in offers}
    columns = [
        Column(_("Unit"), lambda row: row[0]),
        Column(_("Company"), lambda row: companies[row[0]]),
        Column(_("Awarded power"), lambda row: megawatts(row[1])),
        Column(_("Total for the delivery"), lambda row: euros(results.pay(row[1], clearing.price, clearing.hours))),
    ]
    yield Listing(request, "awards", list(result.awards.items()), columns, _("Awards"), _("Nothing was awarded."))


def _limits(terms: Auction | Clearing) -> list[tuple[str, object]]:
    return [
        (_("Maximum price"), parts.price(terms.max_price)),
        (_("Budget"), euros(terms.budget)),
        (_("Margin"), f"± {show(Decimal(plain(terms.margin)))} %"),
    ]


def _holds(auction: Auction, clearing: Clearing) -> Iterator[Block]:
    if auction.state != Auction.State.PROVISIONAL:
        return
    if obstacles := clearings.why_not_final(auction, clearing):
        yield Problems([Problem(obstacle) for obstacle in obstacles], _("The result cannot be final yet"), "warning")
    for offer in results.offers_in(auction, clearing.excluded):
        if queries.why_not_eligible(auction, offer.unit) or (offer.unit.qualified_mw or 0) < offer.qualified_mw:
            lost = _("%(unit)s has lost qualified power since it bid. Consider clearing again without its offer.")
            yield Note(lost % {"unit": offer.unit.code}, "warning")


def _envelopes(request: HttpRequest, actor: Actor, auction: Auction) -> Listing:
    columns = [
        Column(_("Unit"), "unit"),
        Column(_("Company"), "company"),
        Column(_("Version"), "version"),
        Column(_("Time of receipt"), "received_at"),
        Column(_("Hash"), lambda row: Digest(row.digest)),
    ]
    if not auction.rule_set.offer_replaceable:
        columns.append(Column(_("Annulment requested"), "annulment_asked_at"))
    empty = _("No offer has arrived yet. You will see who has bid, but not what, until the close.")
    return Listing(request, "envelopes", queries.envelopes(actor, auction), columns, _("Sealed offers (AUC-3)"), empty)


def _chart(clearing: Clearing, result: Result) -> Chart:
    offered = parts.steps(line.block for line in result.lines if line.cause.outcome is not Outcome.REFUSED)
    lines = [Line(_("Valid offers"), offered, "step")]
    marks: list[tuple[Decimal, object]] = [(clearing.requirement_mw, _("Requirement"))]
    if clearing.price is not None:
        taken = parts.steps(replace(line.block, mw=line.awarded_mw) for line in result.lines)
        lines.append(Line(_("Blocks awarded"), taken, "step", "green"))
    if clearing.max_price is not None and offered:
        ceiling = [(Decimal(0), clearing.max_price), (offered[-1][0], clearing.max_price)]
        lines.append(Line(_("Maximum price"), ceiling, colour="red", dashed=True))
    shaded = [(Decimal(0), clearing.awarded_mw, _("Awarded power"))] if clearing.awarded_mw else []
    return Chart(_("Supply curve and cut"), lines, _("Running total (MW)"), "€/MW", shaded, marks)


def _merit_order(request: HttpRequest, clearing: Clearing, result: Result) -> Listing:
    rules = clearing.auction.rule_set
    rows = list(zip(result.lines, accumulate(line.awarded_mw for line in result.lines), strict=True))
    cut, marginal = result.cut, _("This block sets the price (AUC-7).")

    def reason(row: tuple) -> str:
        words = f"{str(row[0].cause.reason(rules)).removesuffix('.')} ({row[0].cause.rule})."
        return f"{words} {marginal}" if row[0] is cut else words

    columns = [
        Column(_("Unit"), lambda row: row[0].bid.unit),
        *parts.block_columns(lambda row: row[0].block),
        Column(_("Outcome"), lambda row: parts.outcome_badge(row[0].cause.outcome)),
        Column(_("Awarded power"), lambda row: megawatts(row[0].awarded_mw)),
        Column(_("Running total"), lambda row: megawatts(row[1])),
        Column(_("Reason"), reason),
    ]
    return Listing(request, "merit", rows, columns, _("Merit order"), _("No offer was sent."))


def _history(request: HttpRequest, auction: Auction) -> Listing:
    address = reverse("admin:auctions_auction_clearing", args=[auction.pk])
    columns = [
        Column(_("Clearing"), lambda row: Link(Number(row.number), f"{address}?number={row.number}")),
        Column(_("When"), "cleared_at"),
        Column(_("Total awarded"), lambda row: megawatts(row.awarded_mw)),
        Column(_("Marginal price"), lambda row: parts.price(row.price)),
        Column(_("Reason"), "reason"),
    ]
    return Listing(request, "clearings", list(auction.clearings.defer("outcomes")), columns, _("Clearings"))
