"""What a BRP's statement and the operator's screen share."""

from datetime import UTC, datetime
from decimal import Decimal

from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.text import Text
from portal.web.blocks import Note
from portal.web.listing import Column
from portal.web.values import Badge, Link, Number, euros
from settlement.allocation import calculation
from settlement.allocation.calculation import HourRow
from settlement.allocation.models import Allocation, BrpStatement


def money(cents: int) -> Number:
    return euros(calculation.euros(cents))


def mwh(wh: int) -> Number:
    return Number(Decimal(wh).scaleb(-6), 3)


def start_of(row: HourRow) -> datetime:
    return datetime.fromtimestamp(row.seconds, UTC)


def badge(allocation: Allocation) -> Badge:
    return Badge(_("Superseded")) if allocation.replaced_at else Badge(_("Version in force"), "good")


def statement_link(label: object, statement: BrpStatement) -> Link:
    return Link(label, reverse("allocation:statement", args=[statement.pk]))


def amount_columns() -> list[Column]:
    return [
        Column(_("For consumption"), lambda row: euros(row.demand), "demand"),
        Column(_("For imbalances"), lambda row: euros(row.imbalance), "imbalance"),
        Column(_("Penalties returned"), lambda row: euros(row.penalties), "penalties"),
        Column(_("Total charged"), lambda row: euros(row.total)),
    ]


def method(allocation: Allocation) -> Note:
    percent = allocation.inputs["brp_percent"]
    if percent is None:
        split = Text(
            "Imbalances bear D / (C + D) of each hour's cost, where C is all consumption and D all imbalances."
        )
    else:
        split = Text(
            "Imbalances bear {percent} percent of each hour's cost. C is all consumption, and D all imbalances.",
            percent=Decimal(percent),
        )
    rest = Text(
        "That part is shared a fourth in each quarter-hour, by absolute imbalance. The rest, and the providers' "
        "energy penalties, go to demand by its consumption at busbars. Shares add up to the cent (SET-10)."
    )
    return Note(f"{split} {rest}", "neutral")
