"""ACT-6: voiding an order that was given in error, and what that changes in euros."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial

from market.activations import corrections
from market.activations.models import Activation
from market.approvals.acts import four_eyes
from market.approvals.effects import Effect, Line, total
from market.foundation.access import Actor, Permission
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.register.models import Unit
from settlement.runs import revisiting, rules
from settlement.srad import inputs, stored
from settlement.srad.inputs import Part
from settlement.srad.rules import settle
from settlement.srad.rules.facts import Facts, Span
from settlement.srad.rules.readings import Readings


def differences(activations: Iterable[Activation], voided: bool) -> list[Line]:
    """What each unit gains if its activation is voided, or loses if it counts again, on the data as they stand."""
    in_order = sorted(activations, key=lambda one: (one.unit.code, one.start))
    read: dict[Activation, list[tuple[Facts, Readings]]] = defaultdict(list)
    for hours in {one.hours for one in in_order}:
        alike = [one for one in in_order if one.hours == hours]
        for part, readings in _read({one.unit for one in alike}, hours):
            for one in alike:
                if one.unit_id == part.unit_id and one.ordered_at in part.facts.orders:
                    read[one].append((part.facts, readings))
    return [_line(one, read[one], voided) for one in in_order]


def _read(units: Collection[Unit], hours: Span) -> Iterator[tuple[Part, Readings]]:
    for auction in inputs.auctions(*hours):
        parts = stored.with_signs_of_month(inputs.parts_in(auction, list(units), *hours), as_published=False)
        yield from zip(parts, stored.load_each([[part] for part in parts], None), strict=True)


def _line(activation: Activation, read: list[tuple[Facts, Readings]], voided: bool) -> Line:
    try:
        worked = [(facts, settle.work_out(facts, readings)) for facts, readings in read]
    except Refused as gaps:
        return Line(Text("{activation} cannot be priced yet: {gaps}", activation=activation, gaps=gaps))

    def settled(void: bool) -> Decimal:
        """Its hours are exempt either way, so only the entries of the activation itself can move."""
        orders = (activation.ordered_at,) if void else ()
        entries = (entry for facts, own in worked for entry in settle.priced(replace(facts, voided=orders), own))
        return rules.total(settle.of_activations(entries))

    before, after = settled(not voided), settled(voided)
    words = Text("{activation}: from {before} € to {after} €", activation=activation, before=before, after=after)
    return Line(words, after - before)


def _priced(voided: bool, *, activations: Collection[Activation], **_: str) -> list[Line]:
    return differences(activations, voided)


def _effect(voided: bool, do: Callable[[], None], *, ahead: list[Line], reason: str, **_: object) -> Effect:
    do()
    summary = (
        Text("Nothing is charged for these, and the energy delivered is paid. Reason: {reason}", reason=reason)
        if voided
        else Text("These count again, with their charges. Reason: {reason}", reason=reason)
    )
    return Effect(summary, ahead, None if any(line.euros is None for line in ahead) else total(ahead))


@operation
@four_eyes(
    "activation.void",
    Text("Voiding an order"),
    Permission.OPERATE,
    partial(_effect, True),
    ahead=partial(_priced, True),
)
def void(*, actor: Actor, activations: Collection[Activation], reason: str) -> None:
    """Nothing is charged, the energy delivered is paid, the exempt hours stay, and it is no failed activation.

    Refuses one that has not ended, was withdrawn, or is void already. A closed month is offered for re-settlement.
    """
    corrections.set_voided(actor, activations, True, reason)
    _settle_again(actor, activations)


@operation
@four_eyes(
    "activation.restore",
    Text("Undoing the voiding of an order"),
    Permission.OPERATE,
    partial(_effect, False),
    ahead=partial(_priced, False),
)
def restore(*, actor: Actor, activations: Collection[Activation], reason: str) -> None:
    """The way back from `void`. Refuses one that is not void."""
    corrections.set_voided(actor, activations, False, reason)
    _settle_again(actor, activations)


def _settle_again(actor: Actor, activations: Collection[Activation]) -> None:
    months = defaultdict(list)
    for one in activations:
        for month in one.months:
            months[month].append(one.unit)
    for month, units in sorted(months.items()):
        revisiting.offer(actor, units, month, Text("The operator has revised an activation order (ACT-6)."))
