"""What names a stored series."""

from typing import Any, NamedTuple

from settlement.metering.series import Kind


class Key(NamedTuple):
    kind: Kind
    subject: str = ""  # uf:7, unit:3, cups:ES..., brp:NAME; empty for the whole system

    @property
    def sort(self) -> str:
        return self.subject.partition(":")[0]

    @property
    def name(self) -> str:
        """The CUPS, the BRP's name, or the id of the unit or UF."""
        return self.subject.partition(":")[2]


SCHEDULED_PRICE = Key(Kind.SCHEDULED_PRICE)
DIRECT_PRICE = Key(Kind.DIRECT_PRICE)
DAY_AHEAD_PRICE = Key(Kind.DAY_AHEAD_PRICE)
K = Key(Kind.K)


def telemetry(physical_unit: Any) -> Key:
    """Here and below, a row or its id."""
    return Key(Kind.TELEMETRY, f"uf:{_id(physical_unit)}")


def meter(cups: str) -> Key:
    return Key(Kind.METER, f"cups:{cups[:20]}")


def uf_meter(physical_unit: Any) -> Key:
    return Key(Kind.METER, f"uf:{_id(physical_unit)}")


def programme(unit: Any) -> Key:
    return Key(Kind.PROGRAMME, f"unit:{_id(unit)}")


def uf_programme(physical_unit: Any) -> Key:
    return Key(Kind.PROGRAMME, f"uf:{_id(physical_unit)}")


def demand(brp: str) -> Key:
    return Key(Kind.DEMAND, f"brp:{brp.upper()}")


def imbalance(brp: str) -> Key:
    return Key(Kind.IMBALANCE, f"brp:{brp.upper()}")


def _id(row: Any) -> int:
    return int(getattr(row, "pk", row))
