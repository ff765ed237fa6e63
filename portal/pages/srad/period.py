"""What happened in a day or an hour of SRAD: a sentence, and the curve against the award with its lost part."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
from django.http import HttpRequest
from django.utils.translation import gettext as _

from market.foundation.time.local import HOUR, periods
from portal.pages.settlements import parts
from portal.pages.srad import month
from portal.web.blocks import Answer, Block
from portal.web.charts import Chart, Line
from portal.web.screens import actor_of
from portal.web.values import Link, Number, about_megawatts, euros, plain_text, sentence, whole_euros
from settlement.runs.entries import Entry
from settlement.runs.models import Statement
from settlement.srad import diagnosis
from settlement.srad.rules.availability import Basis
from settlement.srad.rules.cycles import CYCLE, PER_HOUR
from settlement.srad.rules.facts import ZERO
from settlement.srad.rules.settle import DCBANRAD, OPBANRAD, OPBANRAD_ACT, OPENERAD
from settlement.srad.rules.takings import takings
from settlement.srad.settler import pinned_parts

COLOURS: tuple[Any, ...] = ("blue", "violet", "green", "grey")  # the smaller UFs share the last
CYCLES_A_POINT = {True: 1, False: 50}  # in an hour; in a day, ten minutes


def story(
    request: HttpRequest, statement: Statement, start: datetime, end: datetime, entries: list[Entry]
) -> list[Block | None]:
    taken = takings(entries)
    details = [*(_causes(entries) if end - start == HOUR else _worst_hour(statement, entries))]
    if energy := sum(entry.quantity for entry in entries if entry.concept == OPENERAD):
        said = _("{energy} of an activation were not delivered, which cost {amount}.")
        details.append(sentence(said, energy=Number(energy, 3, "MWh"), amount=_cost(entries, OPENERAD)))
    if any(entry.concept == OPBANRAD_ACT for entry in entries):
        said = _("During an activation the programme was below the award, which cost {amount}.")
        details.append(sentence(said, amount=_cost(entries, OPBANRAD_ACT)))
    answer = Answer(month.earned(actor_of(request), taken), details, "bad" if taken.lost > 0 else "good")
    return [answer, _chart(statement, start, end, entries)]


def _cost(entries: list[Entry], concept: str) -> Number:
    return whole_euros(-sum((entry.amount for entry in entries if entry.concept == concept), ZERO))


def _causes(entries: list[Entry]) -> Iterator[str]:
    for entry in entries:
        if entry.concept == OPBANRAD:
            said = _("The unit was {mw} under its award on average, which cost {amount}.")
            yield sentence(said, mw=about_megawatts(entry.quantity), amount=whole_euros(-entry.amount))
            if entry.factor != 1:
                yield sentence(_("With no allowance left, it is charged {k} times."), k=entry.factor.normalize())
            if silent := entry.detail.get("silent_cycles"):
                said = _("Telemetry was missing for {minutes} min, which counts as no consumption.")
                yield sentence(said, minutes=-(-silent * 60 // PER_HOUR))
        elif entry.concept == DCBANRAD and entry.detail.get("basis") in _EXEMPT:
            yield _("Consumption is not compared with the award in this hour, because of an activation.")


_EXEMPT = (Basis.ACTIVE, Basis.AFTER_ACTIVATION, Basis.BEFORE_ACTIVATION)


def _worst_hour(statement: Statement, entries: list[Entry]) -> Iterator[str]:
    if short := [entry for entry in entries if entry.concept == OPBANRAD]:
        worst = min(short, key=lambda entry: entry.amount)
        yield sentence(
            _("Hours under the award: {count}. The dearest was {hour}, short by {mw}, which cost {amount}."),
            count=len(short),
            hour=Link(parts.hour_label(worst.start), parts.hour_url(statement, worst.start)),
            mw=about_megawatts(worst.quantity),
            amount=whole_euros(-worst.amount),
        )


def _chart(statement: Statement, start: datetime, end: datetime, entries: list[Entry]) -> Chart | None:
    calculation, hours = statement.calculation, list(periods(start, end, HOUR))
    pinned = pinned_parts(calculation.inputs) if calculation and calculation.inputs else []
    levels = diagnosis.levels(calculation, pinned, hours) if calculation else {}
    if not levels:
        return None
    step = CYCLES_A_POINT[len(hours) == 1]
    times = [start + CYCLE * n for n in range(0, len(hours) * PER_HOUR + 1, step)]

    def means(cycles: Any) -> list[Decimal | None]:
        mws = cycles.reshape(-1, step).mean(axis=1).tolist()
        return [*(None if mw != mw else Decimal(f"{mw:.3f}") for mw in mws), None]

    def line(label: object, cycles: Any, base: Any, colour: Any) -> Line:
        return Line(label, list(zip(times, means(cycles), strict=True)), "area", colour, base=means(base))

    names = sorted(levels, key=lambda name: -np.nansum(levels[name]))
    bands = {name: levels[name] for name in names}
    if len(names) > len(COLOURS):
        bands = {name: levels[name] for name in names[: len(COLOURS) - 1]}
        bands[_("The other UFs")] = np.sum([levels[name] for name in names[len(COLOURS) - 1 :]], axis=0)
    lines, total = [], np.zeros((len(hours), PER_HOUR))
    for (name, mw), colour in zip(bands.items(), COLOURS, strict=False):
        lines.append(line(name, mw, total, colour))
        total = total + mw
    awards = {entry.start: float(entry.quantity) for entry in entries if entry.concept == DCBANRAD}
    award = np.array([[awards.get(hour, np.nan)] * PER_HOUR for hour in hours])
    charged = {entry.start: entry for entry in entries if entry.concept == OPBANRAD}
    if charged:
        lost = np.zeros_like(total)
        for row, hour in enumerate(hours):
            if charge := charged.get(hour):
                measured = charge.detail["basis"] == Basis.TELEMETRY
                lost[row] = np.maximum(award[row] - total[row], 0) if measured else float(charge.quantity)
        cost = plain_text(euros(-sum((entry.amount for entry in charged.values()), ZERO)))
        lines.append(line(_("Not available, at a cost of {amount}").format(amount=cost), lost, award - lost, "red"))
    lines.append(Line(_("Award"), list(zip(times, means(award), strict=True)), "step", "amber", dashed=True))
    spans = [span for part in pinned for span in part.facts.activations]
    active = [(max(a, start), min(b, end), _("Activation")) for a, b in spans if a < end and start < b]
    return Chart(
        _("Consumption against the award"), lines, _("Time"), "MW", shaded=active, places=3 if step == 1 else 1
    )
