"""Patterns in what a unit lost: when, at which UF, and how an activation went. Each is None where there is none.

They explain amounts and decide none, so floats serve to compare candidates.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby
from statistics import median

from market.foundation.time.local import to_local
from settlement.srad.rules.cycles import CYCLE
from settlement.srad.rules.facts import ZERO

MOST = 0.7  # of a loss, for a finding to be worth a sentence
DENSER = 2  # a pattern's share of the loss is at least so many times its share of the hours
HABIT_DAYS = 3  # a time of day is a habit if it recurs on so many days, none of which holds over half of it
HABIT_FILL = 0.25  # and if this share of its hours lost something
LONGEST_SPELL = 7  # days
SUSTAINED = 5  # cycles over the target, which is a minute; fewer are a flicker


@dataclass(frozen=True)
class Habit:
    """The same hours, day after day. `until` is not after `since` where they cross midnight."""

    working: bool | None  # on working days, on the others, or on any
    since: int
    until: int
    hours: frozenset[datetime]
    share: Decimal

    @property
    def is_all_day(self) -> bool:
        return self.until - self.since == 24


@dataclass(frozen=True)
class Spell:
    """One day, or a few in a row."""

    first: date
    last: date
    hours: frozenset[datetime]
    share: Decimal


def when(losses: Mapping[datetime, Decimal], is_working: Callable[[date], bool]) -> Habit | Spell | None:
    """Given what each service hour lost, zero included, the pattern that holds most of it in the fewest hours."""
    total = sum(losses.values(), ZERO)
    if total <= 0:
        return None
    local = {hour: to_local(hour) for hour in losses}
    found: list[Habit | Spell] = [*_spell(losses, local, total), *_habit(losses, local, total, is_working)]
    return max(found, key=lambda one: float(one.share) - len(one.hours) / len(losses), default=None)


def _merit(lost: float, total: Decimal, hours: int, all_hours: int) -> float:
    """How far its share of the loss exceeds its share of the hours; 0 if it is no finding."""
    share, room = round(lost / float(total), 9), hours / all_hours
    return share - room if share >= MOST and share >= DENSER * room else 0


def _share(losses: Mapping[datetime, Decimal], hours: frozenset[datetime], total: Decimal) -> Decimal:
    return sum((losses[hour] for hour in hours), ZERO) / total


def _spell(losses: Mapping[datetime, Decimal], local: Mapping[datetime, datetime], total: Decimal) -> Iterator[Spell]:
    by_day = defaultdict(list)
    for hour, lost in losses.items():
        by_day[local[hour].date()].append(float(lost))
    lossy = sorted(day for day in by_day if any(by_day[day]))

    def merit(span: tuple[date, date]) -> float:
        inside = [lost for day in by_day if span[0] <= day <= span[1] for lost in by_day[day]]
        return _merit(sum(inside), total, len(inside), len(losses))

    spans = [(first, last) for first in lossy for last in lossy if 0 <= (last - first).days < LONGEST_SPELL]
    if merit(best := max(spans, key=merit)):
        hours = frozenset(hour for hour in losses if best[0] <= local[hour].date() <= best[1])
        yield Spell(*best, hours, _share(losses, hours, total))


def _habit(
    losses: Mapping[datetime, Decimal],
    local: Mapping[datetime, datetime],
    total: Decimal,
    is_working: Callable[[date], bool],
) -> Iterator[Habit]:
    working = {day: is_working(day) for day in {moment.date() for moment in local.values()}}
    candidates = []
    for kind in (True, False, None):  # where they tie, the first says more
        lost, count = [0.0] * 24, [0] * 24
        for hour, moment in local.items():
            if kind in (None, working[moment.date()]):
                lost[moment.hour] += float(losses[hour])
                count[moment.hour] += 1
        for since, length in [(since, length) for length in range(1, 24) for since in range(24)] + [(0, 24)]:
            inside = slice(since, since + length)
            merit = _merit(sum((lost * 2)[inside]), total, sum((count * 2)[inside]), len(losses))
            candidates.append((merit, -length, kind, since))
    merit, shortness, kind, since = max(candidates, key=lambda one: one[:2])
    hours = frozenset(
        hour for hour, at in local.items() if kind in (None, working[at.date()]) and (at.hour - since) % 24 < -shortness
    )
    lossy = [hour for hour in hours if losses[hour]]
    by_day: dict[date, Decimal] = defaultdict(Decimal)
    for hour in lossy:
        by_day[local[hour].date()] += losses[hour]
    recurs = len(by_day) >= HABIT_DAYS and max(by_day.values()) * 2 <= sum(by_day.values())
    if merit and recurs and len(lossy) >= HABIT_FILL * len(hours):
        yield Habit(kind, since, (since - shortness - 1) % 24 + 1, hours, _share(losses, hours, total))


def who(levels: Mapping[str, Sequence[float]], faults: Sequence[float], *, rising: bool = False) -> str | None:
    """The UF that strayed most from its usual level in the periods at fault, if most of the straying is its own.

    `faults` weighs each period, and is 0 for a sound one. A UF's usual level is its median in the sound ones.
    It strays by falling, or, against an activation's target, by `rising`.
    """
    if len(levels) < 2 or all(faults) or not any(faults):
        return None
    blame = dict.fromkeys(levels, 0.0)
    usual = {name: median(mw for mw, bad in zip(own, faults, strict=True) if not bad) for name, own in levels.items()}
    for n, weight in enumerate(faults):
        strayed = {name: max(0, (own[n] - usual[name]) * (1 if rising else -1)) for name, own in levels.items()}
        if weight and (together := sum(strayed.values())):
            for name, mw in strayed.items():
                blame[name] += weight * mw / together
    worst = max(blame, key=blame.__getitem__)
    return worst if blame[worst] >= MOST * sum(faults) else None


@dataclass(frozen=True)
class Breach:
    since: datetime
    lasted: timedelta  # in all, if it came and went
    mean_mw: Decimal


def breach(excess: Sequence[tuple[datetime, Decimal | None]]) -> Breach | None:
    """From each cycle's consumption less its target, which is None where either is unknown."""
    runs = (list(run) for over, run in groupby(excess, key=lambda point: (point[1] or 0) > 0) if over)
    over = [point for run in runs if len(run) >= SUSTAINED for point in run]
    if not over:
        return None
    return Breach(over[0][0], CYCLE * len(over), sum((mw or ZERO for _, mw in over), ZERO) / len(over))
