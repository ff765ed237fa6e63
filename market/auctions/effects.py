"""What clearing again does, for the second person who approves it."""

from collections.abc import Callable
from decimal import Decimal

from market.approvals.effects import Effect, Line, total
from market.auctions import results
from market.auctions.models import Auction, Clearing, Offer
from market.foundation.access import SYSTEM
from market.foundation.numbers import plain
from market.foundation.text import Text


def of_clearing_again(do: Callable[[], Clearing], *, auction: Auction, **_: object) -> Effect:
    """The euros are the change in each unit's pay for the whole delivery."""
    new = do()
    old = auction.clearings.get(number=new.number - 1)
    before, after = (results.stored(SYSTEM, one).awards for one in (old, new))
    lines = [*_terms(old, new)]
    for code in sorted({*before, *after}):
        was, now = before.get(code, Decimal(0)), after.get(code, Decimal(0))
        change = results.pay(now, new.price, new.hours) - results.pay(was, old.price, old.hours)
        lines.append(
            Line(Text("{unit}: from {old} MW to {new} MW", unit=code, old=_short(was), new=_short(now)), change)
        )
    summary = Text(
        "“{name}” awards {mw} MW at {price} €/MW, instead of {old_mw} MW at {old_price} €/MW. Reason: {reason}",
        name=auction.name,
        mw=_short(new.awarded_mw),
        price=_or_none(new.price),
        old_mw=_short(old.awarded_mw),
        old_price=_or_none(old.price),
        reason=new.reason,
    )
    return Effect(summary, lines, total(lines))


def _terms(old: Clearing, new: Clearing) -> list[Line]:
    terms = {
        "published_mw": Text("Requirement"),
        "max_price": Text("Maximum price"),
        "budget": Text("Budget"),
        "margin": Text("Margin"),
    }
    said = [
        Text("{field}: {old} becomes {new}", field=label, old=_or_none(was), new=_or_none(now))
        for name, label in terms.items()
        if (was := getattr(old, name)) != (now := getattr(new, name))
    ]
    left_out = Offer.objects.filter(pk__in=new.excluded).order_by("unit__code").values_list("unit__code", flat=True)
    return [
        Line(words) for words in (*said, *(Text("The offer of {unit} is left out", unit=code) for code in left_out))
    ]


def _short(value: Decimal) -> Decimal:
    return Decimal(plain(value))


def _or_none(value: Decimal | None) -> object:
    return "—" if value is None else _short(value)
