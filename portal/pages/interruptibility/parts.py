"""Blocks that the provider's pages and the operator's screens share."""

from collections.abc import Callable
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from market.foundation.access import Actor, Permission
from market.foundation.text import Text, show_number
from market.interruptibility import queries
from market.interruptibility.models import Bid, Provider, Season
from market.interruptibility.rules.terms import SMALL, monthly_pay
from portal.web import values
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.listing import Column, Listing
from portal.web.screens import Trail, step_screen
from portal.web.values import Badge, Code, Link, Number, Tone, euros, megawatts, month_name

_TONES: dict[str, Tone] = {
    **dict.fromkeys(("qualified", "awarded", "accepted", "approved"), "good"),
    **dict.fromkeys(("applied", "cleared", "pleaded", "waiting", "lodged", "proposed"), "warning"),
    "called": "info",
    "refused": "bad",
}


def url(name: str, *arguments: object) -> str:
    return reverse(f"interruptibility:{name}", args=arguments)


def state_badge(row: Any) -> Badge:
    return values.state_badge(row, _TONES)


def trail(provider: Provider | None = None) -> Trail:
    return [(_("Interruptible supplies"), url("index")), *([(str(provider), provider.path)] if provider else [])]


def ask(
    request: HttpRequest, title: object, do: Callable[..., Any], back: str, form: Any = None, **options: Any
) -> HttpResponseBase:
    """A `step_screen` that returns to `back`, and says that it has saved."""
    steps = list(options.pop("trail", ()))
    if not steps or steps[-1][1] != back:
        steps.append((title, back))
    return step_screen(request, title, do, form, trail=steps, **{"done": _("Saved."), **options})


def send_data(actor: Actor) -> list[Action]:
    return [Action(_("Send files"), reverse("series:send"))] if actor.can(Permission.SEND_DATA) else []


def yearly_price(price: Any) -> Number:
    return Number(price, 2, "€/MW")


def season_facts(season: Season) -> Facts:
    lots = [
        (
            _("Blocks of %(mw)s MW") % {"mw": lot.product},
            Text("{blocks}, from {price} €/MW a year", blocks=lot.blocks, price=lot.start_price),
        )
        for lot in season.lots
    ]
    factors = [
        (
            Text("Execution price factor of option {option}, {symbol}", option=option, symbol=f"k{option.lower()}"),
            Number(season.k(option).normalize()),
        )
        for option in season.terms.notices
    ]
    rows: list[tuple[object, object]] = [
        (_("Rule set"), Code(season.rules)),
        (
            pgettext("interruptibility", "Delivery"),
            Text("{first} to {last}", first=season.first_day, last=season.last_day),
        ),
        (_("Bids until"), season.bids_until),
        *lots,
        (_("Estimated tertiary price"), Number(season.tertiary_price, 2, "€/MWh")),
        *factors,
    ]
    return Facts(rows, _("The call"))


def awards_listing(request: HttpRequest, rows: Any, empty: object) -> Listing:
    columns = [
        Column(_("Supply"), lambda award: Link(award.provider, award.provider.path), "provider__unit__code"),
        Column(_("Product"), lambda award: f"{award.product} MW", "product"),
        Column(_("Awarded"), lambda award: Number(award.mw, unit="MW"), "mw"),
        Column(_("Price a year"), lambda award: yearly_price(award.price), "price"),
        Column(_("Fixed pay a month"), lambda award: euros(monthly_pay(award.mw, award.price))),
        Column(_("Source"), lambda award: _("Auction") if award.block_id else _("Imported")),
    ]
    return Listing(request, "awards", rows, columns, pgettext("interruptibility", "Awards"), empty)


def provider_facts(provider: Provider) -> Facts:
    signed = provider.adhered_at and Text("{name}, on {time}", name=provider.adhered_by, time=provider.adhered_at)
    blocks = [(_("Blocks of %(mw)s MW") % {"mw": product}, count) for product, count in provider.blocks.items()]
    rows: list[tuple[object, object]] = [
        (_("Season"), Link(provider.season, url("season", provider.season_id))),
        (_("Company"), provider.unit.company),
        (_("Business group"), provider.business_group),
        (_("CUPS"), Code(provider.cups)),
        (_("Province"), provider.zone),
        (_("Distributor"), provider.distributor or _("None: transmission grid")),
        (_("Pmax"), megawatts(provider.pmax_mw)),
        *([] if provider.asked_pmax_mw is None else [(_("Pmax asked for"), megawatts(provider.asked_pmax_mw))]),
        *blocks,
        (_("MW offered over both products"), Number(provider.offered_mw, unit="MW")),
        (_("UF of the load"), Code(provider.load.name)),
        (_("UF of the linked generation"), provider.generator and Code(provider.generator.name)),
        (_("Adhesion contract"), signed),
        *([(_("The operator's last decision"), provider.decision)] if provider.decision else []),
    ]
    return Facts(rows, _("Qualification"))


def _prices(bid: Bid, product: int) -> str:
    return " · ".join(show_number(price) for price in bid.by_product.get(product, []))


def bids_listing(request: HttpRequest, actor: Actor, provider: Provider) -> Listing | None:
    bids = list(queries.bids(actor, provider))
    large = provider.season.terms.large
    columns = [
        Column(_("Receipt"), "pk"),
        Column(_("Received"), "received_at"),
        Column(f"{large} MW", lambda bid: _prices(bid, large)),
        Column(f"{SMALL} MW", lambda bid: _prices(bid, SMALL)),
        Column(_("In force"), lambda bid: bid is bids[0]),
    ]
    return Listing(request, "bids", bids, columns, _("Withdrawal prices (€/MW a year)")) if bids else None


def evidence(name: str) -> Column:
    return Column(_("Evidence"), lambda row: row.file_name and Link(row.file_name, url(name, row.pk)))


def compliance_blocks(request: HttpRequest, actor: Actor, provider: Provider) -> list[Block | None]:
    breaches, pleas = (list(rows.filter(provider=provider)) for rows in (queries.breaches(actor), queries.pleas(actor)))
    breach_columns = [
        Column(_("Day"), "day"),
        Column(_("Breach"), "get_kind_display"),
        Column(_("What happened"), "account"),
        evidence("breach_evidence"),
        Column(_("Annulled because"), "annul_reason"),
    ]
    plea_columns = [
        Column(_("Start"), "start"),
        Column(_("End"), "end"),
        Column(_("What happened"), "account"),
        evidence("plea_evidence"),
        Column(_("Status"), state_badge),
        Column(_("Decision"), "decision"),
    ]
    return [
        Listing(request, "breaches", breaches, breach_columns, _("Breaches recorded")) if breaches else None,
        Listing(request, "pleas", pleas, plea_columns, _("Force majeure")) if pleas else None,
    ]


def exclusion_notes(provider: Provider) -> list[Note]:
    notes = []
    for exclusion in provider.exclusions.all():
        title = Text(
            "Excluded from the {mw} MW product since {month}", mw=exclusion.product, month=month_name(exclusion.month)
        )
        sequel = (
            _("The ministry lets it take part in the next season.")
            if exclusion.readmitted
            else _("It gets no more orders for it, and is barred from it in the next season (INT-2).")
        )
        notes.append(Note(f"{exclusion.cause}. {sequel} {exclusion.resolution}", "bad", title))
    barred = sorted(product for cups, product in queries.barred(provider.season) if cups == provider.cups)
    for product in barred:
        notes.append(
            Note(Text("An exclusion last season bars this supply from the {mw} MW product (INT-2).", mw=product), "bad")
        )
    return notes
