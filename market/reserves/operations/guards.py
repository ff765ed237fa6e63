"""Checks that the operations share."""

from collections.abc import Iterable
from datetime import datetime

from market.foundation import audit
from market.foundation.errors import Problem, Refused
from market.foundation.text import Text
from market.foundation.time.local import HOUR, floor
from market.reserves import queries
from market.reserves.models import Gate
from market.reserves.product import Fault


def refuse(faults: Iterable[Fault], suffix: str = "") -> None:
    if problems := [Problem(message, field=name + suffix) for name, message in faults]:
        raise Refused(*problems)


def require_whole_hour(hour: datetime) -> None:
    if floor(hour, HOUR) != hour:
        raise Refused(Text("An hour of delivery starts on the hour."), field="hour")


def hold_gate(hour: datetime) -> Gate:
    """The hour's gate, made if need be, and locked so that no write crosses its validation."""
    defaults = {"settings": queries.settings(), "validates_at": queries.terms().times(hour).validates_at}
    gate, _ = Gate.objects.get_or_create(hour=hour, defaults=defaults)
    audit.lock(gate)
    return gate
