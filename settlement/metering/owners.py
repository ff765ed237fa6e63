"""Whose a series is. A participant may send only its own; prices, K, demand and imbalance are the operator's."""

import re
from collections import defaultdict
from datetime import datetime
from functools import cached_property

from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.tables.units import fold
from market.foundation.text import Text
from market.register.models import PhysicalUnit, SupplyPoint, Unit
from settlement.metering import keys
from settlement.metering.formats.points import is_cups
from settlement.metering.keys import Key
from settlement.metering.series import Kind, Series, from_ms

_CLOSED = (Unit.State.REFUSED, Unit.State.WITHDRAWN)


class Stranger(Refused):
    """The series is not the sender's. The words are the same whether or not someone else holds it (REG-2)."""


class Owners:
    def __init__(self, actor: Actor, unit: Unit | None = None) -> None:
        self.actor, self.unit = actor, unit
        self.labels: dict[Key, str] = {}
        self._found: dict[tuple[Kind, str], Key] = {}
        self._holders: dict[str, list[tuple[int, datetime, datetime | None]]] = {}

    def key(self, series: Series, file: str) -> Key:
        """For a series as a file names it. A programme that names no unit may have its code in the file's name."""
        name = (series.kind, series.id)
        if name == (Kind.PROGRAMME, ""):
            words = re.split(r"[\W_]+", file.upper())
            codes = [code for _, code, _ in self._units if code in words]
            name = (Kind.PROGRAMME, codes[0] if len(codes) == 1 else "")
        if name not in self._found:
            self._found[name] = self._resolve(*name)
        self.check(self._found[name], series)
        return self._found[name]

    def check(self, key: Key, series: Series) -> None:
        if key.sort == "cups" and key.kind is Kind.METER:
            self._check_supply(key.name, series)
        elif key.sort == "uf" and key.kind in (Kind.TELEMETRY, Kind.METER, Kind.PROGRAMME):
            self._check_known(key, self._uf_labels)
        elif key.sort == "unit" and key.kind is Kind.PROGRAMME:
            self._check_known(key, {pk: code for pk, code, _ in self._units})
        elif not self.actor.is_staff:
            raise Refused(Text("Only the operator sends prices, K, demand and imbalance."))
        self.labels.setdefault(key, key.name)

    def _check_known(self, key: Key, labels: dict[int, str]) -> None:
        if int(key.name) not in labels:
            raise self._stranger(key.subject)
        self.labels[key] = labels[int(key.name)]

    def _resolve(self, kind: Kind, id: str) -> Key:
        if kind is Kind.OTHER:
            raise Refused(Text("The file does not say what its values are. Choose what it holds, and send it again."))
        if kind is Kind.METER:
            return keys.meter(id) if is_cups(id) else keys.uf_meter(self._physical_unit(id))
        if kind is Kind.TELEMETRY:
            return keys.telemetry(self._physical_unit(id))
        if kind is Kind.PROGRAMME:
            return self._programme(id)
        if kind in (Kind.DEMAND, Kind.IMBALANCE):
            if not id:
                raise Refused(Text("Demand and imbalance need a column “brp”."))
            return keys.demand(id) if kind is Kind.DEMAND else keys.imbalance(id)
        return Key(kind)

    @cached_property
    def _units(self) -> list[tuple[int, str, str]]:
        rows = Unit.objects.all() if self.actor.is_staff else Unit.objects.filter(company=self.actor.own_company_id)
        return list((rows.filter(pk=self.unit.pk) if self.unit else rows).values_list("pk", "code", "state"))

    @cached_property
    def _ufs(self) -> list[tuple[int, str, str, str]]:
        rows = PhysicalUnit.objects.filter(unit__in=[pk for pk, _, _ in self._units])
        return list(rows.values_list("pk", "name", "unit__code", "unit__state"))

    @cached_property
    def _uf_labels(self) -> dict[int, str]:
        return {pk: f"{code}/{name}" for pk, name, code, _ in self._ufs}

    @cached_property
    def _uf_names(self) -> dict[str, list[tuple[int, str, str, str]]]:
        names = defaultdict(list)
        for uf in self._ufs:
            for name in ("", uf[1], f"{uf[2]}/{uf[1]}"):
                names[fold(name)].append(uf)
        return names

    def _physical_unit(self, id: str) -> int:
        found = self._uf_names.get(fold(id), [])
        found = [uf for uf in found if uf[3] not in _CLOSED] or found
        if len(found) == 1:
            return found[0][0]
        if not id:
            raise Refused(Text("The file does not name the physical unit. Add a column “uf”."))
        if not found:
            raise self._stranger(id)
        units = ", ".join(uf[2] for uf in found[:8])
        raise Refused(
            Text(
                "Several units have a {name} ({units}). Choose the unit, or add a column “unit”.", name=id, units=units
            )
        )

    def _programme(self, id: str) -> Key:
        if not id:
            found = [unit for unit in self._units if unit[2] not in _CLOSED] or self._units
            if len(found) != 1:
                raise Refused(Text("The file does not name its unit. Choose the unit, or add a column “unit”."))
            return keys.programme(found[0][0])
        unit = next((pk for pk, code, _ in self._units if code.casefold() == id.casefold()), None)
        return keys.programme(unit) if unit else keys.uf_programme(self._physical_unit(id))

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
