"""Reasons for which a company may not be paid for now, such as a guarantee that falls short (INT-5)."""

from collections.abc import Callable, Mapping

from market.foundation.text import Text

Hold = Callable[[], Mapping[int, Text]]
_holds: list[Hold] = []


def register(hold: Hold) -> Hold:
    """Register `hold()`, from a `tasks.py`. It gives the reason by company, for those that may not be paid."""
    _holds.append(hold)
    return hold


def reasons() -> dict[int, Text]:
    return {company_id: reason for hold in reversed(_holds) for company_id, reason in hold().items()}


def reason_for(company_id: int) -> Text | None:
    return reasons().get(company_id)
