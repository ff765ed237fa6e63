"""Rules on what a participant may change. A service adds its own from its `tasks.py`, with `@checks.register`."""

from collections.abc import Callable
from datetime import datetime

from market.activations.models import Activation
from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, QUARTER, floor
from market.rule_sets import rule_set
from settlement.metering.keys import Key
from settlement.metering.series import Kind, Series, from_ms, to_ms

# Given the sender, the key, and the accepted values that the upload would change; it raises Refused.
Check = Callable[[Actor, Key, Series], None]
_checks: list[Check] = []
_of_additions: dict[Kind, list[Check]] = {}


def register(check: Check) -> Check:
    _checks.append(check)
    return check


def register_additions(kind: Kind, check: Check) -> None:
    """`check` is given the values of that kind that a participant would put where there were none."""
    _of_additions.setdefault(kind, []).append(check)


def sees_additions(kind: Kind) -> bool:
    return kind in _of_additions


def run_on_additions(actor: Actor, key: Key, added: Series) -> None:
    for check in _of_additions[key.kind] if len(added) else ():
        check(actor, key, added)


def run(actor: Actor, key: Key, changed: Series) -> None:
    for check in _checks if len(changed) else ():
        check(actor, key, changed)


def frozen_spans(unit_id: int | None, since: datetime) -> list[tuple[int, int]]:
    """ACT-4: the quarters of the unit's activations, in milliseconds; their whole hours, where hours are settled."""
    rows = Activation.objects.filter(unit=unit_id, end__gt=since - HOUR).values_list("start", "end", "rule_set")
    steps = ((start, end, HOUR if rule_set(name).hourly_meters else QUARTER) for start, end, name in rows)
    return [(to_ms(floor(start, step)), to_ms(floor(end - step.resolution, step) + step)) for start, end, step in steps]


@register
def _programme_is_frozen(actor: Actor, key: Key, changed: Series) -> None:
    """ACT-4. The operator may still correct it."""
    if actor.is_staff or key.kind is not Kind.PROGRAMME or key.sort != "unit":
        return
    span = {"start__lt": from_ms(changed.ends.max()), "end__gt": from_ms(changed.times[0])}
    for start, end in Activation.objects.filter(unit=int(key.name), ordered_at__lte=clock.now(), **span).values_list(
        "start", "end"
    ):
        if len(changed.between(start, end)):
            raise Refused(
                Text(
                    "The programme cannot change from {start} to {end}, when the unit is activated (ACT-4).",
                    start=start,
                    end=end,
                )
            )
