"""Four eyes on prices: accepting, revoking or restoring the operator's own upload of them."""

from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal

from market.approvals.acts import four_eyes
from market.approvals.effects import Effect, Line
from market.foundation import jobs
from market.foundation.access import Actor, Permission
from market.foundation.audit import operation
from market.foundation.months import month_text
from market.foundation.numbers import cents
from market.foundation.text import Text
from settlement.data_review import effects
from settlement.metering import decisions, queries, standing
from settlement.metering import operations as metering
from settlement.metering.keys import Key
from settlement.metering.models import Upload
from settlement.metering.prices import doubts
from settlement.metering.reports import Report
from settlement.metering.series import PRICES, Kind, from_ms
from settlement.runs import watch
from settlement.runs.rules import ZERO

ACCEPT, REVOKE, RESTORE = "accept", "revoke", "restore"
TELL_JOB = "data_review.tell_of_prices"
MOST_LISTED = 24
_NAMES = {
    Kind.SCHEDULED_PRICE: Text("Scheduled tertiary price"),
    Kind.DIRECT_PRICE: Text("Direct tertiary price"),
    Kind.DAY_AHEAD_PRICE: Text("Day-ahead price"),
}
_Prices = dict[tuple[datetime, Kind], Decimal]


def _effect(do: Callable[[], None], *, upload: Upload, step: str, reason: str = "") -> Effect:
    """What the file was warned of, and which prices change: those that move most come first."""
    warned = doubts(Report.from_json(upload.report)) if step == ACCEPT else []
    extent = standing.extent(Upload.objects.filter(pk=upload.pk))
    old = _in_force(extent)
    do()
    new = _in_force(extent)
    changed = [key for key in {*old, *new} if old.get(key) != new.get(key)]
    changed.sort(key=lambda key: (-abs(new.get(key, ZERO) - old.get(key, ZERO)), key))
    lines = [
        Line(
            Text(
                "{kind}, {start}: {old} becomes {new}",
                kind=_NAMES[kind],
                start=start,
                old=old.get((start, kind), "—"),
                new=new.get((start, kind), "—"),
            )
        )
        for start, kind in changed[:MOST_LISTED]
    ]
    named = {"name": upload.name, "count": len(changed), "reason": reason}
    summaries = {
        ACCEPT: Text("“{name}” is accepted. Quarter-hour prices that change: {count}.", **named),
        REVOKE: Text("“{name}” is revoked. Quarter-hour prices that change: {count}. Reason: {reason}", **named),
        RESTORE: Text("“{name}” is restored. Quarter-hour prices that change: {count}. Reason: {reason}", **named),
    }
    return Effect(summaries[step], [*(Line(warning.message) for warning in warned), *lines])


def _in_force(extent: dict[Key, tuple[int, int]]) -> _Prices:
    return {
        (start, key.kind): cents(price) if cents(price) == price else price.normalize()
        for key, (first, last) in extent.items()
        if key.kind in PRICES
        for start, price in queries.load(key, from_ms(first), from_ms(last)).valid().by_period(15).items()
    }


def _euros(*, upload: Upload, step: str, **_: str) -> Iterator[Line]:
    for one in effects.of(removed=[upload.pk]) if step == REVOKE else effects.of(added=[upload.pk]):
        words = Text("{first} · {second}", first=one.unit, second=month_text(one.month))
        if one.obstacle:
            words = Text("{month} cannot be priced both ways: {gap}", month=words, gap=one.obstacle)
        yield Line(words, one.change)


@operation
@four_eyes("prices.change", Text("A change of prices"), Permission.OPERATE, _effect, euros=_euros)
def change_prices(*, actor: Actor, upload: Upload, step: str, reason: str = "") -> None:
    """Accepts, revokes or restores an upload of prices, as `step` says.

    Refuses to accept one that is not waiting, to revoke one that is not accepted, and to restore one that is not
    revoked or is restored already. The last two steps need a reason.
    """
    if step == ACCEPT:
        metering.accept_upload(actor=actor, upload=upload)
    elif step == REVOKE:
        decisions.revoke_upload(actor=actor, upload=upload, reason=reason)
    else:
        upload = decisions.restore_upload(actor=actor, upload=upload, reason=reason)
    if step != ACCEPT:
        jobs.enqueue(TELL_JOB, title=Text("Tell the providers of corrected prices"), upload=upload.pk, reason=reason)
    watch.look_soon()
