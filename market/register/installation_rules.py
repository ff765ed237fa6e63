"""What one installation must state (REG-1, REG-2), and the sizes that look like a slip."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache

from market.foundation import identifiers
from market.foundation.errors import Refused
from market.foundation.numbers import plain, rounded
from market.foundation.text import Text
from market.foundation.time.tariffs import TOLLS
from market.register.entries import NUMBER_FIELDS, POWER_FIELDS, Entry, Terms, split_cups

Fault = tuple[str, Text]  # the field, and what is wrong with it

LONGEST = {
    "physical_unit": 60,
    "name": 140,
    "address": 250,
    "substation": 140,
    "distributor": 140,
    "generation": 250,
    "storage": 250,
}
MOST_SUPPLIES = 100
LARGEST_NUMBER = {**dict.fromkeys(NUMBER_FIELDS, 10**8), "minimum_mw": 10**5}
PLAUSIBLE_MW = 500
HIGHEST_KV, TRANSMISSION_KV = 400, 220
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_TWO_PERIOD_TOLL = "2.0TD"
_NONE = frozenset({"no", "n", "0", "-", "false", "falso", "ninguna", "ninguno", "none", "n/a"})
_ONLY_YES = frozenset({"sí", "si", "s", "1", "yes", "y", "true", "verdadero"})


def tidy(entry: Entry) -> tuple[Entry, list[Fault]]:
    """The entry in its stored form, less the codes and numbers that cannot be used."""
    faults: list[Fault] = []
    values = entry._asdict()
    for field, most in LONGEST.items():
        if text := values[field]:
            values[field] = text = " ".join(_CONTROLS.sub(" ", text).split())
            if len(text) > most:
                faults.append((field, Text("This takes at most {most} characters.", most=most)))
    for field in ("generation", "storage"):
        if values[field].casefold() in _NONE:
            values[field] = ""
    for field, largest in LARGEST_NUMBER.items():
        if (number := values[field]) is None:
            continue
        if number.is_finite() and 0 <= number < largest:
            values[field] = _to_the_watt(number, 6 if field == "minimum_mw" else 3)
        else:
            values[field] = None
            faults.append((field, Text("Give a number from 0 to {most}.", most=Decimal(largest - 1))))
    values["cups"] = _supplies(entry.cups, faults)
    values["toll"] = _toll(entry.toll, faults)
    return Entry(**values), faults


@lru_cache(maxsize=4096)
def _to_the_watt(number: Decimal, places: int) -> Decimal:
    return Decimal(plain(rounded(number, places)))


def _supplies(typed: str, faults: list[Fault]) -> str:
    codes = split_cups(typed)
    if len(codes) > MOST_SUPPLIES:
        faults.append(("cups", Text("An installation takes at most {most} CUPS.", most=MOST_SUPPLIES)))
        return ""
    found = set()
    for code in codes:
        try:
            found.add(identifiers.cups(code))
        except Refused as refusal:
            faults.append(("cups", refusal.problems[0].message))
    return " ".join(sorted(found))


def _toll(typed: str, faults: list[Fault]) -> str:
    toll = "".join(typed.split()).upper().replace(",", ".")
    for spelling in (toll, f"{toll}TD", f"{toll}.0TD"):  # Excel keeps a typed 6.1 or 3.0 as a number
        if spelling in TOLLS:
            return spelling
    if toll:
        known = ", ".join(TOLLS)
        faults.append(("toll", Text("“{value}” is not a toll. Use one of: {known}.", value=typed.strip(), known=known)))
    return ""


def faults(entry: Entry, terms: Terms) -> Iterator[Fault]:
    powers = POWER_FIELDS[:2] if entry.toll == _TWO_PERIOD_TOLL else POWER_FIELDS
    for field in ("name", "cups", "address"):
        if not getattr(entry, field):
            yield field, Text("Every installation must state this (REG-1).")
    for field in (*powers, "minimum_mw"):
        if getattr(entry, field) is None and field in POWER_FIELDS[2:]:
            yield field, Text("Give all six contracted powers. Only toll 2.0TD has just P1 and P2 (REG-1).")
        elif getattr(entry, field) is None:
            yield field, Text("Every installation must state this (REG-1).")
    if entry.is_large:
        if not entry.substation:
            yield "substation", Text("Above 1 MW contracted, name the substation (REG-1).")
        if not entry.kv:
            yield "kv", Text("Above 1 MW contracted, give the connection's voltage in kV (REG-1).")
    yield from _over_contract(entry, terms)


def _over_contract(entry: Entry, terms: Terms) -> Iterator[Fault]:
    contracted, periods = entry.contracted_kw, terms.periods
    if entry.toll == _TWO_PERIOD_TOLL:  # its second power period has the hours of the others' sixth
        periods = tuple({2 if period == 6 else 1 for period in periods})
    stated = [(kw, period) for period in periods if (kw := contracted[period - 1]) is not None]
    if not stated or entry.minimum_mw is None:
        return
    lowest, period = min(stated)
    if entry.minimum_mw * 1000 <= lowest:
        return
    message = Text(
        "The minimum consumption, {mw} MW, is above the {kw} kW contracted in P{period} (REG-1).",
        mw=entry.minimum_mw,
        kw=lowest,
        period=period,
    )
    if entry.minimum_mw * 1000 >= lowest * 50:
        message = Text("{fault} Check the units: consumption is in MW, and contracted power in kW.", fault=message)
    yield "minimum_mw", message


def doubts(entry: Entry) -> Iterator[Fault]:
    highest = entry.highest_kw
    if highest > PLAUSIBLE_MW * 1000:
        field = POWER_FIELDS[entry.contracted_kw.index(highest)]
        yield field, Text("Over {mw} MW contracted is implausible. Is this in the right unit?", mw=PLAUSIBLE_MW)
    if entry.minimum_mw is not None and entry.minimum_mw > PLAUSIBLE_MW:
        yield "minimum_mw", Text("Over {mw} MW of consumption is implausible. Are these kW?", mw=PLAUSIBLE_MW)
    if entry.minimum_mw is not None and entry.minimum_mw * 1000 * 100 < highest:
        yield "minimum_mw", Text("The minimum consumption is under 1 % of the contracted power. Check both units.")
    if entry.kv and entry.kv > HIGHEST_KV:
        yield "kv", Text("No grid in Spain is above {kv} kV. Are these volts?", kv=HIGHEST_KV)
    if not entry.distributor and (entry.kv or 0) < TRANSMISSION_KV:
        yield "distributor", Text("No distributor is named, which is right only on the transmission grid (REG-1).")
    for field in ("generation", "storage"):
        if getattr(entry, field).casefold() in _ONLY_YES:
            yield field, Text("Name the linked plant, so that the operator can identify it (REG-1).")
