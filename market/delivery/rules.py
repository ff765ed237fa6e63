"""Deadlines, codes and the arithmetic of dated awards (REG-5 to 8)."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise

from stdnum.eu import eic as std_eic

from market.foundation.errors import Problem, Refused
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time.local import DAY, add_months, at_local
from market.foundation.time.working_days import WorkingDays
from market.register.entries import qualified_mw
from market.rule_sets import RuleSet

LINK_DAYS = TOLL_DAYS = 10
TRANSFER_BEFORE = 15

Span = tuple[datetime, datetime]


def deadline(day: date, notice: int, working: WorkingDays) -> datetime:
    """The end of the last day that leaves `notice` working days before `day`."""
    return at_local(working.shift(day, -notice), 24)


def registration_deadline(first_day: date, rules: RuleSet, working: WorkingDays) -> datetime:
    """REG-5. The 2022 texts ask only for the first day."""
    return deadline(first_day, rules.registration_days, working) if rules.registration_days else at_local(first_day)


def earliest_day(today: date, notice: int, working: WorkingDays) -> date:
    """The first day whose deadline has not passed."""
    return working.nth_from(today, notice) + DAY


def toll_day(day: date, deliveries: Sequence[tuple[date, date]]) -> date:
    """SET-2: the first day from `day` on which a toll can begin. Each delivery is its first and last day."""
    for first, last in sorted(deliveries):
        if first < day <= last and all(day != other for other, _ in deliveries):
            day = last + DAY
    return day


def eic(typed: str, field: str) -> str:
    code = "".join(typed.split()).upper()
    if not re.fullmatch(r"[0-9A-Z-]{16}", code, re.A):
        message = Text("“{value}” is not an EIC code: it takes 16 letters, digits or hyphens.", value=typed.strip())
        raise Refused(message, field=field)
    return code


def eic_doubts(codes: Iterable[str]) -> list[Text]:
    return [
        Text("The check character of EIC {code} looks wrong. It has been kept as typed (REG-5).", code=code)
        for code in codes
        if code and not std_eic.is_valid(code)
    ]


def cover_doubts(minimums: Iterable[Decimal | None], awarded_mw: Decimal) -> list[Text]:
    declared = qualified_mw(minimums)
    if declared >= awarded_mw:
        return []
    message = Text(
        "These installations declare {declared} MW of minimum consumption, under the {award} MW awarded. "
        "The award does not change, and any shortfall is charged (SET-3).",
        declared=Decimal(plain(declared)),
        award=Decimal(plain(awarded_mw)),
    )
    return [message]


def transfer_window_fault(today: date) -> Text | None:
    if today.day < TRANSFER_BEFORE:
        return None
    return Text(
        "A transfer is requested before the 15th of the month. You can ask again from {day} (REG-7).",
        day=add_months(today, 1),
    )


def transfer_faults(mw: Decimal, rules: RuleSet, minimum_mw: Decimal, held_mw: Decimal) -> Iterator[Problem]:
    if mw <= 0 or mw % rules.mw_step:
        yield Problem(
            Text("The power must be a positive multiple of {step} MW (REG-7).", step=rules.mw_step), field="mw"
        )
    if mw > minimum_mw:
        most = Decimal(plain(minimum_mw))
        message = Text("The power may not exceed the installation's minimum consumption, {mw} MW (REG-7).", mw=most)
        yield Problem(message, field="mw")
    if mw > held_mw:
        yield Problem(
            Text("The origin holds only {mw} MW on that date (REG-7).", mw=Decimal(plain(held_mw))), field="mw"
        )


def dated_power(
    span: Span, won: Decimal, moves: Sequence[tuple[datetime, Decimal]]
) -> Iterator[tuple[datetime, datetime, Decimal]]:
    """The stretches of `span` in which some MW are held, given the award and each signed move."""
    start, end = span
    edges = sorted({start, end, *(at for at, _ in moves if start < at < end)}) if start < end else []
    for first, last in pairwise(edges):
        if (mw := won + sum(moved for at, moved in moves if at <= first)) > 0:
            yield first, last, mw
