"""RUN-5: the terms of a claim on SRAD or RR (P.O. 14.1 §4.2, §4.3), in working days."""

from datetime import datetime

from market.foundation.time.local import at_local, local_day
from market.foundation.time.working_days import WorkingDays

DAYS_TO_ANSWER, DAYS_TO_ADD, DAYS_TO_DECIDE, DAYS_TO_DISAGREE = 5, 5, 3, 3
CLOSING_HOUR = 15


def term_end(sent_at: datetime, days: int, working: WorkingDays) -> datetime:
    """What arrives from 15:00, or on a day off, counts as received on the next working day."""
    day = local_day(sent_at)
    in_hours = working.is_working(day) and sent_at < at_local(day, CLOSING_HOUR)
    return at_local(working.shift(day, days + (not in_hours)), CLOSING_HOUR)
