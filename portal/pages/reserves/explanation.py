"""How an hour of RR was settled, for the shared settlement pages."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import iso
from portal.web.blocks import Action, Block, Note
from portal.web.listing import Column, Listing
from portal.web.values import Number, clock_time
from settlement.reserves.measuring import METERS
from settlement.runs.entries import Entry

SERVICE = Service.RESERVES


def hour_blocks(request: HttpRequest, statement: Any, start: datetime, entries: Sequence[Entry]) -> list[Block]:
    quarters = list({entry.start: entry for entry in entries}.values())
    if not quarters:
        return []
    order = next(q["order"] for q in statement.calculation.inputs["quarters"] if q["start"] == iso(quarters[0].start))
    columns = [
        Column(_("Quarter-hour"), lambda entry: clock_time(entry.start)),
        _energy(_("Programme"), "programme_mwh"),
        _energy(_("Change ordered"), "ordered_mwh"),
        _energy(_("Energy measured"), "measured_mwh"),
        _energy(_("Energy not delivered"), "undelivered_mwh"),
        Column(_("Measured by"), _source),
    ]
    if any("checked_with" in entry.detail for entry in quarters):
        columns += [
            Column(_("Checked together with"), lambda entry: entry.detail.get("checked_with")),
            Column(_("Not delivered by them all"), _company_shortfall),
        ]
    how = _(
        "Delivery is the energy measured less the programme that stood at the gate. Consumption is negative. "
        "A company's units ordered in one direction are checked together. What they fall short costs a fifth of "
        "the mean price if upward, and the day-ahead price if downward (RR-5)."
    )
    if "others" not in statement.calculation.inputs:
        how = _("This month was settled before RR-5 was corrected: a shortfall was taken back, with a surcharge.")
    link = Action(_("See the activation"), reverse("reserves:activation", args=[order]))
    return [Note(how, actions=[link]), Listing(request, "delivery", quarters, columns, _("Check of delivery"))]


def _energy(label: str, key: str) -> Column:
    return Column(label, lambda entry: Number(Decimal(entry.detail[key]), 3, "MWh"))


def _source(entry: Entry) -> str:
    if entry.detail["source"] == METERS:
        return _("Meter readings")
    return _("Telemetry, with gaps that count as the programme") if entry.flagged else _("Telemetry")


def _company_shortfall(entry: Entry) -> Text | None:
    if not (mwh := Decimal(entry.detail.get("company_undelivered_mwh", 0))):
        return None
    return Text("{mwh} MWh, charged to {unit}", mwh=mwh, unit=entry.detail["charged_to"])
