"""AUC-9: when a final auction's detail becomes public. Each term runs from date to date."""

from datetime import date, datetime, timedelta

from market.foundation.time.local import add_months, at_local, last_day


def participants_public_at(last_delivery_day: date) -> datetime:
    end_of_next = last_day(add_months(last_delivery_day, 1))
    return at_local(end_of_next.replace(day=min(last_delivery_day.day, end_of_next.day)))


def bids_public_at(last_delivery_day: date) -> datetime:
    return at_local(last_delivery_day + timedelta(days=90))
