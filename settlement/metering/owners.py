"""Whose a series is. A participant may send only its own; prices, K, demand and imbalance are the operator's."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from django.db.models import QuerySet

from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.prepared import prepared
from market.foundation.tables.units import fold
from market.foundation.text import Text
from market.register.models import PhysicalUnit, SupplyPoint, Unit
from settlement.metering import holders, keys, plants
from settlement.metering.formats.points import is_cups
from settlement.metering.holders import Holder
from settlement.metering.keys import Key
from settlement.metering.series import Kind, Series, from_ms, to_ms

_UF_KEYS = {Kind.TELEMETRY: keys.telemetry, Kind.METER: keys.uf_meter, Kind.PROGRAMME: keys.uf_programme}
_UNIT = ("id", "code", "company", "service", "state")


class Stranger(Refused):
    """The series is not the sender's. The words are the same whether or not someone else holds it (REG-2)."""


class Owners:
    def __init__(self, actor: Actor, unit: Unit | None = None) -> None:
        self.actor, self.unit = actor, unit
        self.labels: dict[Key, str] = {}
        self._holders: dict[str, list[tuple[int, datetime, datetime | None]]] = {}
        self._kin: dict[int | None, list[Holder]] = {}

    def parts(self, series: Series, file: str) -> Iterator[tuple[Key, Series]]:
        """DAT-3: a series as a file names it, cut wherever its UF passed from one unit to another."""
        named, kin = self._claimants(series, file)
        first, last = from_ms(series.times[0]), from_ms(series.times[-1])
        edges = holders.changes([*named, *kin], first, last) if len(named) + len(kin) > 1 else []
        cuts = np.searchsorted(series.times, [to_ms(edge) for edge in edges]).tolist()
        for low, high in pairwise([0, *cuts, len(series)]):
            if low < high:
                part = series[low:high] if cuts else series
                yield self.key(part, file), part

    def key(self, series: Series, file: str) -> Key:
        """For a series as a file names it, by who held it at its first value."""
        named, kin = self._claimants(series, file)
        if not named:
            key = self._plant(series) or self._of_no_unit(series.kind, series.id)
        else:
            holder = self._holder(named, kin, from_ms(series.times[0]), series.id)
            key = _UF_KEYS[series.kind](holder.uf_id) if holder.uf_id else keys.programme(holder.unit_id)
        self.check(key, series)
        return key

    def check(self, key: Key, series: Series) -> None:
        if key.sort == "cups" and key.kind is Kind.METER:
            self._check_supply(key.name, series)
        elif key.sort == "uf" and key.kind in _UF_KEYS:
            uf = self._known(key, self._ufs)
            self.labels[key] = f"{uf.code}/{uf.uf_name}"
        elif key.sort == "unit" and key.kind is Kind.PROGRAMME:
            self.labels[key] = self._known(key, self._units).code
        elif key.sort == plants.SORT:
            known = {plants.key(key.kind, company_id, name): name for company_id, _, name in self._plants}
            if key not in known:
                raise self._stranger(key.subject)
            self.labels[key] = known[key]
        elif not self.actor.is_staff:
            raise Refused(Text("Only the operator sends prices, K, demand and imbalance."))
        self.labels.setdefault(key, key.name)

    def unit_of(self, key: Key) -> int | None:
        """For a key that has been checked."""
        return self._ufs[int(key.name)].unit_id if key.sort == "uf" else int(key.name) if key.sort == "unit" else None

    def holder_of(self, key: Key) -> Holder:
        """For the key of a UF or a unit that has been checked."""
        return (self._ufs if key.sort == "uf" else self._units)[int(key.name)]

    def _known(self, key: Key, own: dict[int, Holder]) -> Holder:
        if int(key.name) not in own:
            raise self._stranger(key.subject)
        return own[int(key.name)]

    def _plant(self, series: Series) -> Key | None:
        """ACT-4: the linked generation or storage that a name means, where it means no UF."""
        if series.kind not in (Kind.TELEMETRY, Kind.PROGRAMME):
            return None
        found = {
            plants.key(series.kind, company_id, name): code
            for company_id, code, name in self._plants
            if fold(series.id) in (fold(name), fold(f"{code}/{name}"))
        }
        if len(found) > 1:
            raise _several(series.id, found.values())
        return next(iter(found), None)

    @cached_property
    def _plants(self) -> list[tuple[int, str, str]]:
        return plants.of_units([unit.unit_id for unit in self._chosen(list(self._units.values()))])

    def _of_no_unit(self, kind: Kind, id: str) -> Key:
        if kind is Kind.OTHER:
            raise Refused(Text("The file does not say what its values are. Choose what it holds, and send it again."))
        if kind is Kind.METER:
            return keys.meter(id)
        if kind in (Kind.DEMAND, Kind.IMBALANCE):
            if not id:
                raise Refused(Text("Demand and imbalance need a column “brp”."))
            return keys.demand(id) if kind is Kind.DEMAND else keys.imbalance(id)
        return Key(kind)

    def _claimants(self, series: Series, file: str) -> tuple[list[Holder], list[Holder]]:
        """The units or UFs that the name can mean, and the same UF in other units, where the sender chose one."""
        kind, id = series.kind, series.id
        if kind not in _UF_KEYS or (kind is Kind.METER and is_cups(id)):
            return [], []
        if kind is Kind.PROGRAMME and (units := self._units_named(id, file)):
            return units, []
        named = self._chosen(self._uf_names.get(fold(id), []))
        if not named and self._plant(series):
            return [], []
        if not named:
            raise self._stranger(id) if id else self._doubt([], id)
        (uf, *others), first, last = named, from_ms(series.times[0]), from_ms(series.times[-1])
        namesakes = [] if others else [one for one in self._uf_names[fold(uf.uf_name)] if one is not uf]
        namesakes = [one for one in namesakes if one.company_id == uf.company_id]
        if not namesakes or holders.serves_throughout(uf, first, last):
            return named, []
        if uf.uf_id not in self._kin:
            self._kin[uf.uf_id] = [one for one in namesakes if one.serving and one.is_kin_of(uf)]
        return named, self._kin[uf.uf_id]

    def _holder(self, named: list[Holder], kin: list[Holder], moment: datetime, id: str) -> Holder:
        if len(named) == 1:
            return (holders.serving_at([*named, *kin], moment) or named)[0] if kin else named[0]
        found = holders.at(named, moment)
        if len(found) > 1:
            raise self._doubt(found, id)
        return found[0]

    def _doubt(self, found: list[Holder], id: str) -> Refused:
        if id:
            return _several(id, [holder.code for holder in found])
        if found and not found[0].uf_id:
            return _unit_unnamed()
        return Refused(Text("The file does not name the physical unit. Add a column “uf”."))

    def _units_named(self, id: str, file: str) -> list[Holder]:
        """A programme that names no unit may have its code in the file's name."""
        units = self._chosen(list(self._units.values()))
        if id:
            return [unit for unit in units if unit.code.casefold() == id.casefold()]
        if not units:
            raise _unit_unnamed()
        words = re.split(r"[\W_]+", file.upper())
        return in_name if len(in_name := [unit for unit in units if unit.code in words]) == 1 else units

    def _chosen(self, found: list[Holder]) -> list[Holder]:
        return [holder for holder in found if holder.unit_id == self.unit.pk] if self.unit else found

    @cached_property
    def _units(self) -> dict[int, Holder]:
        rows = Unit.objects.all() if self.actor.is_staff else Unit.objects.filter(company=self.actor.own_company_id)
        return {row[0]: Holder(*row) for row in rows.values_list(*_UNIT)}

    @cached_property
    def _ufs(self) -> dict[int, Holder]:
        rows = _every_uf() if self.actor.is_staff else _ufs_of(self.actor.own_company_id)
        return {row[5]: Holder(*row) for row in rows}

    @cached_property
    def _uf_names(self) -> dict[str, list[Holder]]:
        names = defaultdict(list)
        for uf in self._ufs.values():
            for name in ("", uf.uf_name, f"{uf.code}/{uf.uf_name}"):
                names[fold(name)].append(uf)
        return names

    def _check_supply(self, cups: str, series: Series) -> None:
        """A supply's past is its holder's to send, except the time in which another company held it."""
        if cups not in self._holders:
            rows = SupplyPoint.objects.filter(cups=cups)
            self._holders[cups] = list(rows.values_list("unit__company", "held_from", "held_until"))
        holders = self._holders[cups]
        own = [span for span in holders if self.actor.is_staff or span[0] == self.actor.company_id]
        if not own:
            raise self._stranger(cups)
        for holder in holders:
            theirs = series[:0] if holder in own else series.between(holder[1], holder[2] or from_ms(series.ends.max()))
            if len(theirs):
                message = Text("Supply {cups} was not yours on {day}.", cups=cups, day=next(theirs.by_day())[0])
                raise Refused(message)

    def _stranger(self, name: str) -> Stranger:
        if self.unit and not is_cups(name):
            return Stranger(Text("{name} is not part of unit {unit}.", name=name, unit=self.unit.code))
        if self.actor.is_staff:
            return Stranger(Text("{name} is not in the register.", name=name))
        return Stranger(Text("{name} is not one of your supply points, physical units or units.", name=name))


def _several(name: str, codes: Iterable[str]) -> Refused:
    units = ", ".join(list(codes)[:8])
    return Refused(
        Text("Several units have a {name} ({units}). Choose the unit, or add a column “unit”.", name=name, units=units)
    )


def _every_uf() -> QuerySet[PhysicalUnit, Any]:
    return PhysicalUnit.objects.values_list(*(f"unit__{name}" for name in _UNIT), "pk", "name")


@prepared
def _ufs_of(company_id: int) -> QuerySet[PhysicalUnit, Any]:
    return _every_uf().filter(unit__company=company_id)


def _unit_unnamed() -> Refused:
    return Refused(Text("The file does not name its unit. Choose the unit, or add a column “unit”."))
