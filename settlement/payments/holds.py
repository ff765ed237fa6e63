"""Reasons for which a company may not be paid for now, such as a guarantee that falls short (INT-5)."""

from collections.abc import Callable

from market.foundation.text import Text

Hold = Callable[[int], Text | None]
_holds: list[Hold] = []


def register(hold: Hold) -> Hold:
    """Register `hold(company_id)`, from a `tasks.py`. It gives the reason, or None if payment may go."""
    _holds.append(hold)
    return hold


def reason_for(company_id: int) -> Text | None:
    return next((reason for hold in _holds if (reason := hold(company_id))), None)
