"""The sentences that explain an hour, each with its numbers and its rule."""

from decimal import Decimal

from market.foundation.numbers import plain, quantity
from market.foundation.text import Text
from market.foundation.time.local import HOUR
from market.rule_sets import RuleSet
from settlement.runs.entries import Entry
from settlement.srad.explanation import Explained
from settlement.srad.rules.activation import Check, Source
from settlement.srad.rules.availability import Basis, Hour
from settlement.srad.rules.cycles import PER_HOUR
from settlement.srad.rules.meters import metered


def short(value: Decimal | str) -> Decimal:
    return Decimal(plain(Decimal(value)))


def availability(explained: Explained, hour: Hour) -> Text:
    if hour.basis is Basis.TELEMETRY:
        return _from_telemetry(explained, hour)
    if hour.basis is Basis.METER:
        return Text(
            "PNODISP = max(0, award − the hour's metered energy at busbars) = "
            "max(0, {award} − {mwh}) = {short} MW (SET-2).",
            award=short(hour.award_mw),
            mwh=quantity(metered(explained.facts, explained.readings, hour.start, HOUR).mwh),
            short=hour.shortfall_mw,
        )
    if hour.basis in _DECREED:
        return _DECREED[hour.basis]
    return _exemption(explained, hour)


_DECREED = {
    Basis.SHED: Text(
        "Load shedding acted on the unit in this hour. That counts as compliance, so nothing is charged (ACT-4)."
    ),
    Basis.PLANNED: Text("Authorised maintenance touches this hour, so it has no pay and no charge (OUT-3)."),
    Basis.UNPLANNED: Text("An unplanned outage touches this hour. It is paid, and short by the whole award (OUT-3)."),
    Basis.UNREGISTERED: Text("The UP was not registered, so the hour is short by the whole award (REG-5)."),
}


def _from_telemetry(explained: Explained, hour: Hour) -> Text:
    below = sum(mw is not None and mw < hour.award_mw for _, mw in explained.curve) if explained.curve else PER_HOUR
    if not hour.shortfall_mw:
        return Text(
            "Consumption at busbars covered the award of {award} MW, so nothing is charged (SET-2).",
            award=short(hour.award_mw),
        )
    return Text(
        "Consumption at busbars was under the {award} MW award in {below} of the hour's 300 cycles. "
        "PNODISP is the mean of max(0, award − consumption) over all 300: {short} MW (SET-2).",
        award=short(hour.award_mw),
        below=below,
        short=hour.shortfall_mw,
    )


def _exemption(explained: Explained, hour: Hour) -> Text:
    spans = explained.facts.exempting_activations
    if hour.basis is Basis.BEFORE_ACTIVATION:
        start = min(start for start, _ in spans if start >= hour.start + HOUR)
        return Text(
            "This hour is exempt: it is the one before the activation that started at {start} (SET-4).", start=start
        )
    start, end = max(span for span in spans if span[0] < hour.start + HOUR)
    if hour.basis is Basis.ACTIVE:
        return Text("This hour is exempt: the unit was activated from {start} to {end} (SET-4).", start=start, end=end)
    return Text("This hour is exempt: it is one of the two after the activation that ended at {end} (SET-4).", end=end)


def silence(cycles: int) -> Text:
    return Text(
        "In {count} cycles some UF had no valid sample from the last 60 seconds, and added nothing. "
        "If you have the telemetry, send it and claim this hour (SET-2).",
        count=cycles,
    )


def exports(cycles: int) -> Text:
    return Text(
        "In {count} cycles some UF's sample had the opposite sign to consumption. That is an export, "
        "and counts as 0 (SET-2).",
        count=cycles,
    )


def fallback(rules: RuleSet) -> Text:
    return Text(
        "A quarter with no tertiary price takes {factor} times the mean price of the same quarter-hour "
        "in the month before (SET-5).",
        factor=rules.fallback_price_factor,
    )


def factor(charge: Entry) -> Text:
    if "limit_mwh" not in charge.detail:
        return Text("These rules have no allowance: k is always {k} (SET-3).", k=short(charge.factor))
    sums = {"unmet": short(charge.detail["unmet_mwh"]), "limit": short(charge.detail["limit_mwh"])}
    if charge.factor == 1:
        return Text(
            "With this hour the unmet energy is {unmet} MWh, within the allowance of {limit} MWh: k = 1 (SET-3).",
            **sums,
        )
    return Text(
        "With this hour the unmet energy is {unmet} MWh, over the allowance of {limit} MWh: k = {k} (SET-3).",
        k=short(charge.factor),
        **sums,
    )


def source(check: Check) -> Text:
    if check.silent_cycles:
        return Text("Telemetry, with {count} silent cycles", count=check.silent_cycles)
    if check.export_cycles:
        return Text("Telemetry, with exports in {count} cycles", count=check.export_cycles)
    return _SOURCES[check.source]


_SOURCES = {
    Source.METER: Text("Meter readings"),
    Source.TELEMETRY: Text("Telemetry integral"),
    Source.SHED: Text("Load shedding (ACT-4)"),
    Source.UNREGISTERED: Text("UP not registered (REG-5)"),
}

ENERGY_RULE = Text(
    "The activated power is the lesser of the award and the programme, and ERADS is that power times the time active. "
    "PMRADS is the higher of the two tertiary prices (SET-5)."
)
PROGRAMME_RULE = Text(
    "The programme was below the award: the difference, over the time active, is charged in service hours (SET-6)."
)
DELIVERY_RULE = Text(
    "ENEINRAD = min(ERADS, max(0, measured − (programme − ERADS))) (SET-7). The meters decide if every supply point "
    "has a reading. Otherwise the telemetry does, and a silent cycle counts as at least the programme (SET-8)."
)
