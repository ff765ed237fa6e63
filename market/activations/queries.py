from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from django.db.models import QuerySet

from market.activations.models import Activation, LoadShedding
from market.delivery.queries import memberships
from market.foundation.access import Actor, scoped
from market.foundation.tables.units import fold
from market.outages.rules import Interval, clipped
from market.register.models import Unit


def activations(actor: Actor) -> QuerySet[Activation]:
    return scoped(actor, Activation.objects.select_related("unit__company", "alert"), "unit__company")


def given(actor: Actor) -> QuerySet[Activation]:
    """`activations`, and those that were withdrawn."""
    return scoped(actor, Activation.given.select_related("unit__company", "alert"), "unit__company")


def load_sheddings(actor: Actor) -> QuerySet[LoadShedding]:
    return scoped(actor, LoadShedding.objects.filter(annulled_at=None).select_related("unit"), "unit__company")


def touching(unit: Unit, start: datetime, end: datetime) -> list[Activation]:
    """The unit's activations that overlap [start, end), in order."""
    return touching_by_unit([unit.pk], start, end)[unit.pk]


def touching_by_unit(unit_ids: Collection[int], start: datetime, end: datetime) -> dict[int, list[Activation]]:
    found: dict[int, list[Activation]] = {pk: [] for pk in unit_ids}
    for activation in Activation.objects.filter(unit__in=unit_ids, start__lt=end, end__gt=start).order_by("start"):
        found[activation.unit_id].append(activation)
    return found


def shed(unit: Unit, start: datetime, end: datetime) -> list[Interval]:
    """ACT-4: when load shedding acted on the unit: merged, in order, cut to [start, end)."""
    return shed_by_unit([unit.pk], start, end)[unit.pk]


def shed_by_unit(unit_ids: Collection[int], start: datetime, end: datetime) -> dict[int, list[Interval]]:
    found: dict[int, list[Interval]] = {pk: [] for pk in unit_ids}
    for row in LoadShedding.objects.filter(unit__in=unit_ids, annulled_at=None, start__lt=end, end__gt=start):
        found[row.unit_id].append((row.start, row.end))
    return {pk: clipped(spans, start, end) for pk, spans in found.items()}


class Plant(NamedTuple):
    """Generation or storage, by the name that the register gives it."""

    name: str
    is_storage: bool


def linked_plants(activation: Activation) -> list[Plant]:
    """ACT-4: the generation and storage tied to the unit's installations, each once."""
    members = memberships(activation.start).filter(unit=activation.unit_id)
    tied = members.exclude(installation__generation="", installation__storage="")
    plants: dict[str, Plant] = {}
    for generation, storage in tied.values_list("installation__generation", "installation__storage"):
        plants.setdefault(fold(generation), Plant(generation, False))
        plants[fold(storage)] = Plant(storage, True)  # a plant that both generates and stores can charge
    return [plant for plant in plants.values() if plant.name]


def linked(activation: Activation) -> list[str]:
    return [plant.name for plant in linked_plants(activation)]
