"""AUC-9: when a final auction's detail becomes public. Each term runs from date to date."""

from datetime import date, datetime, timedelta

from market.foundation.time.local import at_local, month_on


def participants_public_at(last_delivery_day: date) -> datetime:
    return at_local(month_on(last_delivery_day))


def bids_public_at(last_delivery_day: date) -> datetime:
    return at_local(last_delivery_day + timedelta(days=90))
