"""The seals of RR: one for the bids of each hour of delivery, and one for the files and receipts of each day."""

from datetime import UTC, date, datetime

from market.foundation.time.local import local_day

DAY_PREFIX = "rr-sent-"


def hour_seal(start: datetime) -> str:
    return f"rr-{start.astimezone(UTC):%Y%m%d%H}"


def day_seal(received_at: datetime) -> str:
    """One sending may hold bids for many hours, or for none that can be made out."""
    return f"{DAY_PREFIX}{local_day(received_at)}"


def day_of(seal: str) -> date:
    return date.fromisoformat(seal.removeprefix(DAY_PREFIX))
