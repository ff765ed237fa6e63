"""What an adoption's acts do, for the second person who approves them."""

from collections.abc import Callable
from decimal import Decimal

from market.approvals.effects import Effect, Line, total
from market.auctions.models import Auction
from market.delivery import queries as deliveries
from market.foundation.numbers import cents, plain
from market.foundation.text import Text
from market.register.models import Unit
from settlement.adoption import queries
from settlement.adoption.models import Adoption
from settlement.adoption.plan import Plan


def _pay(auction: Auction, sign: int) -> list[Line]:
    hours, used = queries.hours_here(auction), deliveries.opening_sums(auction)
    return [
        Line(
            Text(
                "{unit}: {mw} MW, with {used} MWh of its allowance used. Paid to {company}, at {iban}.",
                unit=award.unit,
                mw=Decimal(plain(award.mw)),
                used=Decimal(plain(used.get(award.unit_id, Decimal(0)))),
                company=award.unit.company,
                iban=award.unit.company.iban,
            ),
            sign * cents(award.mw * award.price) * hours,
        )
        for award in auction.awards.select_related("unit__company").order_by("unit__code")
    ]


def of_import(do: Callable[..., Auction], *, ahead: Callable[[], Plan] | None = None, **_: object) -> Effect:
    auction = do(examined=ahead)
    lines = _pay(auction, 1)
    summary = Text(
        "The portal takes over “{name}” from {day}. This is the pay for its awards from then, before any charge.",
        name=auction.name,
        day=auction.settled_from,
    )
    return Effect(summary, lines, total(lines))


def of_undoing(do: Callable[[], object], *, adoption: Adoption, reason: str) -> Effect:
    auction = queries.delivery_of(adoption)
    lines = _pay(auction, -1)
    do()
    summary = Text("The awards of “{name}” are cancelled. Reason: {reason}", name=auction.name, reason=reason)
    return Effect(summary, lines, total(lines))


def of_allowance(
    do: Callable[[], object], *, adoption: Adoption, unit: Unit, unmet_mwh: Decimal, reason: str
) -> Effect:
    auction = queries.delivery_of(adoption)
    before = deliveries.opening_sums(auction).get(unit.pk, Decimal(0))
    do()
    dearer = auction.awards.get(unit=unit).price * (auction.rule_set.shortfall_factor - 1)
    summary = Text(
        "The allowance that {unit} had used goes from {before} to {after} MWh. If it passes its limit, its pay moves "
        "by about this much. Reason: {reason}",
        unit=unit,
        before=Decimal(plain(before)),
        after=Decimal(plain(unmet_mwh)),
        reason=reason,
    )
    return Effect(summary, euros=cents((before - unmet_mwh) * dearer))
