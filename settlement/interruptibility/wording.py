"""Each entry, and each cause, in words."""

from datetime import date
from decimal import Decimal

from market.foundation.months import month_text
from market.foundation.text import Text
from settlement.interruptibility.rules import pay, season
from settlement.interruptibility.rules.facts import Kind
from settlement.runs.entries import Entry

CONCEPTS = {
    pay.FIXED: Text("Fixed pay for availability"),
    pay.VARIABLE: Text("Variable pay for executions"),
    season.FIXED_LOST: Text("Fixed pay lost"),
    season.VARIABLE_LOST: Text("Variable pay lost"),
    "OPIEO1": Text("First failed execution"),
    "OPIEO2": Text("Second failed execution"),
    "OPD902": Text("Pay for 5 MW returned: large product unavailable twice"),
    "OPD5": Text("Pay returned: availability of 5 MW"),
    "OPRL": Text("Load-shedding relay failure"),
    "OPCP6": Text("Pay returned: consumption in period 6"),
    "OPDAC": Text("Fixed pay returned: communications"),
    "OPINF": Text("Pay returned: information duties"),
}
PENALTIES = ("OPIEO1", "OPIEO2", "OPRL")
_CAUSES = {
    season.SECOND_FAILURE: CONCEPTS["OPIEO2"],
    season.RELAY_AND_FAILURE: Text("A relay failure and a failed execution in one season"),
}


def cause(name: str) -> Text:
    return _CAUSES.get(name) or Kind(name).label


def explain(entry: Entry) -> Text:
    detail = entry.detail
    figures = {name: Decimal(str(value)) for name, value in detail.items() if name not in ("cause", "month")}
    if entry.concept == pay.FIXED:
        return Text("{mw} MW × {price} €/MW a year / 12, of the {product} MW product.", **figures)
    if entry.concept == pay.VARIABLE:
        return Text("{mw} MW × {hours} h × {price} €/MWh, of the {product} MW product.", price=entry.price, **figures)
    if entry.concept in (season.FIXED_LOST, season.VARIABLE_LOST):
        month = date.fromisoformat(f"{detail['month']}-01")
        return Text("Lost by a breach in {month}: {cause}.", month=month_text(month), cause=cause(detail["cause"]))
    if "percent" in figures:
        return _penalty(entry, figures)
    if "penalised" in figures and entry.amount > 0:
        return Text(
            "The {penalised} € already charged exceed the fixed pay not yet lost, {fixed} €. "
            "The difference is given back, so that no euro is taken twice.",
            **figures,
        )
    if "penalised" in figures:
        return Text("The season's fixed pay not yet lost, {fixed} €, less {penalised} € already charged.", **figures)
    return Text(
        "{fixed} € of fixed pay and {variable} € of variable pay are returned. Breach: {cause}.",
        cause=cause(detail["cause"]),
        **figures,
    )


def _penalty(entry: Entry, figures: dict[str, Decimal]) -> Text:
    formula = Text("120 % of the season's fixed pay, {fixed} €.", **figures)
    if "pd" in figures:
        formula = Text(
            "3.125 % × (1 + ({pd} − {pmax}) / ({pa} − {pmax}))² × (1 + {n} / {nt})³, and at most 120 %, "
            "gives {percent} % of the season's fixed pay, {fixed} €.",
            **figures,
        )
    if figures["whole"] == -entry.amount:
        return formula
    return Text(
        "{formula} With {penalised} € already charged, it is cut so that both stay within 120 %.",
        formula=formula,
        **figures,
    )
